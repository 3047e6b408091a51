"""The part of a graph that a picture has room for."""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
import scipy.sparse as sp

from squic._base.arguments import check_integer
from squic._base.names import counted
from squic._base.types import Floats, Indices
from squic._fitting.estimate import Estimate

# A picture works on dense matrices of the variables that it shows.
_MOST_VARIABLES = 3000
_NEIGHBOURHOODS = 8


@dataclass(frozen=True)
class Part:
    """Some variables, with the dense partial correlations among them (zero on the diagonal)."""

    variables: Indices
    partial: Floats
    all_variables: int
    all_edges: int
    connected: int

    @property
    def edges(self) -> int:
        return int(np.count_nonzero(self.partial)) // 2

    def describe(self, edges_drawn: int) -> str:
        """What is shown, and what is not."""
        shown, among = len(self.variables), self.edges
        variables, edges = counted(self.all_variables, "variable"), counted(self.all_edges, "edge")
        if not self.all_edges:
            return f"{variables}, no edges"
        if shown < self.connected:
            drawn = f"{among:,}" if edges_drawn == among else f"the strongest {edges_drawn:,} among them"
            return f"The strongest part: {shown:,} of {variables}, and {drawn} of {edges}"
        if edges_drawn < among:
            edges = f"the strongest {edges_drawn:,} of {edges}"
        if shown < self.all_variables:
            variables = f"The {shown:,} of {variables} that have an edge"
        return f"{variables}, {edges}"


def strongest_part(fit: Estimate, max_variables: int) -> Part:
    room = check_integer("max_variables", max_variables, 2)
    p = fit.precision.shape[0]
    if min(room, p) > _MOST_VARIABLES:
        raise ValueError(f"max_variables must be at most {_MOST_VARIABLES}, not {room}: more are not legible")
    graph = edge_weights(fit)
    variables, connected = strongest_variables(abs(graph), room), np.count_nonzero(np.diff(graph.indptr))
    return Part(variables, graph[variables][:, variables].toarray(), p, graph.nnz // 2, int(connected))


def edge_weights(fit: Estimate) -> sp.csr_array:
    """The partial correlations, without their diagonal."""
    graph = fit.partial_correlations()
    graph.setdiag(0)
    graph.eliminate_zeros()
    return graph


def strongest_variables(weights: sp.csr_array, room: int) -> Indices:
    """Every variable if there is room, else those with an edge, else the strongest neighbourhoods."""
    if weights.shape[0] <= room:
        return np.arange(weights.shape[0])
    connected = np.flatnonzero(np.diff(weights.indptr))
    return connected if len(connected) <= room else _strongest_neighbourhoods(weights, room)


def _strongest_neighbourhoods(weights: sp.csr_array, room: int) -> Indices:
    """Neighbourhoods: in turn of the strongest edge, and of the variable whose edges sum to most.

    The strongest edges of a large graph seldom touch, so alone they would be a page of pairs.
    """
    by_edge = np.argsort(-weights.max(axis=1).toarray().ravel(), kind="stable")
    by_sum = np.argsort(-weights.sum(axis=1), kind="stable")
    each = max(room // _NEIGHBOURHOODS, 2)
    chosen: set[int] = set()
    for seed in np.column_stack([by_edge, by_sum]).ravel():
        # A seed that came without its partner would look as if it had no edge.
        if room - len(chosen) < 2:
            break
        if seed not in chosen and weights.indptr[seed] < weights.indptr[seed + 1]:
            chosen.update(list(islice(_grow(weights, int(seed), chosen), min(each, room - len(chosen)))))
    return np.array(sorted(chosen))


def _grow(weights: sp.csr_array, seed: int, taken: set[int]) -> Iterator[int]:
    """From `seed`, always the variable that is most strongly tied to those before it."""
    grown: set[int] = set()
    ties: dict[int, float] = {}
    frontier = [(0.0, seed)]
    while frontier:
        variable = heapq.heappop(frontier)[1]
        if variable in grown:
            continue
        grown.add(variable)
        yield variable
        row = slice(weights.indptr[variable], weights.indptr[variable + 1])
        for other, weight in zip(weights.indices[row].tolist(), weights.data[row].tolist(), strict=True):
            if other not in grown and other not in taken:
                ties[other] = ties.get(other, 0.0) + weight
                heapq.heappush(frontier, (-ties[other], other))
