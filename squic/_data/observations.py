"""Y with all that `prepare` knows of it: what a `Prepared` holds."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from squic._base.messages import Message
from squic._base.types import Floats, Indices, Mask
from squic._data.lazy import is_dask
from squic._data.regression import means, orthonormal_basis, residuals
from squic._data.rows import DerivedRows, read, take_samples

_SMALLEST_FOLD = 10


@dataclass(frozen=True, eq=False)
class Observations:
    values: Any  # p x n, after the transform but before covariates and weights; NaN at gaps
    names: list[Hashable] | None = None
    sample_names: Sequence[Hashable] | None = None
    weights: Floats | None = None  # positive, and adding up to the number of samples that they are worth
    covariates: Floats | None = None  # n x k, categories as indicators
    transform: str | None = None
    gaps: Indices | None = None  # the number in each sample, if there are any
    ordinal: Mask | None = None  # the variables whose values are levels of a hidden normal variable
    untransformed: Any = None  # the values before a transform that would hide a total

    @property
    def shape(self) -> tuple[int, int]:
        return self.values.shape

    @property
    def nbytes(self) -> int:
        return 8 * self.shape[0] * self.shape[1]

    @property
    def has_gaps(self) -> bool:
        return self.gaps is not None

    @property
    def is_plain(self) -> bool:
        """Whether S is simply the covariance of `values`."""
        return all(part is None for part in (self.weights, self.covariates, self.gaps, self.ordinal))

    @cached_property
    def every_weight(self) -> Floats:
        return np.ones(self.shape[1]) if self.weights is None else self.weights

    @property
    def count(self) -> int:
        return round(self.every_weight.sum())

    @cached_property
    def basis(self) -> Floats:
        return orthonormal_basis(self.covariates, self.every_weight)

    @property
    def degrees_of_freedom(self) -> int:
        return self.count - self.basis.shape[1]

    def read(self, variables: Indices | slice) -> Floats:
        return read(self.values, variables)

    def residuals(self, rows: Floats) -> Floats:
        """Rows less their mean and the covariates, not yet weighted."""
        return residuals(rows, self.weights, self.basis)

    def adjusted(self, rows: Floats) -> Floats:
        """Rows less the covariates, about their own mean."""
        return self.residuals(rows) + means(rows, self.weights)

    def as_plain_samples(self, rows: Floats) -> Floats:
        """Rows whose plain mean and covariance are the weighted ones, less the covariates.

        Weighted residuals are orthogonal to sqrt(weights). A reflection that takes that direction to the
        constant one keeps all their products, and gives them a plain mean of zero.
        """
        if self.weights is None:
            return self.adjusted(rows)
        root, n = self.basis[:, 0], rows.shape[1]
        weighted, normal = self.residuals(rows) * (root * np.sqrt(n)), root + 1 / np.sqrt(n)
        weighted -= np.outer(weighted @ normal, 2 * normal / (normal @ normal))
        return weighted + means(rows, self.weights)

    def without_values(self) -> Observations:
        """A copy that is light enough to go with each task of a cluster."""
        return replace(self, values=np.empty((0, self.shape[1])), names=None, untransformed=None)

    def take(self, samples: Indices, values: Any = None) -> Observations:
        """Some of the samples, whose `values` may be given."""
        labels: Any = self.sample_names
        parts = {name: getattr(self, name) for name in ("weights", "covariates", "gaps")}
        return replace(
            self,
            values=take_samples(self.values, samples) if values is None else values,
            sample_names=None
            if labels is None
            else [labels[k] for k in samples]
            if isinstance(labels, list)
            else labels[samples],
            untransformed=None,
            **{name: part[samples] for name, part in parts.items() if part is not None},
        )

    def __getitem__(self, key: tuple[slice, Indices]) -> Observations:
        """`[:, samples]`, a fold or subsample. It is too small to have the covariates fitted to it alone."""
        if (self.has_gaps or self.ordinal is not None) and len(key[1]) < _SMALLEST_FOLD:
            cause = "a fold or subsample of {0} samples is too small for gaps or ordinal levels"
            raise ValueError(
                Message(cause, len(key[1]), remedies=["use fewer {folds}", "use {criterion:ebic}"])
            )
        if self.covariates is None or self.ordinal is not None:
            return self.take(key[1])
        adjust = self.without_values().adjusted
        if is_dask(self.values):
            values = self.values.rechunk({0: "auto", 1: -1}).map_blocks(adjust, meta=np.empty((0, 0)))
        else:
            values = DerivedRows(self.values, adjust, self.shape[1])
        return replace(self, values=values, covariates=None).take(key[1])

    def describe(self, variable: int) -> str:
        return f"variable {self.label(variable)}"

    def label(self, variable: int) -> str:
        return repr(int(variable) if self.names is None else self.names[variable])

    def describe_sample(self, sample: int) -> str:
        unnamed = self.sample_names is None or str(self.sample_names[sample]) == str(sample)
        return f"sample {sample}" + ("" if unnamed else f" ({self.sample_names[sample]})")  # type: ignore[index]
