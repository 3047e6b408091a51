"""Dense Cholesky factorization: LAPACK and BLAS on tiles.

One call of LAPACK would be deaf to Ctrl-C, and would round differently for each number of threads.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from squic._base.context import Context, spans
from squic._base.memory import require_memory
from squic._base.pattern import Pattern
from squic._base.types import Floats
from squic._linalg.factor.base import BOUNDED, Factor, Factorizer

TILE = 192


@dataclass
class DenseFactor(Factor):
    lower: Floats  # only its lower triangle means anything
    tile_inverses: list[Floats]  # of the tiles on the diagonal


def dense_bytes(p: int) -> int:
    """W, the factor of Θ, and that of a trial step."""
    return 3 * 8 * p * p + 2000 * p


def dense_factorizer(pattern: Pattern, context: Context) -> Factorizer:
    require_dense_room(pattern.p, context)
    context.backends["factor"].add("LAPACK")

    def factorize(values: Floats, drop: float) -> DenseFactor | None:
        matrix = np.zeros((pattern.p, pattern.p))
        matrix[pattern.columns, pattern.rows] = values
        return cholesky_in_place(matrix, context)

    return factorize


def require_dense_room(p: int, context: Context) -> None:
    require_memory(dense_bytes(p), context.memory, f'"quic" on a component of {p:,} variables', BOUNDED)


def cholesky_in_place(matrix: Floats, context: Context) -> DenseFactor | None:
    """Reads and overwrites the lower triangle."""

    def update(tile: slice, rows: slice) -> None:
        matrix[rows, tile] -= matrix[rows, : tile.start] @ matrix[tile, : tile.start].T

    def eliminate(tile: slice, rows: slice) -> None:
        update(tile, rows)
        matrix[rows, tile] = matrix[rows, tile] @ inverses[-1].T

    inverses: list[Floats] = []
    for tile in spans(len(matrix), TILE):
        update(tile, tile)
        corner, failed = dpotrf(matrix[tile, tile], lower=True)
        if failed or not np.isfinite(corner.diagonal()).all():
            return None
        matrix[tile, tile] = corner
        inverses.append(dtrtri(corner, lower=True)[0])
        context.each(partial(eliminate, tile), spans(len(matrix), 2 * TILE, tile.stop))
    return DenseFactor(2 * float(np.log(matrix.diagonal()).sum()), 0.0, matrix, inverses)
