"""Scores of a pair of penalties for a joint fit."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from squic._base.arguments import check_number
from squic._base.memory import require_memory
from squic._fitting.result import Fit
from squic._models.joint.comparison import side_by_side
from squic._models.joint.fitter import JointFitter
from squic._penalty.coupled import Fused
from squic._selection.cross_validation import HeldOut, make_splits
from squic._selection.ebic import Ebic
from squic._selection.grid import Step
from squic._selection.resampling import Resampler


class JointEbic:
    """The sum of the sets' BICs, plus γ times the cost of naming each pair once, and the sets that have it.

    A group fit is scored by the unpenalised refit on each graph. A refit would undo the ties of a fused
    fit, so that is scored as it is, and each run of equal values counts as one parameter.
    """

    def __init__(self, fitter: JointFitter, gamma: float) -> None:
        self._fitter, self._gamma, self._fused = fitter, check_number("gamma", gamma), fitter.kind is Fused
        self._parts = [Ebic(part, 0, not self._fused) for part in fitter.parts]

    def score(self, step: Step, between: float) -> tuple[float, int]:
        fits = self._fitter.fit_sets(step, between)
        own = _in_own_order(fits, self._fitter)
        total = sum(part.score_of(fit) for part, fit in zip(self._parts, own, strict=True))
        pairs, values = side_by_side([fit.precision for fit in fits])
        if self._fused:
            repeats = ((values[1:] == values[:-1]) & (values[1:] != 0)).sum(axis=1)
            total -= repeats @ [part.edge_cost for part in self._parts[1:]]
        partial = np.count_nonzero(~values.all(axis=0))
        naming = 2 * len(pairs) * np.log(pairs.p) + partial * np.log(2.0 ** len(fits) - 1)
        return float(total + 2 * self._gamma * naming), len(pairs)


class JointCrossValidation:
    """The negative log-likelihood of a held-out sample, as a mean over the samples of every set."""

    def __init__(self, sets: dict[Hashable, Any], fitter: JointFitter, folds: Any) -> None:
        resamplers = [Resampler(Y, part) for Y, part in zip(sets.values(), fitter.parts, strict=True)]
        folds = folds if np.isscalar(folds) or hasattr(folds, "split") else list(folds)
        splits = [make_splits(folds, None, each.n_samples, each.rng) for each in resamplers]
        if len({len(own) for own in splits}) > 1:
            raise ValueError("folds must split every set the same number of times")
        copies = sum(each.copy_bytes for each in resamplers)
        context = fitter.context.within(fitter.context.memory / (len(splits[0]) + 1))
        require_memory(1.1 * copies, context.memory, "Each fold's copy of the samples")
        context = context.within(context.memory - copies)
        self._fitter, self._folds = fitter, []
        for fold in zip(*splits, strict=True):
            pairs = list(zip(resamplers, fold, strict=True))
            sources = [each.fitter_on(train, context).source for each, (train, _) in pairs]
            trained = JointFitter(sources, fitter.alignment, fitter.kind, fitter.options, context)
            self._folds.append(
                (trained, [(HeldOut(each.data, test, context), len(test)) for each, (_, test) in pairs])
            )

    def score(self, step: Step, between: float) -> tuple[float, int]:
        losses, counts = [], []
        for trained, tests in self._folds:
            fits = _in_own_order(trained.fit_sets(step, between), trained)
            for fit, (held_out, count) in zip(fits, tests, strict=True):
                losses.append(held_out.loss(fit))
                counts.append(count)
        pairs, _ = side_by_side([fit.precision for fit in self._fitter.fit_sets(step, between)])
        return float(np.average(losses, weights=counts)), len(pairs)


def _in_own_order(fits: Sequence[Fit], fitter: JointFitter) -> list[Fit]:
    """Each with its variables as its own set lists them."""
    return [
        replace(
            fit, precision=fit.precision[own][:, own], mean=fit.mean[own], scale=fit.scale[own], names=None
        )
        for fit, own in zip(fits, np.argsort(fitter.alignment.places), strict=True)
    ]
