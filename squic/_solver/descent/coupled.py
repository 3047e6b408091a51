"""A start for Newton's method, where the penalty couples several sets and W is dense.

From a diagonal Θ, a common factor costs Newton many short steps on a huge free set. A few sweeps of
regressions get near enough that it has little left to do but test the answer.
"""

from __future__ import annotations

import numpy as np

from squic._base.context import Context
from squic._base.memory import require_memory
from squic._base.pattern import Pattern, Symmetric, upper_keys
from squic._penalty.coupled import Coupled
from squic._solver.accuracy import Accuracy
from squic._solver.descent._coupled import Regressions
from squic._solver.descent.state import FLOAT32_REACHES
from squic._solver.problem import BYTES_A_PAIR, Problem
from squic._solver.run import Run
from squic._solver.sets import split

_RELAXATION = 1.4  # of W's rows, which about halves the sweeps under a common factor
_OF_CHANGE = 0.02  # the tolerance of each regression, beside the last sweep's change
_FIRST_CHANGE = 0.3
_AMPLIFICATION = 5  # about the most that the residual is, beside that change
_MOST_SWEEPS = 60
_MOSTLY_KNOWN = 0.9  # of S: then W is large everywhere, and the pairs where S is small may be edges too


def approach(problem: Problem, run: Run, context: Context) -> bool:
    """Leave a Θ near the optimum in `run.theta`. Returns False, since nothing has tested it."""
    sets, p = problem.sets, problem.p // problem.sets
    if len(problem.known) > _MOSTLY_KNOWN * problem.p * p / 2:
        problem.learn_pattern(Pattern.from_keys(problem.p, upper_keys(problem.p, *np.triu_indices(p))))
    _, pairs = split(problem.known, sets)[0]
    needed = 8 * sets * p**2 + BYTES_A_PAIR * len(problem.known)
    require_memory(needed, context.memory, "Block descent")
    full, diagonal = pairs.mirrored, problem.without_edges.values.reshape(sets, -1)
    covariance = problem.covariance.reshape(sets, -1).take(full.entry, axis=1)
    theta, own = np.zeros((len(full.entry), sets)), full.above[pairs.on_diagonal]
    theta[own] = diagonal.T
    term = problem.term
    assert isinstance(term, Coupled)
    places = full.indptr, full.indices, full.entry, term.threshold[full.entry]
    accuracy, change, relaxation = Accuracy(problem, run.tol), _FIRST_CHANGE, _RELAXATION
    single = accuracy.target(1.0) >= _AMPLIFICATION * FLOAT32_REACHES
    regressions = Regressions(*places, covariance, theta, term.compiled, single)

    context.backends["direction"].add("block descent")
    for sweep in range(min(_MOST_SWEEPS, run.max_iter - len(run.history))):
        context.progress.advance(0)
        before, tolerance = change, _OF_CHANGE * min(change, _FIRST_CHANGE)
        with context.timed("direction"):
            change = regressions.sweep(not sweep, tolerance, relaxation if sweep else 1, context.poll)
        nonzeros = (int(np.count_nonzero(theta != 0)) + problem.p) // 2
        run.count(np.nan, change, 1.0, nonzeros, nonzeros)
        if not _AMPLIFICATION * change > max(accuracy.target(theta[own].max()), single * FLOAT32_REACHES):
            break
        if sweep > 1 and change > before:
            relaxation = 1
    if run.history and np.isfinite(theta).all() and (theta[own] > 0).all():
        mean = (theta.take(full.above, axis=0) + theta.take(full.below, axis=0)) / 2
        run.theta = Symmetric(problem.known, mean.T.ravel()).pruned()
    return False
