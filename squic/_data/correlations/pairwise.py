"""S from data with gaps: each correlation is of the samples that have both variables.

Each pair is centred and scaled on its own samples. That keeps a correlation within ±1, and a strong one far
more exact than a mean of products would. Each variance is of all the values of its variable.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from squic._base.context import Context, spans
from squic._base.messages import Message
from squic._base.pattern import Entries
from squic._base.types import Floats, Indices
from squic._covariance.source import LocalSource
from squic._data.observations import Observations
from squic._data.regression import means, variances
from squic._data.rows import map_rows, over_rows, read

_VALUES_A_READ = 2**19
_BYTES_A_TASK = 96 * _VALUES_A_READ
_TALLEST_TILE = 512
_CONSTANT = 1e-12  # of a variable's variance: on the shared samples it does not vary


class _Side(NamedTuple):
    """Rows with zeros at their gaps, and 1 where they have a value."""

    values: Floats
    squares: Floats
    seen: Floats

    @classmethod
    def of(cls, rows: Floats, weights: Floats | None = None) -> _Side:
        seen = ~np.isnan(rows)
        values = np.where(seen, rows, 0)
        if weights is None:
            return cls(values, values**2, seen.astype(float))
        return cls(values * weights, values**2 * weights, seen * weights)


@dataclass
class PairwiseCovariance(LocalSource):
    standard: Any  # rows of mean 0 and variance 1, with NaN at gaps
    standard_rows: Indices  # the row for each variable
    weights: Floats | None
    n_samples: int
    names: list[Hashable] | None
    mean: Floats
    scale: Floats
    variance: Floats

    @classmethod
    def of(cls, given: Observations, standardize: bool, context: Context) -> PairwiseCovariance:
        (p, n), light = given.shape, given.without_values()
        mean, variance, empty = np.hstack(over_rows(given.values, partial(_moments, light), context))
        if empty.any():  # prepare has made sure of some values in all
            cause = "{0} has no values in one of the folds or subsamples"
            remedies = ["leave it out", "use fewer {folds}"]
            raise ValueError(Message(cause, given.describe(int(empty.argmax())), remedies=remedies))
        if not np.isfinite(variance).all():
            raise ValueError(
                f"the variance of {given.describe(int(np.isfinite(variance).argmin()))} overflows: rescale it"
            )
        scale = np.sqrt(np.where((variance > 0) & standardize, variance, 1))
        standard = map_rows(given.values, partial(standardised, light), context)
        return cls(standard, np.arange(p), given.weights, n, given.names, mean, scale, variance / scale**2)

    @property
    def nbytes(self) -> int:
        return self.standard.nbytes if isinstance(self.standard, np.ndarray) else 0

    def entries(self, first: Indices, second: Indices, context: Context) -> Floats:
        def some(span: slice) -> Floats:
            return _correlations(self._side(first[span], self.weights), self._side(second[span]), np.vecdot)

        parts = context.map(some, spans(len(first), _VALUES_A_READ // (16 * self.n_samples)), _BYTES_A_TASK)
        return self._as_covariances(np.concatenate([np.empty(0), *parts]), first, second)

    def block(self, rows: Indices, columns: Indices, context: Context) -> Floats:
        out = np.empty((len(rows), len(columns)))

        def fill(down: slice) -> None:
            for across, tile in self._strip(rows[down], columns, context):
                out[down, across] = tile

        context.each(fill, spans(len(rows), self._height), _BYTES_A_TASK)
        return out

    def subset(self, variables: Indices) -> PairwiseCovariance:
        parts = ("standard_rows", "mean", "scale", "variance")
        return replace(self, names=None, **{part: getattr(self, part)[variables] for part in parts})

    def tiles(self, threshold: float, compression: Any, context: Context) -> Iterator[Entries]:
        return self.neighbours(np.arange(self.p), threshold, context)

    def neighbours(self, variables: Indices, threshold: float, context: Context) -> Iterator[Entries]:
        order = np.concatenate([variables, np.setdiff1d(np.arange(self.p), variables)])

        def screen(task: tuple[slice, slice]) -> Entries:
            rows, columns, parts = order[task[0]], order[task[1]], []
            for across, tile in self._strip(rows, columns, context):
                above_diagonal = task[0].start - task[1].start - across.start + 1
                first, second = np.nonzero(np.triu(abs(tile) > threshold, above_diagonal))
                parts.append(Entries.of(rows[first], columns[across][second], tile[first, second]))
            return Entries.join(parts)

        strips = spans(len(variables), self._height)
        tasks = [(down, across) for down in strips for across in spans(self.p, 4 * self._height, down.start)]
        context.progress.begin("screen", len(tasks))
        for entries in context.map(screen, tasks, _BYTES_A_TASK):
            context.progress.advance(1)
            yield entries

    @property
    def _height(self) -> int:
        return int(np.clip(_VALUES_A_READ // self.n_samples, 8, _TALLEST_TILE))

    def _side(self, variables: Indices, weights: Floats | None = None) -> _Side:
        return _Side.of(read(self.standard, self.standard_rows[variables]), weights)

    def _strip(self, rows: Indices, columns: Indices, context: Context) -> Iterator[tuple[slice, Floats]]:
        left = self._side(rows, self.weights)
        for across in spans(len(columns), self._height):
            context.poll()
            tile = _correlations(left, self._side(columns[across]), np.inner)
            yield across, self._as_covariances(tile, rows[:, None], columns[across])

    def _as_covariances(self, correlations: Floats, first: Indices, second: Indices) -> Floats:
        correlations[first == second] = 1
        return correlations * (np.sqrt(self.variance[first]) * np.sqrt(self.variance[second]))


def standardised(given: Observations, rows: Floats) -> Floats:
    left = given.residuals(rows)
    variance = variances(left, given.weights)
    return left / np.sqrt(np.where(variance > 0, variance, 1))


def _moments(given: Observations, rows: Floats) -> Floats:
    with np.errstate(over="ignore", invalid="ignore"):
        moments = means(rows, given.weights), variances(given.residuals(rows), given.weights)
    return np.hstack([*moments, np.isnan(rows).all(axis=1, keepdims=True)]).T


def _correlations(x: _Side, y: _Side, dot: Callable[[Floats, Floats], Floats]) -> Floats:
    """Pearson's formula, each sum over the shared samples. It is 0 where either does not vary on them."""
    count, sum_x, sum_y = dot(x.seen, y.seen), dot(x.values, y.seen), dot(x.seen, y.values)
    spread_x = count * dot(x.squares, y.seen) - sum_x**2
    spread_y = count * dot(x.seen, y.squares) - sum_y**2
    varies = np.minimum(spread_x, spread_y) > _CONSTANT * count**2
    covariance = count * dot(x.values, y.values) - sum_x * sum_y
    return np.clip(covariance / np.sqrt(np.where(varies, spread_x * spread_y, np.inf)), -1, 1)
