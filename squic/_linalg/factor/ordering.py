"""A fill-reducing order of the variables, and the fill that it leaves."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from squic._base.context import Context
from squic._base.memory import shortage
from squic._base.messages import Message
from squic._base.pattern import Pattern
from squic._base.types import Indices
from squic._linalg.factor import _minimum_degree, _symbolic
from squic._linalg.factor.base import SMALLER, entry_limit


class Fill(NamedTuple):
    """The factor of a pattern in some order, column by column."""

    order: Indices
    parents: Indices  # in the elimination tree
    counts: Indices  # of the entries below the diagonal

    @classmethod
    def of(cls, pattern: Pattern, order: Indices, bytes_an_entry: int, context: Context) -> Fill:
        """Raises MemoryError if the factor does not fit."""
        full, limit = pattern.mirrored, entry_limit(context.memory, bytes_an_entry)
        fill = cls(order, *_symbolic.elimination_tree(full.indptr, full.indices, order, limit))
        if fill.entries > limit:
            raise too_much_fill(pattern.p, context)
        return fill

    @property
    def entries(self) -> int:
        return int(self.counts.sum())

    @property
    def operations(self) -> float:
        return float(np.square(self.counts, dtype=float).sum())


def minimum_degree(pattern: Pattern, context: Context) -> Indices:
    """The approximate minimum degree order, with the hubs last: they would make it quadratic."""
    full = pattern.mirrored
    degree = np.diff(full.indptr)
    is_hub = degree > max(16, 5 * np.sqrt(pattern.p))
    hubs = np.flatnonzero(is_hub)
    rest = _minimum_degree.elimination_order(full.indptr, full.indices, is_hub.view(np.uint8), context.poll)
    return np.concatenate([rest, hubs[np.argsort(degree[hubs], kind="stable")]], dtype=np.intc)


def too_much_fill(p: int, context: Context) -> MemoryError:
    cause = Message("the factor of a component of {0:,} variables needs more memory", p, remedies=SMALLER)
    return MemoryError(shortage(cause, context.memory))
