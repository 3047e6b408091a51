"""S from a p x n array that is dense, memory-mapped or sparse, and is read a block of rows at a time."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from squic._base.context import Context, spans
from squic._base.pattern import Entries
from squic._base.types import Floats, Indices
from squic._covariance.hashing.schedule import LocalIndex
from squic._covariance.source import Compression, LocalSource
from squic._covariance.sources import _rows
from squic._covariance.tiles import schedule

_VALUES_A_READ = 2**19
_BYTES_A_READ = 32 * _VALUES_A_READ  # with room for the rest of the work
_FLOPS_A_TASK = 2**23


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
            lambda span: _rows.moments(_dense(data[span])), spans(p, _VALUES_A_READ // n), _BYTES_A_READ
        )
        mean, variance = np.concatenate(list(parts), axis=1)
        samples = cls(data, np.arange(p, dtype=np.intc), mean, n, names, np.ones(p), variance)
        if not np.isfinite(variance).all():
            raise ValueError(samples._explain_not_finite(int(np.argmin(np.isfinite(variance))), sample_names))
        return samples.standardised() if standardize else samples

    def __post_init__(self) -> None:
        self.mean = self.data_mean[self.data_rows]

    def standardised(self) -> Samples:
        varies = self.variance > 0
        return replace(
            self, scale=np.where(varies, np.sqrt(self.variance), 1.0), variance=varies.astype(float)
        )

    def read(self, variables: Indices) -> Floats:
        data, rows = self.data, self.data_rows[variables]
        if not is_directly_readable(data):
            data, rows = _dense(data[rows]), np.arange(len(rows), dtype=np.intc)
        return _rows.centred(
            data, rows, self.mean[variables], 1 / (self.scale[variables] * np.sqrt(self.n_samples))
        )

    def products(self, first: Indices, second: Indices) -> Floats:
        left, right = self.data_rows[first], self.data_rows[second]
        if is_directly_readable(self.data):
            values = _rows.covariances(self.data, self.data_mean, left, right)
        else:
            values = self._gathered_covariances(left, right)
        return values / (self.scale[first] * self.scale[second])

    def entries(self, first: Indices, second: Indices, context: Context) -> Floats:
        tasks = spans(len(first), _FLOPS_A_TASK // (self.n_samples + 64))
        parts = context.map(lambda span: self.products(first[span], second[span]), tasks, _BYTES_A_READ)
        return np.concatenate([np.empty(0), *parts])

    def block(self, rows: Indices, columns: Indices, context: Context) -> Floats:
        out = np.empty((len(rows), len(columns)))
        height = int(np.clip(_VALUES_A_READ // (3 * self.n_samples), 16, 256))

        def fill(down: slice) -> None:
            left = self.read(rows[down])
            for across in spans(len(columns), 2 * height):
                context.poll()
                out[down, across] = left @ self.read(columns[across]).T

        context.each(fill, spans(len(rows), height), _BYTES_A_READ)
        return out

    def subset(self, variables: Indices) -> Samples:
        return replace(
            self,
            data_rows=self.data_rows[variables],
            names=None,
            scale=self.scale[variables],
            variance=self.variance[variables],
        )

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
        return schedule.screen_all(self, self.variance, self.n_samples, threshold, compression, context)

    def neighbours(self, variables: Indices, threshold: float, context: Context) -> Iterator[Entries]:
        return schedule.screen_rows(self, self.variance, self.n_samples, variables, threshold, context)

    def hash_index(self, variables: Indices, seed: int, context: Context) -> LocalIndex:
        return LocalIndex(self, self.n_samples, variables, seed, context)

    def _gathered_covariances(self, left: Indices, right: Indices) -> Floats:
        """Copy out the rows that the pairs touch, halving the pairs until those rows are few."""
        touched, place = np.unique(np.concatenate([left, right]), return_inverse=True)
        if len(touched) * self.n_samples > _VALUES_A_READ and len(left) > 1:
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
        return f"Y holds {kind} in {self.describe(variable)}, sample {sample}{label}: drop or fill it first"


def is_directly_readable(data: Any) -> bool:
    """Whether the kernels can take rows of `data` as they are."""
    return (
        isinstance(data, np.ndarray)
        and data.dtype in (np.float32, np.float64)
        and data.flags.c_contiguous
        and data.flags.aligned
    )


def _dense(rows: Any) -> Floats:
    rows = rows.toarray() if sp.issparse(rows) else np.asarray(rows)
    return rows if is_directly_readable(rows) else np.array(rows, dtype=float, order="C")
