"""The variant "auto": for each batch, exact solvers in the order of their expected speed."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from squic._base.context import Context
from squic._linalg.factor.dense import dense_bytes, dense_factorizer
from squic._linalg.factor.fallback import bounded_factorizer, thrifty_factorizer
from squic._linalg.inverse import neumann
from squic._linalg.inverse.columns import column_inverse
from squic._linalg.inverse.dense import dense_inverse
from squic._solver.descent.block_descent import careful_descent, quick_descent
from squic._solver.newton.loop import Stages, newton
from squic._solver.problem import Problem
from squic._solver.routing.density import ALWAYS_DENSE, DENSE_FROM, HOPELESSLY_DENSE, estimated_density
from squic._solver.run import Run, Stop

QUIC = Stages(dense_factorizer, dense_inverse)
BIGQUIC = Stages(bounded_factorizer, column_inverse)
_SPARSE = Stages(thrifty_factorizer, neumann.neumann_inverse)

_ROUNDING = 1e-11  # a residual that another solver could not lower either

# Returns whether the batch needs no other solver.
Route = Callable[[Problem, Run], bool]


def solve_fastest(problem: Problem, run: Run, context: Context) -> None:
    """A solver that runs out of memory or of progress hands its iterate to the next."""
    for route in _routes(problem, context):
        try:
            if route(problem, run):
                return
        except MemoryError:
            continue
    newton(BIGQUIC, problem, run, context)


def _routes(problem: Problem, context: Context) -> Iterator[Route]:
    density = _density(problem)
    if density < DENSE_FROM:
        # If W fills in after all, stop well before it has taken all the memory and much of the time.
        room = max(10 * DENSE_FROM * problem.p**2 * neumann.BYTES_AN_ENTRY, 2**26)
        yield partial(_sparse_newton, context.within(min(context.memory, room)))
    if problem.term.is_plain:
        yield partial(quick_descent, context=context)
        yield partial(careful_descent, context=context)
    if problem.sets * dense_bytes(problem.p // problem.sets) <= context.memory:
        yield partial(_dense_newton, context)
    if DENSE_FROM <= density < HOPELESSLY_DENSE:
        yield partial(_sparse_newton, context)


def _sparse_newton(context: Context, problem: Problem, run: Run) -> bool:
    stop = newton(_SPARSE, problem, run, context)
    return stop is not Stop.STALLED or run.converged or run.residual < _ROUNDING


def _dense_newton(context: Context, problem: Problem, run: Run) -> bool:
    """It drops nothing, so no other solver would get further where it stalls."""
    newton(QUIC, problem, run, context)
    return True


def _density(problem: Problem) -> float:
    if problem.p // problem.sets <= ALWAYS_DENSE:
        return 1.0
    excess = np.maximum(problem.term.excess(problem.covariance), 0) * ~problem.known.on_diagonal
    graph = problem.known.matrix(excess.astype(np.float32))
    return problem.sets * estimated_density(graph, HOPELESSLY_DENSE)
