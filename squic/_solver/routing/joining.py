"""Joins the answers of the batches."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from squic._base.context import Context
from squic._base.pattern import Symmetric
from squic._base.types import Floats, Indices
from squic._solver.routing import _place
from squic._solver.routing.batches import Solution
from squic._solver.run import HISTORY_ROW, Row


class Solved(NamedTuple):
    precision: sp.csr_array
    logdet: float
    objective: float
    residual: float
    converged: bool
    history: np.ndarray


def assemble(
    diagonal: Floats, groups: list[Indices], parts: list[Symmetric], context: Context
) -> sp.csr_array:
    """Θ from each batch's part of it. The variables of no batch have only their `diagonal`."""
    p, lengths = len(diagonal), np.ones(len(diagonal), dtype=np.int64)
    pairs = [(own, part.pattern.rows, part.pattern.columns) for own, part in zip(groups, parts, strict=True)]
    context.each(lambda k: _place.count(*pairs[k], lengths), range(len(parts)))
    vacant = lengths.cumsum() - lengths
    indptr: Indices = np.append(vacant, total := lengths.sum()).astype(np.intc if total < 2**31 else np.int64)
    indices, values = np.empty(total, indptr.dtype), np.empty(total)
    indices[vacant], values[vacant] = np.arange(p), diagonal
    context.each(
        lambda k: _place.fill(*pairs[k], parts[k].values, vacant, indices, values), range(len(parts))
    )
    matrix = sp.csr_array((values, indices, indptr), shape=(p, p))
    matrix.sort_indices()
    return matrix


def join(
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
