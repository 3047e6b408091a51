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
_CROWDED = 64  # above one suspect in this many pairs, the whole tile is cheaper than each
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
            return cls(values, values**2, seen.astype(rows.dtype))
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
            for across in spans(len(columns), self._height):
                context.poll()
                out[down, across] = self._tile(rows[down], columns[across])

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
            rows, left = order[task[0]], self._side(order[task[0]], self.weights, np.float32)
            tiles = spans(task[1].stop, self._height, task[1].start)
            return Entries.join(
                self._screen_tile(left, rows, order[across], task[0].start - across.start, threshold, context)
                for across in tiles
            )

        strips = spans(len(variables), self._height)
        tasks = [(down, across) for down in strips for across in spans(self.p, 4 * self._height, down.start)]
        context.progress.begin("screen", len(tasks))
        for entries in context.map(screen, tasks, _BYTES_A_TASK):
            context.progress.advance(1)
            yield entries

    @property
    def _height(self) -> int:
        return int(np.clip(_VALUES_A_READ // self.n_samples, 8, _TALLEST_TILE))

    def _side(self, variables: Indices, weights: Floats | None = None, dtype: Any = float) -> _Side:
        rows = read(self.standard, self.standard_rows[variables]).astype(dtype, copy=False)
        return _Side.of(rows, None if weights is None else (weights / weights.mean()).astype(dtype))

    def _tile(self, rows: Indices, columns: Indices) -> Floats:
        correlations = _correlations(self._side(rows, self.weights), self._side(columns), np.inner)
        return self._as_covariances(correlations, rows[:, None], columns)

    def _screen_tile(
        self, left: _Side, rows: Indices, columns: Indices, diagonal: int, threshold: float, context: Context
    ) -> Entries:
        """The large entries above the tile's `diagonal`. Only what float32 cannot rule out is computed."""
        context.poll()
        bounds = _size_bounds(left, self._side(columns, dtype=np.float32))
        passed = self._as_covariances(bounds, rows[:, None], columns) > threshold
        first, second = np.nonzero(np.triu(passed, diagonal + 1))
        if len(first) > passed.size // _CROWDED:
            values = self._tile(rows, columns)[first, second]
        else:
            values = self.entries(rows[first], columns[second], context.for_task())
        return Entries.of(rows[first], columns[second], values).take(abs(values) > threshold)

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


def _pearson(x: _Side, y: _Side, dot: Callable[[Floats, Floats], Floats]) -> tuple[Floats, ...]:
    """Over the shared samples: the covariance, the two variances, and the two means."""
    share = 1 / np.maximum(dot(x.seen, y.seen), 1e-30)
    mean_x, mean_y = share * dot(x.values, y.seen), share * dot(x.seen, y.values)
    variance_x = share * dot(x.squares, y.seen) - mean_x**2
    variance_y = share * dot(x.seen, y.squares) - mean_y**2
    return share * dot(x.values, y.values) - mean_x * mean_y, variance_x, variance_y, mean_x, mean_y


def _correlations(x: _Side, y: _Side, dot: Callable[[Floats, Floats], Floats]) -> Floats:
    """0 where either variable is constant on the shared samples."""
    covariance, variance_x, variance_y, _, _ = _pearson(x, y, dot)
    varies = np.minimum(variance_x, variance_y) > _CONSTANT
    return np.clip(covariance / np.sqrt(np.where(varies, variance_x * variance_y, np.inf)), -1, 1)


def _size_bounds(x: _Side, y: _Side) -> Floats:
    """No less than the size of each correlation, from rows in float32.

    A sum is wrong by at most n eps of its terms' sizes. While a mean is within a standard deviation of zero,
    the subtractions lose little more.
    """
    covariance, variance_x, variance_y, mean_x, mean_y = _pearson(x, y, np.inner)
    trusted = np.minimum(variance_x - mean_x**2, variance_y - mean_y**2) > _CONSTANT
    sizes = np.where(trusted, abs(covariance) / np.sqrt(np.where(trusted, variance_x * variance_y, 1)), 1)
    return sizes + 16 * (x.values.shape[1] + 4) * np.finfo(np.float32).eps
