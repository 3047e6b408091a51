"""Armijo's rule (QUIC section 3.2), and factors accurate enough to apply it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from squic._base.context import Context
from squic._base.pattern import Pattern, Symmetric
from squic._base.types import Floats
from squic._linalg.factor.base import Factor
from squic._solver.accuracy import SAFE_TO_DROP, Accuracy
from squic._solver.free_set import Point
from squic._solver.newton.model import Model
from squic._solver.newton.stages import Analyse

_SUFFICIENT = 1e-3  # the paper's σ
_BACKTRACK, _TRIALS = 0.5, 40  # the paper's β
# Of the first definite step after an indefinite one. That may lie just inside the cone, where W is huge and
# each further step can only double the smallest eigenvalue.
_CLEARANCE = 0.7
_ROUNDING = 16 * np.finfo(float).eps  # of a change of f, beside the sizes of its terms
_FIRST_SHRINKAGE, _MOST_SHRINKAGE = 1e-3, 0.9  # of the edges of an indefinite Θ, at one time


@dataclass
class Iterate:
    """A positive definite Θ."""

    theta: Symmetric
    factor: Factor


@dataclass
class Factoring:
    """The factor stage of a variant, which drops no more than it is allowed to."""

    analyse: Analyse
    accuracy: Accuracy
    context: Context

    def on(self, pattern: Pattern) -> Callable[[Floats, float], Factor | None]:
        """A function of values on `pattern`, and of the error that their logdet may have."""
        with self.context.timed("factor"):
            factorize = self.analyse(pattern, self.context)

        def factor_within(values: Floats, error: float) -> Factor | None:
            with self.context.timed("factor"):
                while (factor := factorize(values, self.accuracy.factor_drop)) and factor.dropped > error:
                    self.accuracy.tighten_factor(factor.dropped, error)
            return factor

        return factor_within

    def sharpened(self, iterate: Iterate, error: float) -> Iterate:
        """The same Θ, factored again if its logdet is less accurate than `error`; shrunk if that fails."""
        if iterate.factor.dropped <= error:
            return iterate
        self.accuracy.tighten_factor(iterate.factor.dropped, error, margin=1)
        return self.definite(iterate.theta, error)

    def definite(self, theta: Symmetric, error: float = SAFE_TO_DROP) -> Iterate:
        """`theta`, which has a positive diagonal, with the rest shrunk if it is not positive definite."""
        factor_within, shrinkage = self.on(theta.pattern), _FIRST_SHRINKAGE
        while (factor := factor_within(theta.values, error)) is None:
            theta = theta._replace(
                values=np.where(theta.pattern.on_diagonal, 1, 1 - shrinkage) * theta.values
            )
            shrinkage = min(4 * shrinkage, _MOST_SHRINKAGE)
        return Iterate(theta, factor)


def line_search(current: Iterate, point: Point, model: Model, factoring: Factoring) -> tuple[Iterate, float]:
    """The next iterate and the length of the step to it, which is 0 if no step lowers f."""
    predicted = model.first_order(model.x)
    allowed = factoring.accuracy.of_logdet_in_search(predicted)
    theta, current = current.theta, factoring.sharpened(current, allowed)
    if current.theta is not theta:
        return current, 0.0  # Θ had to be shrunk, so the model is not its model
    moving = model.penalty.whole((model.theta != 0) | (model.x != 0))
    pattern, old, new = model.free.take(moving), model.theta[moving], model.x[moving]
    covariance, penalty = point.covariance[moving], point.penalty[moving]
    rounding = _ROUNDING * (pattern.total(abs(old)) + abs(current.factor.logdet))
    if predicted > rounding or np.array_equal(old, new):
        return current, 0.0

    factor_within, step, was_indefinite = factoring.on(pattern), 1.0, False
    for _ in range(_TRIALS):
        trial = new if step == 1 else old + step * (new - old)
        factor = factor_within(trial, allowed * step) if (trial[pattern.on_diagonal] > 0).all() else None
        if factor is None or was_indefinite:
            step, was_indefinite = step * (_BACKTRACK if factor is None else _CLEARANCE), factor is None
            continue
        # Differences, entry by entry: two values of f would agree in all their digits near the optimum.
        change = pattern.total(covariance * (trial - old) + penalty.change(old, trial))
        change -= factor.logdet - current.factor.logdet
        if change <= _SUFFICIENT * step * predicted + rounding + factor.dropped + current.factor.dropped:
            return Iterate(Symmetric(pattern, trial).pruned(), factor), step
        step *= _BACKTRACK
    return current, 0.0
