"""Minimises over Θ and L in turn, with the ordinary solvers for Θ.

With L at its best for each Θ, the objective is the graphical lasso's plus a concave function of Θ, whose
gradient is −B Bᵀ (see `factors`). So the graphical lasso on S − B Bᵀ bounds it from above, and lowers it.
"""

from __future__ import annotations

import time
from collections import Counter
from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from squic._base.errors import NoMinimumError
from squic._base.types import Floats
from squic._fitting.fitter import Fitter
from squic._fitting.result import Fit
from squic._models.latent.factors import Factors, leading_factors
from squic._models.latent.low_rank import Extrapolation, largest_difference
from squic._models.latent.remainder import Moments, Remainder
from squic._models.latent.result import LatentFit
from squic._penalty.weights import Weights
from squic._selection.starts import resume_from
from squic._solver.run import HISTORY_ROW

_COARSEST = 1e-2  # the tolerance of the first fits of Θ
_INNER_SHARE = 0.03  # of the last change of B Bᵀ: any more error in Θ would mislead the extrapolation
_FINEST_SHARE = 0.3  # of tol, which the errors of Θ and of B Bᵀ must share
_FACTOR_SHARE = 0.3  # of the tolerance of Θ, for the eigenvectors
_NEAR_THE_END = 3  # times tol
_INNER_ITERATIONS = 100


class _Point(NamedTuple):
    fit: Fit  # of Θ
    factors: Factors
    objective: float
    change: float  # from the B Bᵀ that Θ was fitted under to that of the factors

    @property
    def residual(self) -> float:
        """The gradient S − W is within `change` of the one that the fit of Θ was certified for."""
        return max(self.fit.residual + self.change, self.factors.error)


class Alternation:
    """Fits on one data set, each starting from the one before."""

    def __init__(self, fitter: Fitter) -> None:
        self.source, self._fitter = fitter.source, fitter
        self._moments = Moments(fitter.source, fitter.context)
        self._last: _Point | None = None
        self._timings: Counter[str] = Counter()

    def fit(self, weights: Weights, lam: Any, mu: float, tol: float) -> LatentFit:
        began, self._timings = time.perf_counter(), Counter()
        best = self._start(weights, mu)
        extrapolation, root = Extrapolation(self._unit(weights)), best.factors.root
        history: list[tuple[float, ...]] = []
        while best.residual > tol and len(history) < self._fitter.options.max_iter:
            clock, plain = time.perf_counter(), np.array_equal(root, best.factors.root)
            try:
                point = self._round(weights, mu, root, best, tol)
            except NoMinimumError:
                if plain:
                    raise
                point = None
            if point and (plain or point.objective <= best.objective or point.residual < best.residual):
                best, root = point, extrapolation.next_after(root, point.factors.root)
            else:
                extrapolation.forget()
                root = best.factors.root
            entries = best.fit.precision.nnz
            row = best.objective, best.residual, 1.0, entries, entries, time.perf_counter() - clock
            history.append((len(history) + 1, *row))
        self._last = best
        timings = dict(self._timings) | {"total": time.perf_counter() - began}
        return self._result(
            best, tol, lam=lam, mu=mu, timings=timings, history=np.array(history, HISTORY_ROW)
        )

    def unshrunk(self) -> tuple[Fitter, float]:
        """For the last Θ and rank, but with mu = 0: a fitter on what is left of S, and the factors' share of
        the deviance."""
        assert self._last is not None
        theta, factors = self._last.fit.precision, self._last.factors
        factors = self._factors(theta, 0.0, factors.vectors, 1e-3, most=len(factors.strengths))
        return self._fitter_under(factors.root, self._fitter.options.tol), float(
            np.log(factors.strengths).sum()
        )

    def _start(self, weights: Weights, mu: float) -> _Point:
        """The last Θ, or else one without edges, for which alone the objective is right."""
        if self._last is not None and self._last.fit._edge_count:
            fit, known = self._last.fit, self._last.factors.root
        else:
            without_edges = replace(weights, level=np.inf, keys=weights.keys[:0], values=weights.values[:0])
            fit, known = self._fitter.fit_weights(without_edges, 0.0), np.empty((self.source.p, 0))
        factors = self._factors(fit.precision, mu, known, _COARSEST, thorough=True)
        return _Point(fit, factors, fit.objective + _gain(factors), np.inf)

    def _round(self, weights: Weights, mu: float, root: Floats, best: _Point, tol: float) -> _Point:
        tolerance = float(np.clip(_INNER_SHARE * best.change, _FINEST_SHARE * tol, max(_COARSEST, tol)))
        fitter = self._fitter_under(root, tolerance)
        # Block descent is faster from cold, but near the end its own error would then keep B Bᵀ moving.
        start = best.fit.precision if best.change < _NEAR_THE_END * tol else resume_from(best.fit)
        fit = fitter.fit_weights(weights, 0.0, start if best.fit._edge_count else None)
        self._timings.update(fit.timings)
        unit, objective = self._unit(weights), fit.objective + float(np.vdot(root, fit.precision @ root))

        def with_factors(start: Floats, thorough: bool) -> _Point:
            factors = self._factors(fit.precision, mu, start, _FACTOR_SHARE * tolerance, thorough=thorough)
            return _Point(
                fit, factors, objective + _gain(factors), largest_difference(root / unit, factors.root / unit)
            )

        point = with_factors(best.factors.vectors, False)
        return point if point.residual > tol else with_factors(point.factors.root, True)

    def _unit(self, weights: Weights) -> Floats:
        """The root of the optimal W's diagonal, as a column."""
        return np.sqrt(self.source.variance + weights.diagonal)[:, None]

    def _fitter_under(self, root: Floats, tol: float) -> Fitter:
        options = replace(self._fitter.options, tol=tol, max_iter=_INNER_ITERATIONS)
        return Fitter(
            Remainder(self._moments.source, root, self._moments), options, self._moments.context.fresh()
        )

    def _factors(
        self, theta: sp.csr_array, mu: float, start: Floats, tolerance: float, **how: Any
    ) -> Factors:
        def multiply(vectors: Floats) -> Floats:
            return self._moments.multiply(vectors) - mu * vectors

        began = time.perf_counter()
        factors = leading_factors(multiply, theta, start, tolerance, self._moments.context, **how)
        self._timings.update({"loadings": time.perf_counter() - began})
        return factors

    def _result(self, point: _Point, tol: float, **own: Any) -> LatentFit:
        fit, factors = point.fit, point.factors
        own |= {
            "loadings": factors.loadings(fit.precision),
            "objective": point.objective,
            "logdet": fit.logdet - float(np.log(factors.strengths).sum()),
            "residual": point.residual,
            "tol": tol,
            "converged": point.residual <= tol and fit.converged,
            "n_iter": len(own["history"]),
            "mean": self.source.mean,
            "scale": self.source.scale,
        }
        return LatentFit(**{field.name: getattr(fit, field.name) for field in fields(Fit)} | own)


def _gain(factors: Factors) -> float:
    return float((np.log(factors.strengths) - factors.strengths + 1).sum())
