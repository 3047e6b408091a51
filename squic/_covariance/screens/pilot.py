"""A first look at S, from which the inexact screens choose their parameters and predict their cost.

Costs are in nanoseconds of one core. They come from a model, not a clock, so that a seed fixes the answer.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from squic._base.context import Context
from squic._base.pattern import Entries
from squic._base.types import Floats, Indices
from squic._covariance.screens.deterministic import check_room
from squic._covariance.screens.recall import Columns, ExactColumns, columns_to_check
from squic._covariance.screens.screen import Request
from squic._covariance.source import Source
from squic._covariance.tiles.kernels import chosen_kernel, pair_cost
from squic._covariance.tiles.schedule import by_falling_variance

_ORDINARY_ROWS = 256
_ENOUGH_ENTRIES = 200


class Ordinary(NamedTuple):
    """A random block of S, with 0 for any entry of the diagonal."""

    covariances: Floats
    correlations: Floats


class Pilot:
    def __init__(self, source: Source, request: Request, context: Context) -> None:
        check_room(source, request.threshold, request.budget, context)
        self.source, self.request, self.context = source, request, context
        self.rng = np.random.default_rng(request.seed)
        self.exact = ExactColumns(source, request, self.rng, context)
        self.deviation = np.sqrt(source.variance)
        self.large, self._columns = Entries.join([]), 0  # the large entries of that many columns

    def learn(self, columns: Columns) -> None:
        self.large = self.large.union(columns.entries, self.source.p)
        self._columns += len(columns.variables)

    def explore(self) -> None:
        """Draw columns until they hold enough large entries, or have cost a sixteenth of the exact screen."""
        self.learn(self.exact.draw(256))
        while len(self.large.values) < _ENOUGH_ENTRIES and (left := self.source.p // 32 - self._columns) > 0:
            self.learn(self.exact.draw(min(3 * self._columns, left)))

    @cached_property
    def able(self) -> Indices:
        """The variables whose variance allows an entry above the threshold."""
        return np.sort(by_falling_variance(self.source.variance, self.request.threshold))

    @cached_property
    def ordinary(self) -> Ordinary:
        rows, columns = self.rng.choice(self.able, size=(2, _ORDINARY_ROWS))
        values = np.where(rows[:, None] == columns, 0, self.source.block(rows, columns, self.context))
        return Ordinary(values, values / np.outer(self.deviation[rows], self.deviation[columns]))

    @property
    def column_cost(self) -> float:
        """Of one exact column."""
        return len(self.able) * pair_cost(self.source.n_samples or 0, chosen_kernel())

    @property
    def check_cost(self) -> float:
        """Of measuring the recall."""
        return self.column_cost * columns_to_check(
            self.source.p, self.exact.expected_large, self.request.recall
        )


def exact_cost(source: Source, threshold: float) -> float:
    """Of the exact screen, which passes over the pairs whose variances are too small."""
    deviation = np.sort(np.sqrt(source.variance[source.variance > 0]))
    pairs = (len(deviation) - np.searchsorted(deviation, threshold / deviation)).sum() / 2
    return float(pairs) * pair_cost(source.n_samples or 0, chosen_kernel())
