"""The proximal Newton loop of QUIC (its Algorithm 2), which every named variant runs."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from squic._base.context import Context
from squic._base.pattern import Pattern, Symmetric
from squic._linalg.factor.base import Factor, Factorizer
from squic._linalg.inverse.base import Inverse
from squic._solver.free_set import Point, examine
from squic._solver.newton.direction import newton_direction
from squic._solver.newton.line_search import Factoring, Iterate, line_search
from squic._solver.newton.model import IndefiniteModelError
from squic._solver.problem import Problem, no_minimum
from squic._solver.run import Run, Stop

_FINEST_DROP = 1e-14
_PATIENCE = 5  # iterations at the limit of float64, in which neither f nor the residual falls
_RUNAWAY = 1e6  # an entry of Θ beside which float64 cannot resolve W ⊗ W
_CERTIFIED = 1e-10  # the error of the final logdet, for each variable


class Stages(NamedTuple):
    factor: Callable[[Pattern, Context], Factorizer]
    inverse: Callable[[sp.csr_array, Factor, float, Context], Inverse]


def newton(stages: Stages, problem: Problem, run: Run, context: Context) -> Stop:
    factoring = Factoring(stages.factor, context)
    gradients = _Gradients(stages, problem, factoring, run.tol, context)
    iterate, step = _first_iterate(problem, run.theta, factoring), 0.0
    stuck = False
    while True:
        iterate, inverse, point, target = gradients.at(iterate)
        linear_part = problem.linear_part(iterate.theta)
        problem.check_bounded(iterate.theta, linear_part)
        run.accept(iterate.theta, iterate.factor.logdet, linear_part, point)
        if step:
            run.count(run.objective, run.residual, step, len(point.free), len(iterate.theta.values))
        if stop := _reason_to_stop(run, point.bound <= target, stuck):
            if stop is Stop.STALLED and not run.settled and iterate.theta.values.max() > _RUNAWAY:
                raise no_minimum()
            certified = factoring.sharpened(iterate, _CERTIFIED * problem.p)
            if certified.theta is iterate.theta:
                run.accept(iterate.theta, certified.factor.logdet, linear_part, point)
                return stop
            # What had been dropped hid that Θ is indefinite. Go on from its shrunk copy.
            iterate, step = certified, 0.0
            continue
        # An inner error of the order of the squared residual keeps the convergence quadratic.
        tolerance = max(min(0.2, point.residual) * point.residual, 0.3 * target)
        try:
            with context.timed("direction"):
                model = newton_direction(point, inverse.matrix, tolerance, 3 + 2 * len(run.history), context)
        except IndefiniteModelError:
            step = 0.0
        else:
            iterate, step = line_search(iterate, point, model, factoring)
        del inverse  # the next one needs its memory
        stuck = not step and not gradients.drop_less(0.01)


def _reason_to_stop(run: Run, optimal: bool, stuck: bool) -> Stop | None:
    if optimal:
        return Stop.OPTIMAL
    if run.exhausted:
        return Stop.EXHAUSTED
    return Stop.STALLED if stuck or _has_stalled(run) else None


def _first_iterate(problem: Problem, start: Symmetric | None, factoring: Factoring) -> Iterate:
    """The start, unless the identity, where f = p, is better."""
    if start is not None:
        iterate = factoring.definite(start)
        if problem.linear_part(iterate.theta) - iterate.factor.logdet <= problem.p:
            return iterate
    return factoring.definite(Symmetric.identity(problem.p))


def _has_stalled(run: Run) -> bool:
    if len(run.history) <= _PATIENCE:
        return False
    before, *since = run.history[-_PATIENCE - 1 :]
    no_lower = before.objective - since[-1].objective <= 1e-13 * abs(before.objective)
    return no_lower and min(row.residual for row in since) > 0.9 * before.residual


class _Gradients:
    """The inverse stage of a variant, with a drop tolerance that follows the residual down."""

    def __init__(
        self, stages: Stages, problem: Problem, factoring: Factoring, tol: float, context: Context
    ) -> None:
        self._invert, self._problem, self._factoring = stages.inverse, problem, factoring
        self._tol, self._context = tol, context
        self._drop = 1e-2

    def at(self, iterate: Iterate) -> tuple[Iterate, Inverse, Point, float]:
        """W and the gradient, accurate beside the residual; and the residual to stop at."""
        while True:
            iterate = self._factoring.sharpened(iterate, self._drop * self._problem.p)
            with self._context.timed("inverse"):
                inverse = self._invert(iterate.theta.matrix(), iterate.factor, self._drop, self._context)
                point = examine(self._problem, iterate.theta, inverse)
            target = self._problem.target(self._tol, float(iterate.theta.values.max()))
            # The error of a refined entry goes with the square of the drop tolerance.
            excess = np.sqrt(point.uncertainty / (0.2 * max(min(point.residual, 1), target)))
            if point.residual <= target:
                excess = max(
                    excess, 2 * (point.oversight > target), 2 * (point.bound > target > 2 * point.residual)
                )
            if not (excess > 1 and self.drop_less(max(0.3 / excess, 0.01))):
                expected = max(min(point.residual, 0.3) * point.residual / 3, target)
                self.drop_less(min(1.0, np.sqrt(0.05 * expected / max(point.uncertainty, 1e-300))))
                return iterate, inverse, point, target
            del inverse

    def drop_less(self, factor: float) -> bool:
        """False if nothing is being dropped any more."""
        could = self._drop > _FINEST_DROP
        self._drop = max(self._drop * factor, _FINEST_DROP)
        return could
