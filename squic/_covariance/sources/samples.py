"""S from a p x n array that is dense, memory-mapped or sparse, and is read a block of rows at a time."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
import scipy.sparse as sp

from squic._base.context import Context, spans
from squic._base.messages import Message
from squic._base.pattern import Entries
from squic._base.types import Floats, Indices
from squic._covariance.hashing.schedule import LocalIndex
from squic._covariance.source import Compression, LocalSource
from squic._covariance.sources import _rows
from squic._covariance.tiles import schedule
from squic._covariance.tiles.kernels import chosen_kernel

_VALUES_A_READ = 2**19
_VALUES_IN_CACHE = 2**15
_BYTES_A_READ = 32 * _VALUES_A_READ  # with room for the rest of the work
_FLOPS_A_TASK = 2**23
# A small S is held whole if that is cheaper than rounding its rows, or if so much of it is large that the
# solver will ask for the rest.
_ALWAYS_HELD = 128
_EVER_HELD = 1024
_CROWDED_SHARE = 0.03
_GLANCE = 24  # rows


@dataclass
class Samples(LocalSource):
    data: Any  # never modified
    data_rows: Indices  # the row of `data` for each variable
    data_mean: Floats  # by row of `data`
    n_samples: int
    names: list[Hashable] | None
    scale: Floats
    variance: Floats
    has_rows = True

    @classmethod
    def measure(
        cls,
        data: Any,
        standardize: bool,
        context: Context,
        names: list[Hashable] | None = None,
        sample_names: Sequence[Hashable] | None = None,
    ) -> Samples:
        """Take the moments of every row, and refuse data that is not finite."""
        p, n = data.shape
        parts = context.map(
            lambda span: _rows.moments(_dense(data[span])), spans(p, _values_a_copy(data) // n), _BYTES_A_READ
        )
        mean, variance = np.concatenate(list(parts), axis=1)
        samples = cls(data, np.arange(p, dtype=np.intc), mean, n, names, np.ones(p), variance)
        if not np.isfinite(variance).all():
            raise ValueError(samples._explain_not_finite(int(np.argmin(np.isfinite(variance))), sample_names))
        return samples.standardised() if standardize else samples

    def __post_init__(self) -> None:
        self.mean = self.data_mean[self.data_rows]
        self._held: Floats | None = None  # all of S

    def standardised(self) -> Samples:
        varies = self.variance > 0
        return replace(
            self, scale=np.where(varies, np.sqrt(self.variance), 1.0), variance=varies.astype(float)
        )

    @property
    def rows_a_read(self) -> int:
        """So few that they stay in cache, unless each read has a price of its own, as from Dask."""
        in_place = is_directly_readable(self.data)
        return max((_VALUES_IN_CACHE if in_place else _values_a_copy(self.data)) // self.n_samples, 1)

    def read(self, variables: Indices) -> Floats:
        data, rows = self.data, self.data_rows[variables]
        if not is_directly_readable(data):
            data, rows = _dense(data[rows]), np.arange(len(rows), dtype=np.intc)
        return _rows.centred(
            data, rows, self.mean[variables], 1 / (self.scale[variables] * np.sqrt(self.n_samples))
        )

    def products(self, first: Indices, second: Indices) -> Floats:
        left, right = self.data_rows.take(first), self.data_rows.take(second)
        if is_directly_readable(self.data):
            values = _rows.covariances(self.data, self.data_mean, left, right)
        else:
            values = self._gathered_covariances(left, right)
        return values / (self.scale.take(first) * self.scale.take(second))

    def entries(self, first: Indices, second: Indices, context: Context) -> Floats:
        if self._held is not None:
            return self._held[first, second]
        tasks = spans(len(first), _FLOPS_A_TASK // (self.n_samples + 64))
        parts = context.map(lambda span: self.products(first[span], second[span]), tasks, _BYTES_A_READ)
        return np.concatenate([np.empty(0), *parts])

    def block(self, rows: Indices, columns: Indices, context: Context) -> Floats:
        if self._held is not None:
            return self._held.take(rows, 0).take(columns, 1)
        if 100 * len(rows) * self.n_samples <= context.memory and np.array_equal(rows, columns):
            return self._square(rows, context)
        out = np.empty((len(rows), len(columns)))
        height = int(np.clip(min(_VALUES_A_READ, context.memory // 160) // (3 * self.n_samples), 16, 256))

        def fill(down: slice) -> None:
            left = self.read(rows[down])
            for across in spans(len(columns), 2 * height):
                context.poll()
                out[down, across] = left @ self.read(columns[across]).T

        context.each(fill, spans(len(rows), height), _BYTES_A_READ)
        return out

    def subset(self, variables: Indices) -> Samples:
        part = replace(
            self,
            data_rows=self.data_rows[variables],
            names=None,
            scale=self.scale[variables],
            variance=self.variance[variables],
        )
        if self._held is not None:
            part._held = self._held.take(variables, 0).take(variables, 1)
        return part

    def excerpt(self, variables: Indices) -> Samples:
        """A subset with its own copy of the rows, small enough to send elsewhere."""
        rows = self.data_rows[variables]
        own = np.arange(len(rows), dtype=np.intc)
        return replace(
            self.subset(variables),
            data=_dense(self.data[rows]),
            data_rows=own,
            data_mean=self.data_mean[rows],
        )

    @classmethod
    def stack(cls, excerpts: Sequence[Samples]) -> Samples:
        data, mean, scale, variance = (
            np.concatenate([getattr(part, field) for part in excerpts])
            for field in ("data", "mean", "scale", "variance")
        )
        return cls(data, np.arange(len(data), dtype=np.intc), mean, data.shape[1], None, scale, variance)

    def tiles(self, threshold: float, compression: Compression | None, context: Context) -> Iterator[Entries]:
        if self._held is None and compression is None and self._is_worth_holding(threshold, context):
            self._held = self._square(np.arange(self.p, dtype=np.intc), context)
        if self._held is None:
            return schedule.screen_all(self, self.variance, threshold, compression, context)
        chosen_kernel()  # a wrong setting is refused whatever the size
        context.backends["kernel"].add("float64")
        return iter([Entries(*_rows.large_entries(self._held, threshold))])

    def rough_tiles(self, threshold: float, context: Context) -> Iterator[Entries]:
        """Like `tiles`, but allowing for 5 deviations of the rounding error and not for its worst case.

        Near the noise that leaves far fewer pairs to compute. It suits dense rows, whose errors are random.
        """
        guard = min(5 / np.sqrt(self.n_samples), 1)
        return schedule.screen_all(self, self.variance, threshold, None, context, guard)

    def neighbours(self, variables: Indices, threshold: float, context: Context) -> Iterator[Entries]:
        return schedule.screen_rows(self, self.variance, variables, threshold, context)

    def hash_index(self, variables: Indices, seed: int, hold: bool, context: Context) -> LocalIndex:
        return LocalIndex(self, variables, seed, hold, context)

    def _is_worth_holding(self, threshold: float, context: Context) -> bool:
        if self.p > _EVER_HELD or self.p * (100 * self.n_samples + 200 * self.p) > context.memory:
            return False
        if self.p <= _ALWAYS_HELD:
            return True
        rows = self.read(np.arange(_GLANCE) * (self.p // _GLANCE))
        return bool((abs(np.triu(rows @ rows.T, 1)) > threshold).mean() > _CROWDED_SHARE / 2)

    def _square(self, variables: Indices, context: Context) -> Floats:
        """A symmetric block, from one reading of its rows and half of the products."""
        if len(variables) <= _ALWAYS_HELD:
            return (rows := self.read(variables)) @ rows.T
        out = np.empty((len(variables), len(variables)))
        parts = spans(len(variables), min(-(-len(variables) // 2), 512))
        read = list(context.map(lambda span: self.read(variables[span]), parts))

        def fill(pair: tuple[int, int]) -> None:
            down, across = (parts[k] for k in pair)
            np.matmul(read[pair[0]], read[pair[1]].T, out=out[down, across])
            if down != across:
                out[across, down] = out[down, across].T

        context.each(fill, [*combinations(range(len(parts)), 2), *((k, k) for k in range(len(parts)))])
        return out

    def _gathered_covariances(self, left: Indices, right: Indices) -> Floats:
        """Copy out the rows that the pairs touch, halving the pairs until those rows are few."""
        touched, place = np.unique(np.concatenate([left, right]), return_inverse=True)
        if len(touched) * self.n_samples > _values_a_copy(self.data) and len(left) > 1:
            order = np.argsort(max(left, right, key=lambda side: len(np.unique(side))), kind="stable")
            values = np.empty(len(left))
            for half in np.array_split(order, 2):
                values[half] = self._gathered_covariances(left[half], right[half])
            return values
        first, second = place.astype(np.intc).reshape(2, -1)
        return _rows.covariances(_dense(self.data[touched]), self.data_mean[touched], first, second)

    def _explain_not_finite(self, variable: int, sample_names: Sequence[Hashable] | None) -> str:
        row = _dense(self.data[variable : variable + 1])[0]
        if np.isfinite(row).all():
            return f"the variance of {self.describe(variable)} overflows: rescale it"
        sample = int(np.argmin(np.isfinite(row)))
        label = (
            ""
            if sample_names is None or str(sample_names[sample]) == str(sample)
            else f" ({sample_names[sample]})"
        )
        kind = "NaN" if np.isnan(row[sample]) else "infinity"
        remedies = ["drop or fill it first", *["use {missing:pairwise}"] * (kind == "NaN")]
        place = f"{self.describe(variable)}, sample {sample}{label}"
        return Message("Y holds {0} in {1}", kind, place, remedies=remedies)


def is_directly_readable(data: Any) -> bool:
    """Whether the kernels can take rows of `data` as they are."""
    return (
        isinstance(data, np.ndarray)
        and data.dtype in (np.float32, np.float64)
        and data.flags.c_contiguous
        and data.flags.aligned
    )


def _values_a_copy(data: Any) -> int:
    """Fewer where a read is copied but costs no more than that: each thread's allocator keeps its largest."""
    copied = isinstance(data, np.ndarray) and not is_directly_readable(data)
    return _VALUES_A_READ // 4 if copied else _VALUES_A_READ


def _dense(rows: Any) -> Floats:
    rows = rows.toarray() if sp.issparse(rows) else np.asarray(rows)
    return rows if is_directly_readable(rows) else np.array(rows, dtype=float, order="C")
