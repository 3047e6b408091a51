"""What the solver asks of W."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from squic._base.pattern import Entries, Pattern
from squic._base.types import Floats, Indices


class Matrix(ABC):
    """A symmetric matrix A, in some storage."""

    @abstractmethod
    def scan(self, pattern: Pattern, cutoff: float) -> Iterator[tuple[Floats, Entries]]:
        """For successive rows: A on `pattern`, and A's entries above the diagonal that pass `cutoff`."""


class StoredMatrix(Matrix):
    """One that is held whole."""

    @abstractmethod
    def sandwich(self, middle: sp.csr_array, pattern: Pattern) -> tuple[Floats, float]:
        """A·middle·A on `pattern`, and the largest squared norm of a column of middle·A − I."""

    @abstractmethod
    def norm(self) -> float:
        """The largest absolute row sum."""


class Refined(NamedTuple):
    values: Floats
    errors: Floats | float  # bounds, for `values`
    coarse_error: float  # a bound for any entry as `scan` gives it


@dataclass
class Inverse:
    """W, accurate to `error` in every entry."""

    matrix: Matrix
    error: float = field(default=0.0, kw_only=True)

    def refine(self, pattern: Pattern, coarse: Floats) -> Refined:
        """The entries that `scan` gave as `coarse`, accurate enough for a gradient."""
        return Refined(coarse, self.error, self.error)


@dataclass
class ApproximateInverse(Inverse):
    """A coarse W, which serves as it is for the Hessian, and is refined for the gradient."""

    matrix: StoredMatrix
    theta: sp.csr_array
    exact_keys: Indices | None = None

    def refine(self, pattern: Pattern, coarse: Floats) -> Refined:
        """One Newton-Schulz step. For an approximation V = W − E, exactly W = 2V − VΘV + EΘE.

        With R = I − ΘV, the last term is RᵀWR, so no entry of it passes ‖W‖ max ‖r_j‖².
        """
        product, defect = self.matrix.sandwich(self.theta, pattern)
        bound = self.matrix.norm() * defect
        if self.exact_keys is None:
            return Refined(2 * coarse - product, bound, np.sqrt(bound))
        exact = np.isin(pattern.keys, self.exact_keys, assume_unique=True)
        return Refined(
            np.where(exact, coarse, 2 * coarse - product), np.where(exact, 0, bound), np.sqrt(bound)
        )


def scan_rows(rows: Floats, span: slice, pattern: Pattern, cutoff: float) -> tuple[Floats, Entries]:
    """One step of `Matrix.scan`, for the dense rows A[span]."""
    own = slice(pattern.indptr[span.start], pattern.indptr[span.stop])
    right = rows[:, span.start :]
    first, second = np.divmod(np.flatnonzero(abs(right) > cutoff), right.shape[1])
    large = Entries(
        (first + span.start).astype(np.intc), (second + span.start).astype(np.intc), right[first, second]
    )
    return rows[pattern.rows[own] - span.start, pattern.columns[own]], large.take(first < second)
