"""Louvain communities."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from squic._base.types import Indices

_EDGES_A_VARIABLE = 10


def communities(weights: sp.csr_array, rng: np.random.Generator) -> list[Indices]:
    import networkx

    graph = networkx.from_scipy_sparse_array(strongest_ties(weights, _EDGES_A_VARIABLE))
    found = networkx.community.louvain_communities(graph, threshold=1e-4, seed=int(rng.integers(2**31)))
    return [np.array(sorted(members)) for members in found]


def strongest_ties(weights: sp.csr_array, most: int) -> sp.csr_array:
    """The edges that are among the `most` strongest of either end. They keep a dense graph quick."""
    edges = weights.tocoo()
    order = np.lexsort((-edges.data, edges.row))
    kept = order[np.arange(edges.nnz) - weights.indptr[edges.row] < most]
    own = sp.csr_array((edges.data[kept], (edges.row[kept], edges.col[kept])), shape=weights.shape)
    return own.maximum(own.T)
