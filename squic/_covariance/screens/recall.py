"""How much an inexact screen has missed, measured on exact columns of S that it was not tuned on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv

from squic._base.context import Context
from squic._base.pattern import Entries
from squic._base.types import Indices
from squic._covariance.screens.deterministic import collect
from squic._covariance.screens.screen import Request
from squic._covariance.source import Source

_CONFIDENCE = 0.99
# The misses that the sample would show if the recall were just at its target. With 20, up to 9 pass.
_EVIDENCE = 20
_FEWEST_COLUMNS = 400  # entries in large groups are missed together, so it takes many columns to see them


class Columns(NamedTuple):
    """Some variables, and every large entry of S in their columns."""

    variables: Indices
    entries: Entries


class Recall(NamedTuple):
    estimate: float
    bound: float  # from below; 1 only if every column of S was checked


class ExactColumns:
    """Columns of S in a random order, each drawn once: first for a pilot, then for the check."""

    def __init__(self, source: Source, request: Request, rng: np.random.Generator, context: Context) -> None:
        self._source, self._request, self._context = source, request, context
        self._unseen: Indices = rng.permutation(source.p).astype(np.intc)
        self._check = Columns(self._unseen[:0], Entries.join([]))
        self._known = Entries.join([])
        self._near = self._known, self._unseen, self._known  # what a screen had found in the drawn columns

    def draw(self, count: int) -> Columns:
        variables, self._unseen = np.sort(self._unseen[:count]), self._unseen[count:]
        source, level = self._source, self._request.level
        parts = source.neighbours(variables, level, self._context) if len(variables) else []
        entries = collect(parts, source.p, level, self._request.budget, self._context).unique(source.p)
        self._known = self._known.union(entries, source.p)
        return Columns(variables, entries.take(self._request.counts(entries)))

    @property
    def expected_large(self) -> float:
        """The number of large entries in all of S, judged by the columns drawn so far."""
        seen = self._request.counts(self._known).sum()
        return float(seen / (1 - (len(self._unseen) / self._source.p) ** 2)) if seen else 0.0

    def recall(self, found: Entries, patience: int = 0, clump: float = 1.0) -> Recall:
        """The share of the large entries that `found` holds, once `completed`.

        The sample grows until it could show the recall that was asked for. If it leaves that open, it is
        doubled, up to `patience` times. Later calls reuse it: a screen that adds entries until it passes is
        tested in a fixed sequence, which costs no confidence. `clump` is the least number of misses in one
        column that the bound must allow for.
        """
        p, target, large = self._source.p, self._request.recall, int(self._request.counts(found).sum())
        # A screen that found little is no reason to check every column.
        needed = columns_to_check(p, max(large, self.expected_large / 2) / clump, target)
        for doublings in range(patience + 1):
            self._extend_check(needed << doublings)
            recall = self._measure(found, large, clump)
            if not recall.bound < target < recall.estimate:
                break
        return recall

    def completed(self, found: Entries) -> Entries:
        """`found`, and what it missed in the columns that were drawn."""
        return Entries.join([found, self._absent(self._known, found)])

    def retire_check(self) -> Columns:
        """Give up the columns of the check, for tuning. The next check draws others."""
        retired, self._check = self._check, Columns(self._unseen[:0], Entries.join([]))
        return retired

    def _extend_check(self, size: int) -> None:
        missing = size - len(self._check.variables)
        # A pass over Y for a few more columns would cost more than it tells.
        if missing > len(self._check.variables) / 4:
            more = self.draw(missing)
            self._check = Columns(
                np.concatenate([self._check.variables, more.variables]),
                self._check.entries.union(more.entries, self._source.p),
            )

    def _measure(self, found: Entries, large: int, clump: float) -> Recall:
        if len(self._unseen) == 0:
            return Recall(1.0, 1.0)
        p, checked = self._source.p, self._check.variables
        missed = self._absent(self._check.entries, found)
        counts = np.bincount(np.concatenate([missed.rows, missed.columns]), minlength=p)[checked]
        seen = int(counts.sum())
        # Misses that share a column are one piece of evidence. Poisson's bound applies to such clumps.
        clump = max(float(counts @ counts) / max(seen, 1), clump)
        most = clump * float(gammaincinv(seen / clump + 1, _CONFIDENCE))
        each = p / (2 * len(checked))  # an entry lies in two columns
        return Recall(large / max(large + seen * each, 1), large / (large + most * each))

    def _absent(self, entries: Entries, found: Entries) -> Entries:
        """For `entries` of the columns that were drawn."""
        p, drawn = self._source.p, np.ones(self._source.p, dtype=bool)
        drawn[self._unseen] = False
        if self._near[0] is not found or self._near[1] is not self._unseen:
            in_drawn = found.by_pieces(
                lambda piece: piece.take(np.flatnonzero(drawn.take(piece.rows) | drawn.take(piece.columns))),
                self._context,
            )
            self._near = found, self._unseen, in_drawn
        near = self._near[2]
        return entries.take(~np.isin(entries.keys(p), near.keys(p)))


def columns_to_check(p: int, large: float, target: float) -> int:
    """How many columns can show a recall of `target`, where S has that many `large` entries."""
    share = _EVIDENCE / max(2 * large * (1 - target), _EVIDENCE)
    return min(max(int(share * p), _FEWEST_COLUMNS), p)
