"""A fill-reducing order of the variables."""

import numpy as np
from scipy.sparse.linalg import spilu

from squic._base.pattern import Pattern
from squic._base.types import Indices


def minimum_degree(pattern: Pattern) -> Indices:
    """SuperLU's multiple minimum degree order, with the hubs last: they would make it quadratic."""
    degree = np.diff(pattern.mirrored.indptr)
    hub = degree > max(16, 3 * np.sqrt(pattern.p))
    rest = np.flatnonzero(~hub)
    if len(pattern) > pattern.p and len(rest) > 1:
        graph = pattern.matrix(np.where(pattern.on_diagonal, 1.0, 1e-12))
        graph = graph[rest][:, rest] if hub.any() else graph
        # SciPy offers the order only with a factorization, so ask for one that drops everything.
        empty = spilu(
            graph.T,
            drop_tol=0.5,
            fill_factor=1,
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
            relax=1,
            panel_size=1,
            options={"SymmetricMode": True, "Equil": False, "RowPerm": "NOROWPERM"},
        )
        rest = rest[np.argsort(empty.perm_c)]
    hubs = np.flatnonzero(hub)
    return np.concatenate([rest, hubs[np.argsort(degree[hubs], kind="stable")]]).astype(np.intc)
