"""The variant "auto": for each batch, exact solvers in the order of their expected speed."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

from squic._base.context import Context
from squic._linalg.factor.dense import dense_bytes, dense_factorizer
from squic._linalg.factor.fallback import bounded_factorizer, thrifty_factorizer
from squic._linalg.inverse import neumann
from squic._linalg.inverse.columns import column_inverse
from squic._linalg.inverse.dense import dense_inverse
from squic._solver.cliques.dual import solve_cliques
from squic._solver.descent.block_descent import descend
from squic._solver.descent.coupled import approach
from squic._solver.newton.loop import Stages, newton
from squic._solver.problem import Problem
from squic._solver.routing.density import is_sparser, series_beats_band
from squic._solver.routing.packing import DENSE_BATCH
from squic._solver.run import Run, Stop

QUIC = Stages(dense_factorizer, dense_inverse)
BIGQUIC = Stages(bounded_factorizer, column_inverse)
_SPARSE = Stages(thrifty_factorizer, neumann.neumann_inverse)

_ALWAYS_DENSE = 1000  # variables
_DENSE_IN_CACHE = 3000  # variables, up to which block descent from a cold start is never far behind
# The share of W above 0.001 below which the sparse stages are faster than another route.
# `benchmarks/routes.py` forces each route.
_SPARSE_BEATS_INVERTING = 0.012
_SPARSE_BEATS_COUPLED = 0.012
_SPARSE_BEATS_BIGQUIC = 0.3
_FILLED_IN = 0.1  # the share at which they give up, where they were tried first
_ROUNDING = 1e-11  # a residual that another solver could not lower either

# Returns whether the batch needs no other solver.
Route = Callable[[Problem, Run], bool]


def solve_fastest(problem: Problem, run: Run, context: Context) -> None:
    """A solver that runs out of memory or of progress hands its iterate to the next."""
    for route in _routes(problem, run, context):
        try:
            if route(problem, run):
                return
        except MemoryError:
            continue
    newton(BIGQUIC, problem, run, context)


def _routes(problem: Problem, run: Run, context: Context) -> Iterator[Route]:
    p = problem.p // problem.sets
    if p > DENSE_BATCH and problem.sets == 1:
        yield partial(solve_cliques, context=context)
    sparse_first = p > _ALWAYS_DENSE and _sparse_wins(problem, run, context)
    if sparse_first:
        # If W fills in after all, stop well before it has taken all the memory and much of the time.
        room = max(_FILLED_IN * problem.p * p * neumann.BYTES_AN_ENTRY, 2**26)
        yield partial(_sparse_newton, context.within(min(context.memory, room)))
    yield partial(_descent, context) if problem.sets == 1 else partial(approach, context=context)
    if problem.sets * dense_bytes(p) <= context.memory:
        yield partial(_dense_newton, context)
    if not sparse_first and is_sparser(problem, _SPARSE_BEATS_BIGQUIC):
        yield partial(_sparse_newton, context)


def _sparse_wins(problem: Problem, run: Run, context: Context) -> bool:
    if problem.sets > 1:  # their descent has no band
        return is_sparser(problem, _SPARSE_BEATS_COUPLED)
    if run.theta is not None:  # block descent would invert the start, which costs p² even for a narrow band
        return is_sparser(problem, _SPARSE_BEATS_INVERTING)
    return problem.p > _DENSE_IN_CACHE and series_beats_band(problem, context)


def _descent(context: Context, problem: Problem, run: Run) -> bool:
    """Even where it has used up max_iter, Newton must still make its iterate definite, and judge it."""
    return descend(problem, run, context) is Stop.OPTIMAL


def _sparse_newton(context: Context, problem: Problem, run: Run) -> bool:
    stop = newton(_SPARSE, problem, run, context)
    return stop is not Stop.STALLED or run.converged or run.residual < _ROUNDING


def _dense_newton(context: Context, problem: Problem, run: Run) -> bool:
    """It drops nothing, so no other solver would get further where it stalls."""
    newton(QUIC, problem, run, context)
    return True
