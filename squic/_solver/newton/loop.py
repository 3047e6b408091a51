"""The proximal Newton loop of QUIC (its Algorithm 2), which every named variant runs."""

from __future__ import annotations

import numpy as np

from squic._base.context import Context
from squic._base.pattern import Symmetric
from squic._linalg.inverse.base import Inverse
from squic._solver.accuracy import Accuracy
from squic._solver.free_set import Point, examine
from squic._solver.newton.direction import newton_direction
from squic._solver.newton.line_search import Factoring, Iterate, line_search
from squic._solver.newton.model import IndefiniteModelError
from squic._solver.newton.stages import Invert, Stages
from squic._solver.problem import Problem, no_minimum
from squic._solver.run import Run, Stop

_RETRIES = 30  # passes that take no step. Each tightens a drop tolerance, and about ten exhaust those
_PATIENCE = 5  # iterations in which neither f nor the residual falls, before the run counts as stalled
_NO_LOWER_OBJECTIVE, _NO_LOWER_RESIDUAL = 1e-13, 0.1  # relative falls that do not count
_RUNAWAY = 1e6  # an entry of Θ beside which float64 cannot resolve W ⊗ W


def newton(stages: Stages, problem: Problem, run: Run, context: Context) -> Stop:
    """Go on from `run.theta`, and leave the best positive definite iterate there."""
    stages, accuracy = stages.for_sets(problem.sets), Accuracy(problem, run.tol)
    factoring = Factoring(stages.factor, accuracy, context)
    iterate, step, stuck = _first_iterate(problem, run.theta, factoring), 0.0, False
    for _ in range(run.max_iter + _RETRIES):
        # 1. W = Θ⁻¹, the gradient S − W, and the split into fixed and free entries (lines 5, 6 and 23).
        iterate, inverse, point = _gradient(stages.inverse, problem, iterate, factoring, context)
        _record(run, problem, iterate, point, step)

        # 2. Stop, once an accurate factor has confirmed Θ. If it cannot, go on from a shrunk copy.
        if stop := _reason_to_stop(run, point.bound <= accuracy.target_at(point), stuck):
            confirmed = factoring.sharpened(iterate, accuracy.of_final_logdet)
            if confirmed.theta is iterate.theta:
                run.correct(confirmed.factor.logdet)
                return stop
            iterate, step = confirmed, 0.0
            continue

        try:
            # 3. The Newton direction D, by coordinate descent over the free set (lines 3 to 12).
            tolerance, sweeps = accuracy.of_direction(point), accuracy.most_sweeps(len(run.history))
            with context.timed("direction"):
                model = newton_direction(point, inverse.matrix, tolerance, sweeps, context)
            # 4. The longest step Θ + αD that is positive definite and lowers f enough (lines 13 to 22).
            iterate, step = line_search(iterate, point, model, factoring)
        except IndefiniteModelError:
            step = 0.0

        # 5. If there was no such step, W was too coarse.
        stuck = not step and not accuracy.tighten_inverse()
        del inverse  # the next one needs its memory
    return Stop.STALLED


def _first_iterate(problem: Problem, start: Symmetric | None, factoring: Factoring) -> Iterate:
    """The start, unless the best diagonal Θ is better."""
    diagonal = problem.without_edges
    if start is not None:
        iterate = factoring.definite(start)
        objective = problem.linear_part(iterate.theta) - iterate.factor.logdet
        if objective <= problem.linear_part(diagonal) - np.log(diagonal.values).sum():
            return iterate
    return factoring.definite(diagonal)


def _gradient(
    invert: Invert, problem: Problem, iterate: Iterate, factoring: Factoring, context: Context
) -> tuple[Iterate, Inverse, Point]:
    """W and the gradient, made again until they are accurate beside the residual."""
    accuracy = factoring.accuracy
    while True:
        iterate = factoring.sharpened(iterate, accuracy.of_factor_to_invert)
        with context.timed("inverse"):
            inverse = invert(iterate.theta.matrix(), iterate.factor, accuracy.inverse_drop, context)
            point = examine(problem, iterate.theta, inverse)
        if accuracy.accepts_gradient(point):
            return iterate, inverse, point
        del inverse


def _record(run: Run, problem: Problem, iterate: Iterate, point: Point, step: float) -> None:
    linear_part = problem.linear_part(iterate.theta)
    problem.check_bounded(iterate.theta, linear_part)
    run.accept(iterate.theta, iterate.factor.logdet, linear_part, point)
    if step:
        run.count(run.objective, run.residual, step, len(point.free), len(iterate.theta.values))


def _reason_to_stop(run: Run, optimal: bool, stuck: bool) -> Stop | None:
    if optimal:
        return Stop.OPTIMAL
    if run.exhausted:
        return Stop.EXHAUSTED
    if not (stuck or _has_stalled(run)):
        return None
    if not run.settled and run.theta is not None and run.theta.values.max() > _RUNAWAY:
        raise no_minimum()
    return Stop.STALLED


def _has_stalled(run: Run) -> bool:
    if len(run.history) <= _PATIENCE:
        return False
    before, *since = run.history[-_PATIENCE - 1 :]
    no_lower = before.objective - since[-1].objective <= _NO_LOWER_OBJECTIVE * abs(before.objective)
    return no_lower and min(row.residual for row in since) > (1 - _NO_LOWER_RESIDUAL) * before.residual
