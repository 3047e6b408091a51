"""BigQUIC's block coordinate descent, over a clustering of the free set (its section 3.1)."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import reverse_cuthill_mckee

from squic._base.context import Context, spans
from squic._base.pattern import Pattern, upper_keys
from squic._base.types import Floats, Indices
from squic._linalg.inverse.columns import ColumnMatrix
from squic._linalg.inverse.dense import sandwich_rows
from squic._solver.newton.dense_sweep import dense_sweep
from squic._solver.newton.model import Model

_LARGEST_BLOCK = 1024  # variables, boundary included
_INNER_SWEEPS = 6
_METIS_LOCK = threading.Lock()  # its random generator is global


class Block(NamedTuple):
    variables: Indices  # a cluster, then some of its boundary
    pattern: Pattern  # in positions within `variables`
    entries: Indices  # the same entries, as places in the free set


def cluster(free: Pattern, size: int) -> list[Indices]:
    """Clusters of at most `size` variables, with few free entries between them."""
    graph = free.matrix(np.where(free.on_diagonal, 0, 1)).copy()
    graph.eliminate_zeros()
    order = reverse_cuthill_mckee(sp.csr_matrix(graph), symmetric_mode=True)
    labels = (
        _metis_labels(graph, int(1.05 * free.p / size) + 1)
        if free.p > size and graph.nnz
        else np.zeros(free.p)
    )
    # Without METIS, runs of the bandwidth-reducing order have thin boundaries too.
    order = order[np.argsort(labels[order], kind="stable")].astype(np.intc)
    parts = np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
    return [part[span] for part in parts for span in spans(len(part), size)]


def _metis_labels(graph: sp.csr_array, count: int) -> Indices:
    try:
        import pymetis
    except ImportError:
        return np.zeros(graph.shape[0])
    with _METIS_LOCK:
        adjacency = pymetis.CSRAdjacency(graph.indptr, graph.indices)
        return np.array(pymetis.part_graph(count, adjacency, options=pymetis.Options(seed=0))[1])


def make_blocks(free: Pattern, capacity: int) -> Iterator[Block]:
    """Blocks of at most `capacity` variables that hold every free entry once."""
    capacity = min(capacity, _LARGEST_BLOCK)
    clusters = cluster(free, capacity if capacity >= free.p else capacity // 2)
    label, place = np.empty((2, free.p), dtype=np.intc)
    for k, members in enumerate(clusters):
        label[members] = k
    # An entry belongs to the earlier of its two clusters; its other variable is then on the boundary.
    swap = label[free.rows] > label[free.columns]
    near, far = np.where(swap, free.columns, free.rows), np.where(swap, free.rows, free.columns)
    by_owner = np.argsort(label[near], kind="stable")
    owned = np.split(by_owner, np.cumsum(np.bincount(label[near], minlength=len(clusters)))[:-1])
    for k, (members, entries) in enumerate(zip(clusters, owned, strict=True)):
        inside = label[far[entries]] == k
        boundary = np.unique(far[entries[~inside]])
        for span in spans(len(boundary), capacity - len(members)) or [slice(0, 0)]:
            chosen = entries[np.isin(far[entries], boundary[span]) | (inside & (span.start == 0))]
            variables = np.concatenate([members, boundary[span]])
            place[variables] = np.arange(len(variables))
            keys = upper_keys(len(variables), place[near[chosen]], place[far[chosen]])
            order = np.argsort(keys)
            yield Block(variables, Pattern.from_keys(len(variables), keys[order]), chosen[order])


def block_sweep(W: ColumnMatrix, blocks: list[Block], model: Model, context: Context) -> float:
    """One pass over the blocks. Returns the largest subgradient that a block began with."""
    step, full = model.step_matrix(), model.free.mirrored
    worst = 0.0
    for variables, pattern, entries in blocks:
        slots = W.hold(variables)
        # All that the rest of D adds to this block is constant while it is swept: the paper's P_ij.
        constant = sandwich_rows(W.store, slots, step, pattern, context)[0]
        start = model.x[entries]
        local = Model(
            pattern, start, model.gradient[entries] + constant, model.penalty[entries], start.copy()
        )
        corner = W.store[np.ix_(slots, variables)]
        corner += corner.T
        corner /= 2
        first = dense_sweep(corner, local, context)
        for _ in range(_INNER_SWEEPS - 1):
            if dense_sweep(corner, local, context) < first / 100:
                break
        model.x[entries] = local.x
        step.data[full.above[entries]] = step.data[full.below[entries]] = local.x - model.theta[entries]
        worst = max(worst, first)
    return worst


def block_product(W: ColumnMatrix, blocks: list[Block], step: sp.csr_array, context: Context) -> Floats:
    """W·step·W on the free set."""
    out = np.empty(sum(len(block.entries) for block in blocks))
    blocks.reverse()  # the last blocks' columns are still in the cache
    for variables, pattern, entries in blocks:
        out[entries] = sandwich_rows(W.store, W.hold(variables), step, pattern, context)[0]
    return out
