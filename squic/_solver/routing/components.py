"""Splits the problem into batches of connected components, solves them, and joins the answers.

The components of the graph abs(S_ij) > Λ_ij are exactly those of Θ (QUIC section 3.4).
"""

from __future__ import annotations

from collections.abc import Iterator
from math import isqrt
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from squic._base.context import Context
from squic._base.graph import component_labels
from squic._base.pattern import Entries
from squic._base.types import Indices
from squic._covariance.source import Source
from squic._penalty.weights import Weights
from squic._solver.routing.batches import BYTES_A_SQUARE, Batch, Settings, Solution, solve_batches
from squic._solver.routing.variants import find_variant
from squic._solver.run import HISTORY_ROW, Row
from squic._solver.sets import copies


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
    # Sets that the penalty couples have the same components, and each batch holds all their copies.
    sets, p = weights.sets, source.p // weights.sets
    most = isqrt(max(context.memory, 0) // BYTES_A_SQUARE) // sets
    excess = screened._replace(values=weights.term(screened).excess(screened.values))
    is_edge = excess.values > 0
    if p <= min(variant.unsplit, most) and sets == 1 and start is None and is_edge.any():
        context.progress.begin("solve", p)
        whole = np.arange(p, dtype=np.intc), Batch(weights, screened, None)
        (solution,) = solve_batches(source, [whole], settings, context)
        context.progress.advance(p)
        return _joined(solution.theta.matrix(), [solution], 0, 0.0, 0.0)

    excess, alone_variance = excess.take(is_edge), weights.variance_alone(source.variance)
    unit = np.sqrt(alone_variance)
    excess.values[:] /= unit[excess.rows] * unit[excess.columns]
    labels = component_labels(source.p, excess.rows, excess.columns)
    groups = variant.pack(labels[:p], excess.take(slice(len(excess.values) // sets)), most)
    del excess, is_edge
    context = context.within(context.memory - 40 * len(screened.values))
    if groups:
        variant.require_room(max(map(len, groups)), context.within(context.memory / sets))
    groups = [copies(variables, p, sets) for variables in groups]
    tasks = list(zip(groups, _split(groups, labels, weights, screened, start), strict=True))

    diagonal, alone = 1 / alone_variance, np.bincount(labels)[labels] == 1
    logdet = float(np.log(diagonal[alone]).sum())
    constant = int(alone.sum()) - logdet - float(((np.sqrt(weights.ridge / 2) * diagonal[alone]) ** 2).sum())
    solutions, edges = [], []
    context.progress.begin("solve", sum(map(len, groups)))
    for variables, solution in zip(groups, solve_batches(source, tasks, settings, context), strict=True):
        pattern, values = solution.theta
        diagonal[variables] = values[pattern.on_diagonal]
        edges.append(
            Entries.of(variables[pattern.rows], variables[pattern.columns], values).take(~pattern.on_diagonal)
        )
        solutions.append(solution)
        context.progress.advance(len(variables))
    return _joined(Entries.join(edges).to_matrix(diagonal), solutions, int(alone.sum()), logdet, constant)


def _split(
    groups: list[Indices], labels: Indices, weights: Weights, screened: Entries, start: sp.csr_array | None
) -> Iterator[Batch]:
    p = len(labels)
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


def _joined(
    precision: sp.csr_array, solutions: list[Solution], alone: int, logdet: float, objective: float
) -> Solved:
    """`logdet` and `objective` are the shares of the variables that are `alone`."""
    history = []
    for iteration in range(max((len(solution.history) for solution in solutions), default=0)):
        rows = [_row_at(solution, iteration) for solution in solutions]
        objectives, residuals, steps, free, nonzeros, seconds = zip(*rows, strict=True)
        # A row counts one triangle, and the history both.
        counts = (2 * (sum(counts) + alone) - precision.shape[0] for counts in (free, nonzeros))
        history.append(
            (iteration + 1, objective + sum(objectives), max(residuals), min(steps), *counts, sum(seconds))
        )
    return Solved(
        precision,
        logdet + sum(solution.logdet for solution in solutions),
        objective + sum(solution.objective for solution in solutions),
        max((solution.residual for solution in solutions), default=0.0),
        all(solution.converged for solution in solutions),
        np.array(history, dtype=HISTORY_ROW),
    )


def _row_at(solution: Solution, iteration: int) -> Row:
    """A batch that finished early stays at its answer."""
    if iteration < len(solution.history):
        return solution.history[iteration]
    entries = len(solution.theta.values)
    return Row(solution.objective, solution.residual, 1.0, entries, entries, 0.0)
