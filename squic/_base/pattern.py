"""Sparse symmetric matrices, as a pattern and an array of values."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from squic._base import _mirror
from squic._base.context import Context, spans
from squic._base.types import Floats, Indices, Mask

_PIECE = 2**17  # entries
_QUICKER_SORTED = 3000  # values, up to which sorting them takes less than SciPy's checks of coordinates


class Entries(NamedTuple):
    """Entries of a symmetric matrix, each off-diagonal pair once, with row < column."""

    rows: Indices
    columns: Indices
    values: Floats

    @classmethod
    def of(cls, first: Indices, second: Indices, values: Floats) -> Entries:
        return cls(
            np.minimum(first, second).astype(np.intc), np.maximum(first, second).astype(np.intc), values
        )

    @classmethod
    def join(cls, parts: Iterable[Entries]) -> Entries:
        none = cls(np.empty(0, np.intc), np.empty(0, np.intc), np.empty(0))
        return cls(*map(np.concatenate, zip(none, *parts, strict=True)))

    def take(self, selection: Indices | slice) -> Entries:
        return Entries(self.rows[selection], self.columns[selection], self.values[selection])

    def by_pieces(self, function: Callable[[Entries], Entries], context: Context) -> Entries:
        """For a function of each entry alone. Its temporary arrays then stay in the cache."""
        if len(self.values) <= _PIECE:
            return function(self)
        return Entries.join(context.map(function, map(self.take, spans(len(self.values), _PIECE))))

    def keys(self, p: int) -> Indices:
        return self.rows.astype(np.int64) * p + self.columns

    def unique(self, p: int) -> Entries:
        """Each pair once, by row and then by column."""
        return self.take(np.unique(self.keys(p), return_index=True)[1])

    def union(self, other: Entries, p: int) -> Entries:
        return Entries.join([self, other]).unique(p)

    def to_matrix(self, diagonal: Floats) -> sp.csr_array:
        own = np.arange(len(diagonal), dtype=np.intc)
        rows, columns = (
            np.concatenate([self.rows, self.columns, own]),
            np.concatenate([self.columns, self.rows, own]),
        )
        values = np.concatenate([self.values, self.values, diagonal])
        if len(values) > _QUICKER_SORTED:
            return sp.csr_array((values, (rows, columns)), shape=(len(own), len(own)))
        order = np.argsort(rows.astype(np.int64) * len(own) + columns)
        indptr = np.searchsorted(rows[order], np.arange(len(own) + 1)).astype(np.intc)
        return sp.csr_array((values[order], columns[order], indptr), shape=(len(own), len(own)))


class Mirrored(NamedTuple):
    """Both triangles in CSR form, with sorted rows."""

    indptr: Indices
    indices: Indices
    entry: Indices  # for each place here, the entry of the upper triangle that it shows
    above: Indices  # for each entry, its place in the upper triangle
    below: Indices  # and in the lower


class Pattern:
    """Pairs with row <= column, in row-major order."""

    def __init__(self, p: int, rows: Indices, columns: Indices) -> None:
        self.p, self.rows, self.columns = p, rows, columns

    @classmethod
    def from_keys(cls, p: int, keys: Indices) -> Pattern:
        rows = keys // p
        return cls(p, rows.astype(np.intc), (keys - rows * p).astype(np.intc))

    @classmethod
    def diagonal(cls, p: int) -> Pattern:
        return cls(p, np.arange(p, dtype=np.intc), np.arange(p, dtype=np.intc))

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def keys(self) -> Indices:
        return self.rows.astype(np.int64) * self.p + self.columns

    @cached_property
    def indptr(self) -> Indices:
        return np.searchsorted(self.rows, np.arange(self.p + 1, dtype=np.intc)).astype(np.intc)

    @cached_property
    def on_diagonal(self) -> Mask:
        return self.rows == self.columns

    @cached_property
    def mirrored(self) -> Mirrored:
        return Mirrored(*_mirror.mirror(self.indptr, self.columns))

    def take(self, selection: Mask | Indices) -> Pattern:
        return Pattern(self.p, self.rows[selection], self.columns[selection])

    def holds(self, keys: Indices) -> Mask:
        return self.keys[np.minimum(np.searchsorted(self.keys, keys), len(self) - 1)] == keys

    def total(self, values: Floats) -> float:
        """The sum over both triangles."""
        return float(2 * values.sum() - values[self.on_diagonal].sum())

    def matrix(self, values: Floats) -> sp.csr_array:
        full = self.mirrored
        return sp.csr_array((values[full.entry], full.indices, full.indptr), shape=(self.p, self.p))


class Symmetric(NamedTuple):
    pattern: Pattern
    values: Floats

    @classmethod
    def identity(cls, p: int) -> Symmetric:
        return cls(Pattern.diagonal(p), np.ones(p))

    @classmethod
    def from_matrix(cls, matrix: sp.sparray) -> Symmetric:
        upper = sp.triu(matrix, format="csr").sorted_indices().tocoo()
        return cls(Pattern(upper.shape[0], upper.row.astype(np.intc), upper.col.astype(np.intc)), upper.data)

    def matrix(self) -> sp.csr_array:
        return self.pattern.matrix(self.values)

    def pruned(self) -> Symmetric:
        kept = self.values != 0
        return self if kept.all() else Symmetric(self.pattern.take(kept), self.values[kept])

    def on(self, larger: Pattern) -> Floats:
        """The values on a pattern that contains this one."""
        values = np.zeros(len(larger))
        values[np.searchsorted(larger.keys, self.pattern.keys)] = self.values
        return values


def upper_keys(p: int, first: Indices, second: Indices) -> Indices:
    return np.minimum(first, second).astype(np.int64) * p + np.maximum(first, second)


def arrays_of(matrix: sp.csr_array | sp.csc_array) -> tuple[Indices, Indices, Floats]:
    """As the kernels take a compressed matrix."""
    return matrix.indptr, matrix.indices, matrix.data
