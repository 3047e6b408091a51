"""The penalty on all the entries of Θ, in a form that stays sparse."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from squic._base.pattern import Entries, Pattern, upper_keys
from squic._base.types import Floats, Indices
from squic._penalty.coupled import Coupled
from squic._penalty.separable import Separable
from squic._penalty.term import Term


class Link(NamedTuple):
    """How the variables of several sets, listed set after set, are coupled."""

    kind: type[Coupled]
    between: float
    sets: int


@dataclass(frozen=True)
class Weights:
    """Λ for p variables: `level` off the diagonal, except at `keys`. Infinity forces a zero."""

    level: float
    diagonal: Floats
    keys: Indices  # row * p + column for row < column, ascending
    values: Floats
    ridge: float = 0.0
    positive: bool = False  # whether Θ_ij <= 0 off the diagonal
    link: Link | None = None

    @classmethod
    def of(cls, level: float, diagonal: Floats, first: Indices, second: Indices, values: Floats) -> Weights:
        """From exceptions in any order, each pair once."""
        keys = upper_keys(len(diagonal), first, second)
        order = np.argsort(keys)
        return cls(level, diagonal, keys[order], values[order])

    @property
    def sets(self) -> int:
        return self.link.sets if self.link else 1

    @property
    def threshold(self) -> float:
        """An ordinary pair stays at zero while no gradient of it is larger than this."""
        return self.level + (self.link.between * self.link.kind.reach(self.sets) if self.link else 0)

    def at(self, rows: Indices, columns: Indices) -> Floats:
        """Λ at pairs with row <= column."""
        found = np.where(rows == columns, self.diagonal[rows], self.level)
        if len(self.keys):
            keys = rows.astype(np.int64) * len(self.diagonal) + columns
            place = np.minimum(np.searchsorted(self.keys, keys), len(self.keys) - 1)
            found = np.where(self.keys[place] == keys, self.values[place], found)
        return found

    def term(self, pairs: Entries | Pattern, units: Floats | float = 1.0) -> Term:
        """The penalty at `pairs`, for entries of Θ that have been multiplied by `units`."""
        off_diagonal = pairs.rows != pairs.columns
        own = Separable(
            self.at(pairs.rows, pairs.columns) / units,
            np.full(len(off_diagonal), self.ridge) / units / units if self.ridge else None,
            np.where(off_diagonal, 0, np.inf) if self.positive else None,
        )
        if self.link is None:
            return own
        return self.link.kind(own, off_diagonal * self.link.between / units, self.sets)

    def variance_alone(self, variance: Floats) -> Floats:
        """W_ii = 1 / Θ_ii for a variable without edges: the root of W_ii = S_ii + Λ_ii + ridge / W_ii."""
        linear = variance + self.diagonal
        return (linear + np.hypot(linear, 2 * np.sqrt(self.ridge))) / 2 if self.ridge else linear

    def part(self, variables: Indices, exceptions: Entries) -> Weights:
        """For some variables, given their exceptions in their own numbering."""
        own = Weights.of(self.level, self.diagonal[variables], *exceptions)
        return replace(self, diagonal=own.diagonal, keys=own.keys, values=own.values)

    def linked(self, link: Link) -> Weights:
        """The same penalty in each of several sets."""
        p, starts = len(self.diagonal), len(self.diagonal) * np.arange(link.sets)[:, None]
        rows, columns = ((starts + index).ravel() for index in np.divmod(self.keys, p))
        diagonal, values = np.tile(self.diagonal, link.sets), np.tile(self.values, link.sets)
        return replace(self, diagonal=diagonal, keys=rows * len(diagonal) + columns, values=values, link=link)
