"""Factor b: the incomplete LDLᵀ. With nothing dropped it is the exact factor, where that is very sparse.

The paper's matching and 2 x 2 pivots serve indefinite matrices. We need only to reject those, which the
first pivot that is not positive does.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from squic._base.context import Context
from squic._base.pattern import Pattern, upper_keys
from squic._base.types import Floats, Indices
from squic._linalg.factor import _ldl
from squic._linalg.factor.base import Factorizer, SparseFactor, Triangle, entry_limit
from squic._linalg.factor.dense import cholesky_in_place
from squic._linalg.factor.ordering import minimum_degree, too_much_fill

BYTES_AN_ENTRY = 80  # two factors live at once, each copied as it grows, and W needs room too


def incomplete_factorizer(pattern: Pattern, context: Context) -> Factorizer:
    context.backends["factor"].add("incomplete LDL")
    return factorizer_in(minimum_degree(pattern, context), pattern, context)


def factorizer_in(order: Indices, pattern: Pattern, context: Context) -> Factorizer:
    p = pattern.p
    position = np.argsort(order)
    keys = upper_keys(p, position[pattern.rows], position[pattern.columns])
    shuffle = np.argsort(keys)
    permuted = Pattern.from_keys(p, keys[shuffle])

    def factorize(values: Floats, drop: float) -> SparseFactor | None:
        lower = permuted.indptr, permuted.columns, values[shuffle]
        try:
            head = _ldl.eliminate(*lower, drop, entry_limit(context.memory, BYTES_AN_ENTRY), context.poll)
        except MemoryError:
            raise too_much_fill(p, context) from None
        if head is None:
            return None
        indptr, indices, entries, pivots, dropped, schur = head
        tail = cholesky_in_place(schur.T, context)
        if tail is None:
            return None

        def extract() -> Triangle:
            root = tail.lower.diagonal()
            columns, rows = np.triu_indices(len(root), 1)
            tail_entries = tail.lower[rows, columns] / root[columns]
            tail_indptr = indptr[-1] + np.cumsum(np.arange(len(root))[::-1])
            arrays = (
                np.concatenate([entries, tail_entries]),
                np.concatenate([indices, rows + len(pivots)], dtype=np.intc),
                np.concatenate([indptr, tail_indptr], dtype=np.intc),
            )
            return Triangle(order, sp.csc_array(arrays, shape=(p, p)), np.concatenate([pivots, root**2]))

        return SparseFactor(float(np.log(pivots).sum()) + tail.logdet, dropped, extract)

    return factorize
