"""Block coordinate descent on W, the method of the original graphical lasso.

It never inverts, and a strong common factor does not slow it as it slows Newton's method. Its answer must
pass the same test of optimality as every other solver's.
"""

from __future__ import annotations

import numpy as np

from squic._base.context import Context
from squic._base.pattern import Symmetric
from squic._linalg.factor.exact import logdet
from squic._solver.accuracy import Accuracy
from squic._solver.descent.certificate import Verdict
from squic._solver.descent.state import State
from squic._solver.problem import Problem
from squic._solver.run import Run, Stop

_MOST_ITERATIONS = 60  # about 200 sweeps; past that Newton finishes sooner
_LOOK_AHEAD = (
    7  # the iteration after which a long descent looks for missed pairs, which would set it back later
)
_CAUTION = 1.7  # the residual that is first expected, over the error that the pace suggests
_UNEXPLAINED = 100  # a bound this many times that error comes from the band's rim


def descend(problem: Problem, run: Run, context: Context) -> Stop:
    """Needs a single set. Unless it is optimal, `run.theta` is left as a start, and may be indefinite."""
    if run.exhausted:
        return Stop.EXHAUSTED
    # With most of S known, the rest costs less than finding out late that a pair of it matters.
    if 4 * len(problem.known) > problem.p**2:
        problem.learn_everything()
    found = _iterate(problem, run, context)
    if found is None:
        return Stop.EXHAUSTED if run.exhausted else Stop.STALLED
    # W is gone by now, and the factor has its memory.
    theta, verdict = found
    with context.timed("factor"):
        log_determinant = logdet(theta, context)
    if log_determinant is None:
        return Stop.STALLED
    linear_part = problem.linear_part(theta)
    problem.check_bounded(theta, linear_part)
    run.accept(theta, log_determinant, linear_part, verdict)
    return Stop.OPTIMAL


def _iterate(problem: Problem, run: Run, context: Context) -> tuple[Symmetric, Verdict] | None:
    accuracy, caution = Accuracy(problem, run.tol), _CAUTION
    target = accuracy.target(1.0)
    state = State(problem, run.theta, target, target / run.tol, context)
    pace = state.pace
    for iteration in range(min(_MOST_ITERATIONS, run.max_iter - len(run.history))):
        # 1. Sweep. Later iterations take more, so that max_iter means about as much as it does to Newton.
        for _ in range(1 + iteration // 10):
            state.sweep(target)
            if caution * pace.error <= target:
                break
        nonzeros = problem.p + int(state.regressions.counts.sum()) // 2
        run.count(np.nan, min(pace.change, 1.0), 1.0, nonzeros, nonzeros)
        target = accuracy.target(1 / state.regressions.schur.min())
        if iteration == _LOOK_AHEAD and pace.error > 10 * target and not problem.knows_everything:
            state.look_ahead()

        # 2. Test. That costs more than a sweep, so wait until it is likely to pass.
        if caution * pace.error <= target or pace.change < state.noise:
            known = problem.known
            with context.timed("inverse"):
                verdict = (candidate := state.candidate()).judge(target)
            theta = candidate.theta
            del candidate  # it holds W, which may be replaced
            if verdict.bound <= target:
                return theta, verdict
            if problem.known is not known:
                state.take_up(theta)
                pace.restart()
            elif state.W.reach < problem.p and verdict.bound > max(
                _UNEXPLAINED * pace.error, 10 * state.noise
            ):
                state.widen(2)
                pace.restart()
            else:
                caution = min(max(verdict.bound / max(pace.error, 1e-300), caution), 30 * caution)

        # 3. Where rounding stops the descent, go on in float64, and then give up.
        if state.W.single and pace.change < (1000 if pace.stalled else 3) * state.noise:
            state.widen(1, single=False)
            pace.restart()
        if pace.stalled or pace.change < state.noise:
            break
    run.theta = state.candidate().theta
    return None
