"""Splits the problem into batches of connected components, solves them, and joins the answers.

The components of the graph abs(S_ij) > Λ_ij are exactly those of Θ (QUIC section 3.4).
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from squic._base.context import Context
from squic._base.graph import component_labels
from squic._base.pattern import Entries, Pattern, Symmetric
from squic._base.types import Floats, Indices
from squic._covariance.source import Source
from squic._penalty.weights import Weights
from squic._solver.problem import BYTES_A_PAIR, Problem
from squic._solver.routing.variants import find_variant
from squic._solver.run import HISTORY_ROW, Row, Run
from squic._solver.sets import copies

_BYTES_A_SQUARE = 100  # the most that any solver takes, for each entry of a batch's p x p


class Settings(NamedTuple):
    variant: str
    tol: float
    max_iter: int


class Batch(NamedTuple):
    """All that a solver needs besides the data, in the batch's own numbering."""

    weights: Weights
    screened: Entries
    start: sp.csr_array | None


@dataclass
class Solution:
    diagonal: Floats
    edges: Entries
    logdet: float
    objective: float
    residual: float
    converged: bool
    history: list[Row]


class Solved(NamedTuple):
    precision: sp.csr_array
    logdet: float
    objective: float
    residual: float
    converged: bool
    history: np.ndarray


