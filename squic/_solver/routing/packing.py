"""How each solver wants small components packed into batches, and their variables numbered."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import depth_first_order, reverse_cuthill_mckee

from squic._base.graph import pack_components
from squic._base.pattern import Entries
from squic._base.types import Indices, Mask
from squic._solver.cliques.dual import is_near_clique

# From each variable's component, abs(S) − Λ on the edges in units where W has a unit diagonal, and the
# most variables that memory allows a batch, to the batches in falling order of their work.
Packing = Callable[[Indices, Entries, int], list[Indices]]

SPARSE_BATCH = 4096  # variables
DENSE_BATCH = 512
_BAND_PAYS = 12  # variables for each step of the longest edge, from which W is held as a band
_NARROW = 48  # the longest edge of a component whose W is a thin band


def by_size(size: int) -> Packing:
    return lambda labels, excess, most: pack_components(labels, min(size, most))


def by_band(labels: Indices, excess: Entries, most: int) -> list[Indices]:
    """Neighbours side by side. Near cliques share large batches, as do components with short edges."""
    p = len(labels)
    sizes, rank = np.bincount(labels), _ranks(np.argsort(labels, kind="stable"))
    degree = np.bincount(excess.rows, minlength=p)
    cliques = (sizes > 1) & is_near_clique(sizes, np.bincount(labels, degree))
    if sizes[cliques].sum() > DENSE_BATCH:
        excess = excess.take(~cliques.take(labels)[excess.rows])
    else:  # too few for a batch of their own
        cliques[:] = False
    longest = _longest_edges(labels, rank, excess)
    if (wide := (longest > _NARROW) & (sizes > DENSE_BATCH)).any():
        edges = excess.take(wide[labels[excess.rows]])
        graph = edges.to_matrix(np.ones(p))
        other = _ranks(reverse_cuthill_mckee(graph, symmetric_mode=True))
        shorter = np.where(wide, _longest_edges(labels, other, edges), longest)
        rank, longest = np.where((shorter < longest)[labels], other, rank), np.minimum(shorter, longest)
        if (bandless := wide & (_BAND_PAYS * longest > sizes)).any():
            rank = np.where(bandless[labels], _ranks(_under_hubs(edges, p)), rank)
    order = np.argsort(rank, kind="stable").astype(np.intc)

    def pack(chosen: Mask, size: int) -> list[Indices]:
        variables = order[chosen[labels[order]]]
        return [variables[batch] for batch in pack_components(labels[variables], min(size, most))]

    batches = [
        *pack(cliques, SPARSE_BATCH),
        *pack(~cliques & (longest <= _NARROW), SPARSE_BATCH),
        *pack(~cliques & (longest > _NARROW), DENSE_BATCH),
    ]
    return sorted(batches, key=lambda batch: -len(batch) * int(degree[batch].sum()))


def _under_hubs(edges: Entries, p: int) -> Indices:
    """Each variable after its strongest neighbour among those with more edges, in depth-first order.

    Successive turns of block descent then read much the same rows of W, which stay in the cache.
    """
    degree = np.bincount(edges.rows, minlength=p) + np.bincount(edges.columns, minlength=p)
    standing = _ranks(np.argsort(-degree, kind="stable"))
    first, second = standing[edges.rows], standing[edges.columns]
    # A float32's bits are in the order of its size, so one maximum finds the strongest edge and its end.
    best = np.full(p + 1, p, dtype=np.int64)
    strength = edges.values.astype(np.float32).view(np.int32).astype(np.int64) + 1
    np.maximum.at(best, np.maximum(first, second), strength << 32 | np.minimum(first, second))
    forest = sp.csr_array(
        (np.ones(p), (best[:p].astype(np.intc), np.arange(p, dtype=np.intc))), shape=(p + 1, p + 1)
    )
    return np.argsort(standing)[depth_first_order(forest, p, return_predecessors=False)[1:]]


def _ranks(order: Indices) -> Indices:
    rank = np.empty(len(order), dtype=np.intc)
    rank[order] = np.arange(len(order))
    return rank


def _longest_edges(labels: Indices, rank: Indices, edges: Entries) -> Indices:
    """For each component, in an order that keeps it together."""
    longest = np.zeros(labels.max() + 1, dtype=np.intc)
    np.maximum.at(longest, labels[edges.rows], abs(rank[edges.rows] - rank[edges.columns]))
    return longest
