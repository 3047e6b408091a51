"""Scores of a pair of penalties, and the grids that they are chosen from by default."""

from __future__ import annotations

from typing import Any

import numpy as np

from squic._base.memory import require_memory
from squic._fitting.fitter import Fitter
from squic._models.choice import Axis, around
from squic._models.latent.alternation import Alternation
from squic._models.latent.remainder import Moments
from squic._models.latent.result import LatentFit
from squic._penalty.weights import Weights
from squic._selection.cross_validation import HeldOut, make_splits
from squic._selection.ebic import Ebic
from squic._selection.grid import typical_variance
from squic._selection.resampling import Resampler

_MU_RATIO, _MU_STEPS = 1.5, (15, 8)  # above and below the start


def default_mus(fitter: Fitter) -> Axis:
    """Around twice what noise adds to the largest eigenvalue of S (Marchenko and Pastur 1967)."""
    source = fitter.source
    noise = (1 + np.sqrt(source.p / (source.effective_samples or 1))) ** 2 - 1
    return around("mu", 2 * typical_variance(source) * noise, _MU_RATIO, *_MU_STEPS)


class LatentEbic:
    """EBIC with log n for each free loading. The factors and then the graph are refitted without penalty."""

    def __init__(self, model: Alternation, fitter: Fitter, gamma: float) -> None:
        self._model, self._gamma, self._n = model, gamma, Ebic(fitter, gamma, True).n

    def score(self, weights: Weights, fit: LatentFit) -> float:
        remainder, deviance = self._model.unshrunk()
        remainder.source.effective_samples = self._n
        loadings = fit.loadings.size - fit.rank * (fit.rank - 1) // 2
        graph = Ebic(remainder, self._gamma, True).score_of(fit)
        return float(graph + self._n * deviance + loadings * np.log(self._n))


class LatentCrossValidation:
    """The negative log-likelihood of a held-out sample under Θ − L, as a mean over the folds."""

    def __init__(self, Y: Any, fitter: Fitter, folds: Any, groups: Any) -> None:
        resampler = Resampler(Y, fitter)
        splits = make_splits(folds, groups, resampler.n_samples, resampler.rng)
        context = fitter.context.within(fitter.context.memory / (len(splits) + 1))
        require_memory(1.1 * resampler.copy_bytes, context.memory, "Each fold's copy of the samples")
        context = context.within(context.memory - resampler.copy_bytes)
        self._folds = []
        for train, test in splits:
            model = Alternation(resampler.fitter_on(train, context))
            held_out = HeldOut(resampler.data, test, context)
            self._folds.append((model, held_out, Moments(held_out.source, context)))

    def score(self, weights: Weights, fit: LatentFit) -> float:
        losses = []
        for model, held_out, moments in self._folds:
            trained = model.fit(weights, fit.lam, fit.mu, fit.tol)
            loadings = trained.loadings / trained.scale[:, None]
            shift = (held_out.source.mean - trained.mean) @ loadings
            losses.append(
                held_out.loss(trained) - (np.vdot(loadings, moments.multiply(loadings)) + shift @ shift) / 2
            )
        return float(np.mean(losses))
