"""Dense storage, and W from a dense Cholesky factor."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from squic._base.context import Context, spans
from squic._base.pattern import Entries, Pattern, arrays_of
from squic._base.types import Floats, Indices
from squic._linalg.factor.base import Factor
from squic._linalg.factor.dense import TILE, DenseFactor
from squic._linalg.inverse import _sandwich
from squic._linalg.inverse.base import Inverse, StoredMatrix, scan_rows

_VALUES_A_STRIP = 2**17
_FLOPS_A_SHARE = 2**23


class DenseMatrix(StoredMatrix):
    """`store` is p x p, or wider if its rows are padded; float64 or float32."""

    def __init__(self, store: Floats, context: Context) -> None:
        self.store, self.context, self.p = store, context, len(store)
        self._strips = spans(self.p, _VALUES_A_STRIP // self.p)

    def scan(self, pattern: Pattern, cutoff: float) -> Iterator[tuple[Floats, Entries]]:
        return self.context.map(
            lambda span: scan_rows(self.store[span, : self.p], span, pattern, cutoff), self._strips
        )

    def sandwich(self, middle: sp.csr_array, pattern: Pattern) -> tuple[Floats, float]:
        return sandwich_rows(self.store, np.arange(self.p, dtype=np.intc), middle, pattern, self.context)

    def norm(self) -> float:
        return max(
            self.context.map(
                lambda span: float(abs(self.store[span, : self.p]).sum(axis=1).max()), self._strips
            )
        )


def sandwich_rows(
    store: Floats, slots: Indices, middle: sp.csr_array, pattern: Pattern, context: Context
) -> tuple[Floats, float]:
    """`StoredMatrix.sandwich`, where variable i of `pattern` has its column of A in store[slots[i]].

    The second value has a meaning only if `slots` is the identity.
    """
    p, out = middle.shape[0], np.empty(len(pattern))

    def fill(rows: slice) -> float:
        u = np.empty((rows.stop - rows.start, p))
        _sandwich.multiply_columns(*arrays_of(middle), store, slots[rows], u)
        _sandwich.row_products(store, slots, pattern.indptr, pattern.columns, rows.start, u, out)
        u[np.arange(len(u)), slots[rows]] -= 1
        return float(np.einsum("ij,ij->i", u, u).max())

    height = 16 * int(np.clip(_FLOPS_A_SHARE // (64 * middle.nnz + 256 * p), 1, 16))
    return out, max(context.map(fill, spans(int(pattern.rows[-1]) + 1, height), 64 * (height + 32) * p))


def dense_inverse(theta: sp.csr_array, factor: Factor, drop: float, context: Context) -> Inverse:
    assert isinstance(factor, DenseFactor)
    context.backends["inverse"].add("LAPACK")
    lower, p = factor.lower, len(factor.lower)
    tiles = list(zip(spans(p, TILE), factor.tile_inverses, strict=True))
    inverse = np.empty((p, p))

    def fill(first: int) -> None:
        """A column of tiles from the diagonal down, which depends on no earlier variable, and its mirror."""
        own = tiles[first][0]
        solved = np.zeros((p, own.stop - own.start))
        solved[own] = np.eye(own.stop - own.start)
        for tile, corner in tiles[first:]:
            context.poll()
            before = slice(own.start, tile.start)
            solved[tile] = corner @ (solved[tile] - lower[tile, before] @ solved[before])
        for tile, corner in reversed(tiles[first:]):
            context.poll()
            solved[tile] = corner.T @ (solved[tile] - lower[tile.stop :, tile].T @ solved[tile.stop :])
        solved[abs(solved) < 1e-100] = 0  # products of these would be subnormal, and slow
        solved[own] = (solved[own] + solved[own].T) / 2
        inverse[own.start :, own] = solved[own.start :]
        inverse[own, own.start :] = solved[own.start :].T

    context.each(fill, range(len(tiles)))
    return Inverse(DenseMatrix(inverse, context))
