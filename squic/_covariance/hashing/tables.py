"""One round of hash tables: the rows' codes, and the pairs that collide in them.

A row is rotated once. Each round then gives it a sketch, the signs of 512 random coordinates, and a key in
each table. Rows with the same key are compared by their sketches.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from squic._base.types import Floats, Indices
from squic._covariance.hashing import _hash
from squic._covariance.hashing._hash import COORDINATES, ROWS_A_GROUP
from squic._covariance.hashing.odds import sketch_ceiling
from squic._covariance.tiles.kernels import chosen_kernel
from squic._covariance.tiles.tile import Rows, pieces_of

_LINE = 64  # bytes of the cache, which a sketch fills, as do the tags of a row
FIXED_BYTES = 2 * _LINE  # of the codes of a row, beside 4 for each table


class Round(NamedTuple):
    seed: int
    tables: int
    bits: int  # a key is made of two places, each among 2^bits coordinates
    near_cut: int  # the most bits in which the first halves of two sketches may differ
    far_cut: int  # and the whole sketches
    most_comparisons: float  # in one table
    capacity: int  # pairs from one table


class Codes(NamedTuple):
    sketches: Indices
    tags: Indices  # rows x tables: digests of the keys, which tell whether a pair has met before
    keys: Indices  # tables x rows

    @classmethod
    def empty(cls, rows: int, tables: int) -> Codes:
        rows += -rows % ROWS_A_GROUP
        space = np.zeros((2 * rows + 1) * _LINE, dtype=np.uint8)
        lines = space[-space.ctypes.data % _LINE :][: 2 * rows * _LINE].reshape(2, rows, _LINE)
        return cls(
            lines[0].view(np.uint64), lines[1].view(np.uint16), np.empty((tables, rows), dtype=np.uint32)
        )


def rotate(data: Rows, variables: Indices, seed: int) -> Indices:
    """Those rows, as `encode` takes them."""
    shape = -(-data.n_samples // COORDINATES), 2, COORDINATES
    signs = np.random.default_rng(seed).choice(np.array([-1, 1], dtype=np.float32), shape)
    return np.concatenate([_hash.rotate(rows, signs) for rows in pieces_of(data, variables, ROWS_A_GROUP)])


def encode(rotated: Indices, round_: Round, codes: Codes, first: int) -> None:
    """Write the codes of some rotated rows, from position `first` on."""
    signs = _signs(round_.seed, 1 + -(-(round_.tables << round_.bits + 1) // COORDINATES))
    _hash.encode(rotated, signs, round_.bits, *codes, first, has_vectors())


def collisions(codes: Codes, table: int, round_: Round, reach: Floats) -> Indices | None:
    """Pairs of positions i < j as i · 2^32 + j, or None if the table passes a limit of its round.

    No pair comes from two tables of one round.

    A row's `reach` is its deviation over the root of the threshold, so a pair needs a correlation of one
    over the product of theirs. Rows with a reach of 0 take no part.
    """
    return _hash.search(
        codes.keys[table],
        round_.bits,
        codes.sketches,
        codes.tags,
        table,
        reach,
        sketch_ceiling(round_.far_cut),
        round_.near_cut,
        round_.most_comparisons,
        round_.capacity,
        has_vectors(),
    )


def has_vectors() -> bool:
    """Every processor with an int8 kernel has AVX2."""
    return chosen_kernel() != "float32"


@lru_cache(maxsize=2)
def _signs(seed: int, transforms: int) -> Indices:
    return np.random.default_rng(seed).choice(
        np.array([-1, 0x10001], dtype=np.int32), (transforms, COORDINATES)
    )
