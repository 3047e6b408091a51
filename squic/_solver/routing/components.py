"""Splits the problem into batches of connected components, solves them, and joins the answers.

The components of the graph abs(S_ij) > Λ_ij are exactly those of Θ (QUIC section 3.4).
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from math import isqrt
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from squic._base.context import Context
from squic._base.graph import component_labels
from squic._base.pattern import Entries, Symmetric
from squic._base.types import Floats, Indices
from squic._covariance.source import Source
from squic._penalty.weights import Weights
from squic._solver.routing import _deal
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
    if (
        p <= min(variant.unsplit, most)
        and sets == 1
        and start is None
        and _excess(weights, screened).max(initial=0) > 0
    ):
        context.progress.begin("solve", p)
        whole = np.arange(p, dtype=np.intc), Batch(weights, screened, None)
        (solution,) = solve_batches(source, [whole], settings, context)
        context.progress.advance(p)
        return _joined(solution.theta.matrix(), [solution], 0, 0.0, 0.0)

    alone_variance = weights.variance_alone(source.variance)
    edges_of = partial(_edges, weights, np.sqrt(alone_variance))
    # The penalty of several sets needs the entries of a pair together.
    excess = screened.by_pieces(edges_of, context) if sets == 1 else edges_of(screened)
    labels = component_labels(source.p, excess.rows, excess.columns)
    groups = variant.pack(labels[:p], excess.take(slice(len(excess.values) // sets)), most)
    del excess
    context = context.within(context.memory - 40 * len(screened.values))
    if groups:
        variant.require_room(max(map(len, groups)), context.within(context.memory / sets))
    groups = [copies(variables, p, sets) for variables in groups]
    tasks = list(zip(groups, _split(groups, labels, weights, screened, start), strict=True))

    diagonal, alone = 1 / alone_variance, np.bincount(labels)[labels] == 1
    logdet = float(np.log(diagonal[alone]).sum())
    constant = int(alone.sum()) - logdet - float(((np.sqrt(weights.ridge / 2) * diagonal[alone]) ** 2).sum())
    solutions = []
    context.progress.begin("solve", sum(map(len, groups)))
    for variables, solution in zip(groups, solve_batches(source, tasks, settings, context), strict=True):
        solutions.append(solution)
        context.progress.advance(len(variables))
    del tasks
    precision = _assemble(diagonal, groups, [solution.theta for solution in solutions], context)
    return _joined(precision, solutions, int(alone.sum()), logdet, constant)


def _excess(weights: Weights, entries: Entries) -> Floats:
    return weights.term(entries).excess(entries.values)


def _edges(weights: Weights, unit: Floats, entries: Entries) -> Entries:
    """abs(S) − Λ where it is positive, in units where W has a unit diagonal."""
    excess = _excess(weights, entries)
    rows, columns, excess = entries._replace(values=excess).take(excess > 0)
    return Entries(rows, columns, excess / (unit.take(rows) * unit.take(columns)))


def _split(
    groups: list[Indices], labels: Indices, weights: Weights, screened: Entries, start: sp.csr_array | None
) -> Iterator[Batch]:
    p = len(labels)
    group_of, position = np.full(p, len(groups), dtype=np.intc), np.zeros(p, dtype=np.intc)
    for k, variables in enumerate(groups):
        group_of[variables], position[variables] = k, np.arange(len(variables))

    def by_group(entries: Entries) -> list[Entries]:
        rows, columns = (np.ascontiguousarray(ends, np.intc) for ends in entries[:2])
        values = np.ascontiguousarray(entries.values, float)
        bounds, *dealt = _deal.deal(rows, columns, values, group_of, position, len(groups))
        return [Entries(*dealt).take(slice(*ends)) for ends in pairwise(bounds)]

    exceptions = by_group(Entries(*np.divmod(weights.keys, p), weights.values))
    starts = None
    if start is not None:
        upper = sp.triu(start, k=1, format="coo")
        kept = np.isfinite(weights.at(upper.row, upper.col)) & (labels[upper.row] == labels[upper.col])
        starts, start_diagonal = (
            by_group(Entries(upper.row, upper.col, upper.data).take(kept)),
            start.diagonal(),
        )
    for k, (variables, own) in enumerate(zip(groups, by_group(screened), strict=True)):
        local = weights.part(variables, exceptions[k])
        yield Batch(local, own, None if starts is None else starts[k].to_matrix(start_diagonal[variables]))


def _assemble(
    diagonal: Floats, groups: list[Indices], parts: list[Symmetric], context: Context
) -> sp.csr_array:
    """Θ from each batch's part of it. The variables of no batch have only their `diagonal`."""
    p, lengths = len(diagonal), np.ones(len(diagonal), dtype=np.intp)
    mirrors = list(context.map(lambda part: part.pattern.mirrored, parts))
    for variables, full in zip(groups, mirrors, strict=True):
        lengths[variables] = np.diff(full.indptr)
    indptr: Indices = np.append(0, lengths.cumsum()).astype(np.intc if lengths.sum() < 2**31 else np.int64)
    indices, values = np.empty(indptr[-1], indptr.dtype), np.empty(indptr[-1])
    indices[indptr[:-1]], values[indptr[:-1]] = np.arange(p), diagonal

    def fill(k: int) -> None:
        variables, full = groups[k], mirrors[k]
        places = np.repeat(indptr[variables] - full.indptr[:-1], lengths[variables]) + np.arange(
            len(full.entry)
        )
        indices[places], values[places] = variables.take(full.indices), parts[k].values.take(full.entry)

    context.each(fill, range(len(parts)))
    matrix = sp.csr_array((values, indices, indptr), shape=(p, p))
    matrix.sort_indices()
    return matrix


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
