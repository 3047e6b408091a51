"""A graph as atoms, the parts that no clique separates. Its likelihood is a product over them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from squic._base.pattern import Entries, Pattern
from squic._base.types import Floats, Indices
from squic._selection.refit import _atoms


class Atom(NamedTuple):
    """Both triangles in CSR form. The first `shared` variables are the clique that joins it to the rest."""

    variables: Indices
    shared: int
    indptr: Indices
    indices: Indices
    values: Floats
    mirror: Indices  # for each entry, the place of its transpose

    @property
    def rows(self) -> Indices:
        return np.repeat(np.arange(len(self.variables)), self.indptr[1:] - self.indptr[:-1])

    @classmethod
    def side_by_side(cls, atoms: Sequence[Atom]) -> Atom:
        """One graph with a component for each, in which a variable that they share stands several times."""
        variables, _, indptrs, indices, values, mirrors = zip(*atoms, strict=True)
        sizes, lengths = (np.array(list(map(len, parts)), np.intc) for parts in (variables, values))
        first_variable, first_place = (counts.cumsum(dtype=np.intc) - counts for counts in (sizes, lengths))
        ends = np.concatenate([indptr[1:] for indptr in indptrs]) + first_place.repeat(sizes)
        return cls(
            np.concatenate(variables),
            0,
            np.insert(ends, 0, 0),
            np.concatenate(indices) + first_variable.repeat(lengths),
            np.concatenate(values),
            np.concatenate(mirrors) + first_place.repeat(lengths),
        )


class Decomposition:
    """The graph renumbered by a maximum cardinality search, with each variable's `earlier` neighbours."""

    def __init__(self, p: int, edges: Entries) -> None:
        """Needs the edges in row-major order."""
        full = Pattern(p, edges.rows, edges.columns).mirrored
        self._order, number = _atoms.search_order(full.indptr, full.indices), np.empty(p, dtype=np.intc)
        number[self._order] = np.arange(p)
        renumbered = Entries.of(number[edges.rows], number[edges.columns], edges.values)
        self.earlier, later, self.values = renumbered.take(
            np.argsort(renumbered.columns.astype(np.int64) * p + renumbered.rows)
        )
        self.indptr = np.searchsorted(later, np.arange(p + 1)).astype(np.intc)
        self._first, self._starts, self._separators = _atoms.split(self.indptr, self.earlier)
        alone = np.bincount(self._first)[self._first] == 1
        self.simplicial = np.flatnonzero(alone).astype(np.intc)  # their earlier neighbours are a clique
        self._others = np.flatnonzero(~alone).astype(np.intc)

    def atoms(self) -> Iterator[Atom]:
        """Those that are more than a simplicial variable."""
        if not len(self._others):
            return
        grouped = self._others[np.argsort(self._first[self._others], kind="stable")]
        place = np.full(len(self._order), -1, dtype=np.intc)
        for own in np.split(grouped, np.flatnonzero(np.diff(self._first[grouped])) + 1):
            separator = self._separators[self._starts[own[0]] : self._starts[own[0] + 1]]
            members = np.concatenate([separator, own])
            graph = _atoms.induced(self.indptr, self.earlier, self.values, members, place)
            yield Atom(self._order[members], len(separator), *graph)
