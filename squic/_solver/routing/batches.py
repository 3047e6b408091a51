"""Solves batches of components, each as one problem, where their data is."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import accumulate
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from squic._base.context import Context
from squic._base.pattern import Entries, Symmetric
from squic._base.types import Indices
from squic._covariance.source import Source
from squic._penalty.weights import Weights
from squic._solver.problem import BYTES_A_PAIR, Problem
from squic._solver.routing.variants import find_variant
from squic._solver.run import Row, Run

BYTES_A_SQUARE = 100  # the most that any solver takes, for each entry of a batch's p x p
_DOMINANT = 1.2  # times a thread's share of the work that is left


class Settings(NamedTuple):
    variant: str
    tol: float
    max_iter: int


class Batch(NamedTuple):
    """All that a solver needs besides the data, in the batch's own numbering."""

    weights: Weights
    screened: Entries
    start: sp.csr_array | None


class Solution(NamedTuple):
    theta: Symmetric
    logdet: float
    objective: float
    residual: float
    converged: bool
    history: list[Row]


def solve_batches(
    source: Source, tasks: list[tuple[Indices, Batch]], settings: Settings, context: Context
) -> Iterator[Solution]:
    """The largest batches in turn with every thread, then the others side by side."""
    in_turn = _count_in_turn(tasks, context)
    for share, side_by_side in ((tasks[:in_turn], False), (tasks[in_turn:], True)):
        if not share:
            continue
        results = source.map_subsets(partial(_solve_batch, settings), share, side_by_side, context)
        for solution, timings, backends in results:
            for stage, seconds in timings.items():
                context.timings[stage] += seconds / (min(context.threads, len(share)) if side_by_side else 1)
            for stage, names in backends.items():
                context.backends[stage] |= names
            yield solution


def _count_in_turn(tasks: list[tuple[Indices, Batch]], context: Context) -> int:
    """Those that would keep the other threads waiting, or could not all be in memory at once."""
    work = [len(variables) * (len(batch.screened.values) + len(variables)) for variables, batch in tasks]
    left, count = [*accumulate(reversed(work))][::-1], 0
    while count < len(tasks) and work[count] * context.threads > _DOMINANT * left[count]:
        count += 1
    most = context.memory / context.threads / (BYTES_A_SQUARE + BYTES_A_PAIR)
    return max([count, *(k + 1 for k, (variables, _) in enumerate(tasks) if len(variables) ** 2 > most)])


def _solve_batch(
    settings: Settings, source: Source, batch: Batch, context: Context
) -> tuple[Solution, dict[str, float], dict[str, set[str]]]:
    problem = Problem(source, batch.weights, batch.screened, context)
    run = Run(settings.tol, settings.max_iter)
    if batch.start is not None:
        run.theta = problem.as_start(Symmetric.from_matrix(batch.start))
    find_variant(settings.variant).solve(problem, run, context)
    run.finish()
    assert run.theta is not None
    theta = Symmetric(run.theta.pattern, run.theta.values / problem.units(run.theta.pattern))
    shift = 2 * float(np.log(problem.unit).sum())
    history = [Row(row.objective + shift, *row[1:]) for row in run.history]
    solution = Solution(
        theta, run.logdet - shift, run.objective + shift, run.residual, run.converged, history
    )
    return solution, dict(context.timings), dict(context.backends)
