"""What every screen is asked, and what it answers."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from squic._base.context import Context
from squic._base.pattern import Entries
from squic._base.types import Floats, Indices, Mask
from squic._covariance.source import Source


class Budget(NamedTuple):
    """What the caller does with each entry, and how it calls the threshold."""

    bytes_each: int
    argument: str
    threshold_share: float = 1.0  # the screen's threshold over the argument's value

    def capacity(self, context: Context) -> int:
        return min(context.memory // self.bytes_each, 2**29)


class Request(NamedTuple):
    """Find at least the share `recall` of the entries of S above `level`, and keep any above `threshold`."""

    level: float
    budget: Budget
    recall: float = 1.0
    seed: int = 0
    penalty_at: Callable[[Indices, Indices], Floats] | None = None  # where some pairs have a higher level

    @property
    def threshold(self) -> float:
        return self.budget.threshold_share * self.level

    def counts(self, entries: Entries) -> Mask:
        """Which entries the recall is a share of."""
        large = abs(entries.values) > self.level
        if self.penalty_at is not None:
            large &= abs(entries.values) > self.penalty_at(entries.rows, entries.columns)
        return large


class Screened(NamedTuple):
    entries: Entries  # exact in float64, each pair once
    recall: float  # a lower bound; 1 only if no entry above the level is missing


Screen = Callable[[Source, Request, Context], Screened]
