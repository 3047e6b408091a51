"""Gives each batch its own part of S, of the penalty and of the start."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import scipy.sparse as sp

from squic._base.pattern import Entries
from squic._base.types import Indices
from squic._penalty.weights import Weights
from squic._solver.routing import _deal
from squic._solver.routing.batches import Batch


def split(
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
