"""Splits the problem into batches of connected components, solves them, and joins the answers.

The components of the graph abs(S_ij) > Λ_ij are exactly those of Θ (QUIC section 3.4).
"""

from __future__ import annotations

from functools import partial
from math import isqrt

import numpy as np
import scipy.sparse as sp

from squic._base.context import Context
from squic._base.graph import component_labels
from squic._base.pattern import Entries
from squic._base.types import Floats
from squic._covariance.source import Source
from squic._penalty.weights import Weights
from squic._solver.routing.batches import BYTES_A_SQUARE, Batch, Settings, solve_batches
from squic._solver.routing.joining import Solved, assemble, join
from squic._solver.routing.splitting import split
from squic._solver.routing.variants import find_variant
from squic._solver.sets import copies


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
        return join(solution.theta.matrix(), [solution], 0, 0.0, 0.0)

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
    tasks = list(zip(groups, split(groups, labels, weights, screened, start), strict=True))

    diagonal, alone = 1 / alone_variance, np.bincount(labels)[labels] == 1
    logdet = float(np.log(diagonal[alone]).sum())
    constant = int(alone.sum()) - logdet - float(((np.sqrt(weights.ridge / 2) * diagonal[alone]) ** 2).sum())
    solutions = []
    context.progress.begin("solve", sum(map(len, groups)))
    for variables, solution in zip(groups, solve_batches(source, tasks, settings, context), strict=True):
        solutions.append(solution)
        context.progress.advance(len(variables))
    del tasks
    precision = assemble(diagonal, groups, [solution.theta for solution in solutions], context)
    return join(precision, solutions, int(alone.sum()), logdet, constant)


def _excess(weights: Weights, entries: Entries) -> Floats:
    return weights.term(entries).excess(entries.values)


def _edges(weights: Weights, unit: Floats, entries: Entries) -> Entries:
    """abs(S) − Λ where it is positive, in units where W has a unit diagonal."""
    excess = _excess(weights, entries)
    rows, columns, excess = entries._replace(values=excess).take(excess > 0)
    return Entries(rows, columns, excess / (unit.take(rows) * unit.take(columns)))
