"""Sparse storage."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from squic._base.context import Context, spans
from squic._base.pattern import Entries, Pattern, arrays_of
from squic._base.types import Floats
from squic._linalg.inverse import _sandwich
from squic._linalg.inverse.base import StoredMatrix
from squic._linalg.inverse.dense import DenseMatrix

_DENSE_FROM = 0.1  # an indexed operation costs about ten vectorised ones


class SparseMatrix(StoredMatrix):
    def __init__(self, matrix: sp.csr_array, context: Context) -> None:
        self.matrix, self.context = matrix, context

    def scan(self, pattern: Pattern, cutoff: float) -> Iterator[tuple[Floats, Entries]]:
        self.matrix.sort_indices()
        entries = self.matrix.tocoo(copy=False)
        large = (entries.row < entries.col) & (abs(entries.data) > cutoff)
        yield (
            self.matrix[pattern.rows, pattern.columns],
            Entries(entries.row, entries.col, entries.data).take(large),
        )

    def sandwich(self, middle: sp.csr_array, pattern: Pattern) -> tuple[Floats, float]:
        out, matrices = np.empty(len(pattern)), (*arrays_of(self.matrix), *arrays_of(middle))

        def fill(span: slice) -> float:
            return _sandwich.sparse_rows(
                *matrices, pattern.indptr, pattern.columns, span.start, span.stop, out, self.context.poll
            )

        return out, max(self.context.map(fill, row_shares(pattern.p, self.context)))

    def norm(self) -> float:
        return float(abs(self.matrix).sum(axis=1).max())


def row_shares(p: int, context: Context) -> list[slice]:
    """Few enough to repay the work arrays of length p that each one sets up."""
    return spans(p, p if context.threads == 1 else max(256, p // (8 * context.threads)))


def fastest_storage(matrix: sp.sparray, context: Context) -> StoredMatrix:
    """Dense for a matrix that has filled in, if there is room."""
    p = matrix.shape[0]
    if matrix.nnz > _DENSE_FROM * p * p and 8 * p * p < context.memory / 4:
        return DenseMatrix(matrix.toarray(), context)
    return SparseMatrix(matrix.tocsr(), context)
