"""S − B Bᵀ, the covariance that the factors leave, as a source for the ordinary solvers."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from squic._base.context import Context, spans
from squic._base.memory import require_memory
from squic._base.pattern import Entries
from squic._base.types import Floats, Indices
from squic._covariance.source import Compression, LocalSource, Source
from squic._covariance.sources.given import GivenCovariance
from squic._covariance.sources.samples import Samples
from squic._models.latent.low_rank import largest_difference

_SMALL = 1000  # variables, for which S is always kept
_TILE = 512
_VALUES_A_READ = 2**18
_MARGIN = 0.1  # of the threshold: how far B Bᵀ may drift before S is searched again


class _Shortlist(NamedTuple):
    """S at every pair where the remainder for `root` is above `floor` in size."""

    entries: Entries
    root: Floats
    floor: float


class Moments:
    """S in the form that suits many products and many screens: dense if that is small, and else as rows."""

    def __init__(self, source: Source, context: Context) -> None:
        p, n = source.p, source.n_samples or source.p
        self._everyone, self._held = np.arange(p, dtype=np.intc), None
        self.shortlist = _Shortlist(Entries.join([]), np.empty((p, 0)), np.inf)
        has_rows = isinstance(source, Samples)
        worthwhile = (p <= max(_SMALL, 2 * n) or not has_rows) and 32 * p * p <= context.memory
        if worthwhile or not isinstance(source, LocalSource):
            require_memory(16 * p * p, context.memory, "The dense S of data on a cluster")
            self._held = source.block(self._everyone, self._everyone, context)
            source = GivenCovariance(
                self._held, self._everyone, source.n_samples, source.names, np.ones(p), source.variance
            )
        elif isinstance(source, Samples) and 32 * p * n <= context.memory:
            self._held = source.read(self._everyone)
        self.source: LocalSource = source
        self.context = context.within(context.memory - (0 if self._held is None else self._held.nbytes))

    def multiply(self, vectors: Floats) -> Floats:
        source, everyone = self.source, self._everyone
        if not isinstance(source, Samples):
            if self._held is not None:
                return self._held @ vectors
            strips = spans(source.p, _VALUES_A_READ // source.p)
            return np.vstack([source.block(everyone[s], everyone, self.context) @ vectors for s in strips])

        def rows(span: slice) -> Floats:
            return source.read(everyone[span]) if self._held is None else self._held[span]

        strips = spans(source.p, _VALUES_A_READ // source.n_samples)
        inner = sum(self.context.map(lambda span: rows(span).T @ vectors[span], strips))
        return np.vstack(list(self.context.map(lambda span: rows(span) @ inner, strips)))


class Remainder(LocalSource):
    def __init__(self, whole: Source, root: Floats, moments: Moments | None = None) -> None:
        """`moments` keeps a shortlist from one screen to the next. A subset of the variables has none."""
        self._whole, self._root, self._moments = whole, root, moments
        self.n_samples, self.names, self.mean, self.scale = (
            whole.n_samples,
            whole.names,
            whole.mean,
            whole.scale,
        )
        self.variance = whole.variance - np.einsum("ij,ij->i", root, root)

    def subset(self, variables: Indices) -> Remainder:
        assert isinstance(self._whole, LocalSource)
        return Remainder(self._whole.subset(variables), self._root[variables])

    def entries(self, first: Indices, second: Indices, context: Context) -> Floats:
        return self._whole.entries(first, second, context) - self._explained(first, second)

    def block(self, rows: Indices, columns: Indices, context: Context) -> Floats:
        return self._whole.block(rows, columns, context) - self._root[rows] @ self._root[columns].T

    def tiles(self, threshold: float, compression: Compression | None, context: Context) -> Iterator[Entries]:
        if self._moments is None:
            yield from self._search(threshold, context)
            return
        listed, root, floor = self._moments.shortlist
        if floor + largest_difference(root, self._root) <= threshold:
            found = listed._replace(values=listed.values - self._explained(listed.rows, listed.columns))
            yield found.take(abs(found.values) > threshold)
            return
        floor, parts = (1 - _MARGIN) * threshold, []
        for part in self._search(floor, context):
            parts.append(part._replace(values=part.values + self._explained(part.rows, part.columns)))
            yield part.take(abs(part.values) > threshold)
        self._moments.shortlist = _Shortlist(Entries.join(parts), self._root, floor)

    def neighbours(self, variables: Indices, threshold: float, context: Context) -> Iterator[Entries]:
        chosen = np.isin(np.arange(self.p), variables)
        return (
            part.take(chosen[part.rows] | chosen[part.columns]) for part in self._search(threshold, context)
        )

    def _search(self, threshold: float, context: Context) -> Iterator[Entries]:
        def search(tile: tuple[Indices, Indices]) -> Entries:
            values = self.block(*tile, context.for_task())
            down, across = np.divmod(np.flatnonzero(abs(values) > threshold), values.shape[1])
            found = Entries(tile[0][down], tile[1][across], values[down, across])
            return found.take(found.rows < found.columns)

        parts = np.split(np.arange(self.p, dtype=np.intc), range(_TILE, self.p, _TILE))
        tiles = ((rows, columns) for k, rows in enumerate(parts) for columns in parts[k:])
        return context.map(search, tiles, 32 * _TILE**2)

    def _explained(self, first: Indices, second: Indices) -> Floats:
        root, values = self._root, np.empty(len(first))
        for span in spans(len(first), _VALUES_A_READ // (root.shape[1] + 1)):
            values[span] = np.einsum("ij,ij->i", root[first[span]], root[second[span]])
        return values
