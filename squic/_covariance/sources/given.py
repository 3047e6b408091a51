"""S given as a matrix."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from squic._base.arguments import check_integer
from squic._base.context import Context, spans
from squic._base.pattern import Entries
from squic._base.types import Floats, Indices
from squic._covariance.source import Compression, LocalSource

_VALUES_A_READ = 2**18
_ASYMMETRY = 1e-6  # in units of correlation; a product in float32 stays within it


class Covariance:
    """Marks a matrix as a covariance or correlation matrix, to be used as S in place of data.

    Parameters
    ----------
    S : p x p array, sparse matrix or DataFrame
        Symmetric and finite. It may be indefinite, as long as the penalty leaves the objective a minimum.
    n_samples : int, optional
        The number of samples behind S. Only selection by EBIC needs it.
    """

    __module__ = "squic"

    def __init__(self, S: Any, n_samples: int | None = None) -> None:
        self._names = list(S.columns) if hasattr(S, "columns") else None
        S = S.compute() if hasattr(S, "__dask_graph__") else S
        if np.ma.is_masked(S):
            place = tuple(np.argwhere(S.mask)[0].tolist())
            raise ValueError(f"S has masked entries, the first at {place}: drop those variables or fill them")
        self.S = sp.csr_array(S) if sp.issparse(S) else np.asarray(S)
        self.n_samples = None if n_samples is None else check_integer("n_samples", n_samples, 2)
        if self.S.ndim != 2 or self.S.shape[0] != self.S.shape[1] or self.S.shape[0] == 0:
            raise ValueError(
                f"a covariance matrix must be square and not empty, but S has shape {self.S.shape}"
            )
        if self.S.dtype.kind not in "biuf":
            raise ValueError(f"a covariance matrix must hold real numbers, but S has dtype {self.S.dtype}")
        _check_values(self.S)

    def __repr__(self) -> str:
        return f"Covariance(variables={self.S.shape[0]}, n_samples={self.n_samples})"


@dataclass
class GivenCovariance(LocalSource):
    matrix: Any
    matrix_rows: Indices
    n_samples: int | None
    names: list[Hashable] | None
    scale: Floats
    variance: Floats

    @classmethod
    def of(cls, given: Covariance, standardize: bool) -> GivenCovariance:
        variance = given.S.diagonal().astype(float)
        scale = np.sqrt(np.where((variance > 0) & standardize, variance, 1.0))
        return cls(given.S, np.arange(len(scale)), given.n_samples, given._names, scale, variance / scale**2)

    def __post_init__(self) -> None:
        self.mean = np.zeros(self.p)

    def entries(self, first: Indices, second: Indices, context: Context) -> Floats:
        if len(first) == 0:
            return np.empty(0)
        values = self.matrix[self.matrix_rows[first], self.matrix_rows[second]]
        return _dense(values).ravel() / (self.scale[first] * self.scale[second])

    def block(self, rows: Indices, columns: Indices, context: Context) -> Floats:
        values = _dense(self.matrix[np.ix_(self.matrix_rows[rows], self.matrix_rows[columns])])
        return values / np.outer(self.scale[rows], self.scale[columns])

    def subset(self, variables: Indices) -> GivenCovariance:
        return GivenCovariance(
            self.matrix,
            self.matrix_rows[variables],
            self.n_samples,
            None,
            self.scale[variables],
            self.variance[variables],
        )

    def tiles(self, threshold: float, compression: Compression | None, context: Context) -> Iterator[Entries]:
        # Reading an entry is cheaper than compressing it, so this screen is always exact.
        return self.neighbours(np.arange(self.p), threshold, context)

    def neighbours(self, variables: Indices, threshold: float, context: Context) -> Iterator[Entries]:
        chosen = np.isin(np.arange(self.p), variables)
        for span in spans(len(variables), _VALUES_A_READ // self.p):
            context.poll()
            rows = variables[span]
            values = self.block(rows, np.arange(self.p), context)
            first, second = np.nonzero(abs(values) > threshold)
            once = (rows[first] < second) | ~chosen[second]
            yield Entries.of(rows[first], second, values[first, second]).take(once)


def _dense(values: Any) -> Floats:
    return np.asarray(values.toarray() if sp.issparse(values) else values, dtype=float)


def _check_values(S: Any) -> None:
    variance = S.diagonal().astype(float)
    if (negative := np.flatnonzero(variance < 0)).size:
        raise ValueError(
            f"S is not positive definite: variable {negative[0]} has variance {variance[negative[0]]}"
        )
    deviation = np.sqrt(variance)
    for span in spans(len(variance), _VALUES_A_READ // len(variance)):
        rows, mirrored = _dense(S[span]), _dense(S[:, span]).T
        if not np.isfinite(rows).all():
            i, j = np.argwhere(~np.isfinite(rows))[0]
            raise ValueError(f"S holds NaN or infinity: S[{span.start + i}, {j}] = {rows[i, j]}")
        allowed = _ASYMMETRY * (np.outer(deviation[span], deviation) + abs(rows))
        if (unequal := np.argwhere(abs(rows - mirrored) > allowed)).size:
            i, j = unequal[0]
            raise ValueError(
                f"S is not symmetric: S[{span.start + i}, {j}] = {rows[i, j]}, "
                f"but S[{j}, {span.start + i}] = {mirrored[i, j]}"
            )
