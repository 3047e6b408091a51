"""The dense stages for several sets, one diagonal block at a time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from squic._base.context import Context
from squic._base.pattern import Entries, Pattern
from squic._base.types import Floats
from squic._linalg.factor.base import Factor, Factorizer
from squic._linalg.factor.dense import dense_factorizer
from squic._linalg.inverse.base import Inverse, StoredMatrix
from squic._linalg.inverse.dense import DenseMatrix, dense_inverse
from squic._solver.sets import diagonal_blocks, split


@dataclass
class _Factors(Factor):
    parts: list[Factor]


def factor_each(sets: int, pattern: Pattern, context: Context) -> Factorizer:
    share = context.within(context.memory / sets)
    factorizers = [(places, dense_factorizer(own, share)) for places, own in split(pattern, sets)]

    def factorize(values: Floats, drop: float) -> Factor | None:
        parts = []
        for places, factorize_one in factorizers:
            if (part := factorize_one(values[places], drop)) is None:
                return None
            parts.append(part)
        return _Factors(sum(part.logdet for part in parts), 0.0, parts)

    return factorize


def invert_each(theta: sp.csr_array, factor: Factor, drop: float, context: Context) -> Inverse:
    assert isinstance(factor, _Factors)
    blocks = diagonal_blocks(theta, len(factor.parts))
    store = np.empty((len(blocks), *blocks[0].shape))
    for own, block, part in zip(store, blocks, factor.parts, strict=True):
        inverse = dense_inverse(block, part, drop, context).matrix
        assert isinstance(inverse, DenseMatrix)
        own[:] = inverse.store
    return Inverse(DenseSets(store, context))


class DenseSets(StoredMatrix):
    """`store` is sets x p x p."""

    def __init__(self, store: Floats, context: Context) -> None:
        self.store, self._parts = store, [DenseMatrix(own, context) for own in store]

    def scan(self, pattern: Pattern, cutoff: float) -> Iterator[tuple[Floats, Entries]]:
        for s, (_, own) in enumerate(split(pattern, len(self._parts))):
            for values, large in self._parts[s].scan(own, cutoff):
                yield values, Entries(large.rows + s * own.p, large.columns + s * own.p, large.values)

    def sandwich(self, middle: sp.csr_array, pattern: Pattern) -> tuple[Floats, float]:
        sets = len(self._parts)
        each = zip(self._parts, diagonal_blocks(middle, sets), split(pattern, sets), strict=True)
        values, defects = zip(*(part.sandwich(block, own) for part, block, (_, own) in each), strict=True)
        return np.concatenate(values), max(defects)

    def norm(self) -> float:
        return max(part.norm() for part in self._parts)
