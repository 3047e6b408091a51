"""Several sources of the same variables as one, whose S is block diagonal."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np

from squic._base.context import Context
from squic._base.pattern import Entries
from squic._base.types import Floats, Indices
from squic._covariance.source import LocalSource, Source

_BLOCK_FROM = 0.05  # the share of all pairs from which one matrix product beats a dot product for each


class Stack(LocalSource):
    """Variable i of set s is variable s·p + i here, and variable `places[s, i]` of `parts[s]`."""

    def __init__(self, parts: Sequence[Source], labels: Sequence[Hashable], places: Indices) -> None:
        self.parts, self.labels, self.places, self.names = parts, labels, places, None
        self.mean, self.scale, self.variance = (
            np.concatenate([getattr(part, moment)[own] for part, own in zip(parts, places, strict=True)])
            for moment in ("mean", "scale", "variance")
        )
        counts = [part.n_samples or 0 for part in parts]
        self.n_samples = sum(counts) - len(counts) + 1 if all(counts) else None  # each loses one to its mean

    def describe(self, variable: int) -> str:
        s, own = divmod(int(variable), self.places.shape[1])
        return f"{self.parts[s].describe(self.places[s, own])} of set {self.labels[s]!r}"

    def entries(self, first: Indices, second: Indices, context: Context) -> Floats:
        values, p = np.zeros(len(first)), self.places.shape[1]
        for s, (part, places) in enumerate(zip(self.parts, self.places, strict=True)):
            own = np.flatnonzero((first // p == s) & (second // p == s))
            rows, columns = first[own] - s * p, second[own] - s * p
            if len(own) > _BLOCK_FROM * p * p and 8 * p * p < context.memory / 4:
                values[own] = part.block(places, places, context)[rows, columns]
            else:
                values[own] = part.entries(places[rows], places[columns], context)
        return values

    def block(self, rows: Indices, columns: Indices, context: Context) -> Floats:
        pairs = np.repeat(rows, len(columns)), np.tile(columns, len(rows))
        return self.entries(*pairs, context).reshape(len(rows), len(columns))

    def subset(self, variables: Indices) -> Stack:
        """Needs the same variables of each set, set after set."""
        return Stack(self.parts, self.labels, self.places[:, variables[: len(variables) // len(self.parts)]])

    def tiles(self, *_: Any) -> Iterator[Entries]:
        raise NotImplementedError("each set is screened on its own")

    def neighbours(self, *_: Any) -> Iterator[Entries]:
        return self.tiles()
