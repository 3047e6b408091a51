"""Several sets as one problem: variable i of set s is variable s·p + i, and no pair joins two sets."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from squic._base.context import spans
from squic._base.pattern import Entries, Pattern, upper_keys
from squic._base.types import Indices


def copies(positions: Indices, stride: int, sets: int) -> Indices:
    """Positions in the first set, and the same in each of the others."""
    return (positions + stride * np.arange(sets, dtype=positions.dtype)[:, None]).ravel()


def repeated(pairs: Pattern, sets: int) -> Pattern:
    """The pairs of one set, in each."""
    return Pattern(sets * pairs.p, copies(pairs.rows, pairs.p, sets), copies(pairs.columns, pairs.p, sets))


def union(p: int, keys: Sequence[Indices]) -> Pattern:
    ordered = np.sort(np.concatenate(keys))  # ten times as fast as the hashing of np.unique
    return Pattern.from_keys(p, ordered[np.diff(ordered, prepend=-1) > 0])


def in_every_set(pairs: Entries | Pattern, variables: int, sets: int) -> Pattern:
    """The pairs that any set has, in each."""
    p = variables // sets
    return repeated(union(p, [upper_keys(p, pairs.rows % p, pairs.columns % p)]), sets)


def split(pattern: Pattern, sets: int) -> list[tuple[slice, Pattern]]:
    """Where each set's pairs are, and those pairs in the set's own numbering."""
    p, parts = pattern.p // sets, []
    for own in spans(pattern.p, p):
        places = slice(pattern.indptr[own.start], pattern.indptr[own.stop])
        parts.append(
            (places, Pattern(p, pattern.rows[places] - own.start, pattern.columns[places] - own.start))
        )
    return parts


def diagonal_blocks(matrix: sp.csr_array, sets: int) -> list[sp.csr_array]:
    """Each set's own matrix, which shares its values with `matrix`."""
    if sets == 1:
        return [matrix]
    p, blocks = matrix.shape[0] // sets, []
    for own in spans(matrix.shape[0], p):
        indptr = matrix.indptr[own.start : own.stop + 1]
        places = slice(indptr[0], indptr[-1])
        arrays = matrix.data[places], matrix.indices[places] - own.start, indptr - indptr[0]
        blocks.append(sp.csr_array(arrays, shape=(p, p)))
        blocks[-1].data = matrix.data[places]  # SciPy has copied it
    return blocks
