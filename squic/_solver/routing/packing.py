"""How each solver wants small components packed into batches, and their variables numbered."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np

from squic._base.graph import pack_components
from squic._base.pattern import Entries
from squic._base.types import Indices, Mask
from squic._solver.routing.density import ALWAYS_DENSE, DENSE_FROM, estimated_density

# From each variable's component, abs(S) − Λ on the edges in units where W has a unit diagonal, and the
# most variables that memory allows a batch, to the batches in falling order of their work.
Packing = Callable[[Indices, Entries, int], list[Indices]]

SPARSE_BATCH = 4096  # variables
_DESCENT_BATCH = 512
_WEAK = 0.8  # a row sum of abs(S) − Λ below which W decays fast, and Newton takes few steps
_TINY = 32  # variables, for which block descent needs only a few sweeps


def by_size(size: int) -> Packing:
    return lambda labels, excess, most: pack_components(labels, min(size, most))


def by_coupling(labels: Indices, excess: Entries, most: int) -> list[Indices]:
    """Weakly coupled components in batches for the sparse stages, and the others for block descent."""
    p, ends = len(labels), np.concatenate([excess.rows, excess.columns])
    degree, coupling = np.bincount(ends, minlength=p), np.bincount(ends, np.tile(excess.values, 2), p)
    weak = ~np.isin(labels, labels[coupling > _WEAK]) & (np.bincount(labels)[labels] > _TINY)
    shuffle = np.random.default_rng(0).random(p)

    def pack(chosen: Mask, size: int) -> list[Indices]:
        variables = np.flatnonzero(chosen).astype(np.intc)
        return [variables[batch] for batch in pack_components(labels[variables], min(size, most))]

    graph = cache(lambda: excess.to_matrix(np.zeros(p)))

    def hubs_first(batch: Indices) -> Indices:
        """Ties are shuffled within windows, which parts neighbours but keeps them near."""
        if len(batch) > ALWAYS_DENSE and estimated_density(graph()[batch][:, batch], DENSE_FROM) < DENSE_FROM:
            return batch  # it goes to the sparse stages after all, and they like neighbours side by side
        return batch[np.lexsort((shuffle[batch], batch // 1024, -degree[batch]))]

    batches = [*pack(weak, SPARSE_BATCH), *map(hubs_first, pack(~weak, _DESCENT_BATCH))]
    return sorted(batches, key=lambda batch: -len(batch) * int(degree[batch].sum()))
