"""Connected components, packed into batches so that no tiny one costs a Python call."""

from __future__ import annotations

import numpy as np

from squic._base import _components
from squic._base.types import Indices


def component_labels(p: int, first: Indices, second: Indices) -> Indices:
    return _components.labels(p, np.ascontiguousarray(first, np.intc), np.ascontiguousarray(second, np.intc))


def spanning_forest(p: int, first: Indices, second: Indices) -> Indices:
    """The places of the earliest edges that suffice to join each component."""
    return _components.forest(p, np.ascontiguousarray(first, np.intc), np.ascontiguousarray(second, np.intc))


def pack_components(labels: Indices, batch_size: int) -> list[Indices]:
    """The variables of each batch, largest components first. Single variables are left out.

    A component larger than `batch_size` is a batch of its own. Within a component the order is kept.
    """
    sizes = np.bincount(labels)
    order = np.lexsort((labels, -sizes[labels])).astype(np.intc)
    sizes = -np.sort(-sizes[sizes > 1])
    ends = np.cumsum(sizes)
    batches, first = [], 0
    while first < len(sizes):
        start = ends[first] - sizes[first]
        stop = max(first + 1, int(np.searchsorted(ends, start + batch_size, "right")))
        batches.append(order[start : ends[stop - 1]])
        first = stop
    return batches