def solve(
    source: Source,
    weights: Weights,
    screened: Entries,
    start: sp.csr_array | None,
    settings: Settings,
    context: Context,
) -> Solved:
    variant = find_variant(settings.variant)
    excess = _excess(screened, weights, source.variance)
    labels = component_labels(source.p, excess.rows, excess.columns)
    # Sets that the penalty couples have the same components, and each batch holds all their copies.
    sets, p = weights.sets, source.p // weights.sets
    most = int(np.sqrt(context.memory / _BYTES_A_SQUARE)) // sets
    groups = variant.pack(labels[:p], excess.take(slice(len(excess.values) // sets)), most)
    del excess
    context = context.within(context.memory - 40 * len(screened.values))
    if groups:
        variant.require_room(max(map(len, groups)), context.within(context.memory / sets))
    groups = [copies(variables, p, sets) for variables in groups]
    tasks = list(zip(groups, _split(groups, labels, weights, screened, start), strict=True))

    diagonal = 1 / weights.variance_alone(source.variance)
    alone = np.ones(source.p, dtype=bool)
    for variables in groups:
        alone[variables] = False
    logdet = float(np.log(diagonal[alone]).sum())
    constant = int(alone.sum()) - logdet - float(((np.sqrt(weights.ridge / 2) * diagonal[alone]) ** 2).sum())
    solutions, edges = [], []
    context.progress.begin("solve", sum(map(len, groups)))
    for variables, solution in zip(groups, _solve_all(source, tasks, settings, context), strict=True):
        diagonal[variables] = solution.diagonal
        local = solution.edges
        edges.append(Entries.of(variables[local.rows], variables[local.columns], local.values))
        solutions.append(solution)
        context.progress.advance(len(variables))
    return Solved(
        Entries.join(edges).to_matrix(diagonal),
        logdet + sum(solution.logdet for solution in solutions),
        constant + sum(solution.objective for solution in solutions),
        max((solution.residual for solution in solutions), default=0.0),
        all(solution.converged for solution in solutions),
        _join_histories(solutions, constant, int(alone.sum())),
    )


def _excess(screened: Entries, weights: Weights, variance: Floats) -> Entries:
    """abs(S) − Λ where that is positive, in units where the optimal W has a unit diagonal."""
    excess = screened._replace(values=weights.term(screened).excess(screened.values))
    excess, unit = excess.take(excess.values > 0), np.sqrt(weights.variance_alone(variance))
    return excess._replace(values=excess.values / unit[excess.rows] / unit[excess.columns])


def _split(
    groups: list[Indices], labels: Indices, weights: Weights, screened: Entries, start: sp.csr_array | None
) -> Iterator[Batch]:
    p = len(labels)
    if start is None and len(groups) == 1 and len(groups[0]) == p and (groups[0] == np.arange(p)).all():
        yield Batch(weights, screened, None)
        return
    group_of, position = np.full(p, len(groups)), np.zeros(p, dtype=np.intc)
    for k, variables in enumerate(groups):
        group_of[variables], position[variables] = k, np.arange(len(variables))

    def by_group(entries: Entries, together: Indices) -> list[Entries]:
        entries = entries.take(together[entries.rows] == together[entries.columns])
        group = group_of[entries.rows]
        local = Entries.of(position[entries.rows], position[entries.columns], entries.values)
        order = np.argsort(group, kind="stable")
        return [
            local.take(part) for part in np.split(order, np.cumsum(np.bincount(group, minlength=len(groups))))
        ]

    exceptions = by_group(Entries(*np.divmod(weights.keys, p), weights.values), group_of)
    starts = None
    if start is not None:
        upper = sp.triu(start, k=1, format="coo")
        allowed = np.isfinite(weights.at(upper.row, upper.col))
        starts, start_diagonal = (
            by_group(Entries(upper.row, upper.col, upper.data).take(allowed), labels),
            start.diagonal(),
        )
    for k, (variables, own) in enumerate(zip(groups, by_group(screened, group_of), strict=False)):
        local = weights.part(variables, exceptions[k])
        yield Batch(local, own, None if starts is None else starts[k].to_matrix(start_diagonal[variables]))


def _solve_all(
    source: Source, tasks: list[tuple[Indices, Batch]], settings: Settings, context: Context
) -> Iterator[Solution]:
    """The largest batches in turn with every thread, then the others side by side."""
    work = np.array(
        [len(variables) * (len(batch.screened.values) + len(variables)) for variables, batch in tasks],
        dtype=float,
    )
    most_memory = np.array([(_BYTES_A_SQUARE + BYTES_A_PAIR) * len(variables) ** 2 for variables, _ in tasks])
    dominant = work * context.threads > 1.2 * np.cumsum(work[::-1])[::-1]
    in_turn = int(np.argmin(np.append(dominant, False)))
    in_turn = max(
        in_turn, int(np.flatnonzero(most_memory * context.threads > context.memory).max(initial=-1)) + 1
    )
    for share, side_by_side in ((tasks[:in_turn], False), (tasks[in_turn:], True)):
        results = source.map_subsets(partial(_solve_batch, settings), share, side_by_side, context)
        for solution, timings, backends in results:
            for stage, seconds in timings.items():
                context.timings[stage] += seconds / (min(context.threads, len(share)) if side_by_side else 1)
            for stage, names in backends.items():
                context.backends[stage] |= names
            yield solution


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
    pattern: Pattern = run.theta.pattern
    values = run.theta.values / problem.units(pattern)
    shift = 2 * float(np.log(problem.unit).sum())
    edges = Entries(pattern.rows, pattern.columns, values).take(~pattern.on_diagonal)
    history = [row._replace(objective=row.objective + shift) for row in run.history]
    solution = Solution(
        values[pattern.on_diagonal],
        edges,
        run.logdet - shift,
        run.objective + shift,
        run.residual,
        run.converged,
        history,
    )
    return solution, dict(context.timings), dict(context.backends)


def _join_histories(solutions: list[Solution], constant: float, alone: int) -> np.ndarray:
    """Batches that finished early stay at their last row."""
    history = np.zeros(max((len(solution.history) for solution in solutions), default=0), dtype=HISTORY_ROW)
    history["iteration"], history["objective"], history["step"] = np.arange(len(history)) + 1, constant, 1
    history["free"] = history["nonzeros"] = alone
    for solution in solutions:
        p, entries = len(solution.diagonal), len(solution.diagonal) + len(solution.edges.values)
        final = Row(solution.objective, solution.residual, 1.0, entries, entries, 0.0)
        rows = Row(
            *np.array(solution.history + [final] * (len(history) - len(solution.history)))
            .reshape(-1, len(final))
            .T
        )
        history["objective"] += rows.objective
        history["residual"] = np.maximum(history["residual"], rows.residual)
        history["step"] = np.minimum(history["step"], rows.step)
        history["free"] += np.int64(2 * rows.free - p)
        history["nonzeros"] += np.int64(2 * rows.nonzeros - p)
        history["seconds"] += rows.seconds
    return history
