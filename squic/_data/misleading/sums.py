"""Finds a variable that a few others add up to, from correlations alone."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.linalg

from squic._base.types import Floats, Indices

# The share of a variance that rounding leaves: a mean of ratings written with one decimal has 0.001.
TOLERANCE = 2e-3
SPARE_SAMPLES = 20  # beyond the number of variables, so that chance cannot explain one by all the others
_EXACT = 1e-12
_ENTERS, _STAYS = 8, 16  # the squared t of a term
_RIDGES = (1e-9, 1e-6, 1e-4, 1e-3)
_MOST_ATTEMPTS = 8


class Sum(NamedTuple):
    """`variable` ≈ Σ coefficients · parts, among standardised variables."""

    variable: int
    parts: Indices
    coefficients: Floats
    unexplained: float

    @property
    def binds_its_parts(self) -> bool:
        """A hub is also close to the mean of its many neighbours, but tells little about any one of them."""
        return len(self.parts) > 0 and self.unexplained < np.mean(self.coefficients**2)

    def renumbered(self, variables: Indices) -> Sum:
        return self._replace(variable=int(variables[self.variable]), parts=variables[self.parts])

    def solved_for_total(self) -> Sum:
        """The same equation, with the one variable on the left whose sign differs from all the others'."""
        terms, members = np.append(self.coefficients, -1), np.append(self.parts, self.variable)
        if len(terms) < 3 or (terms > 0).sum() != 1:
            return self
        total = int(terms.argmax())
        return Sum(
            int(members[total]),
            np.delete(members, total),
            -np.delete(terms, total) / terms[total],
            self.unexplained,
        )


def sums_among_all(R: Floats, n: int, tolerance: float) -> Iterator[Sum]:
    """For more samples than variables. Each variable that is found is left out of the further search."""
    left = np.arange(len(R))
    for _ in range(_MOST_ATTEMPTS):
        if len(R) < 2 or (root := _root_of_inverse(R)) is None:
            return
        unexplained = (n - 1) / (n - len(R)) / np.vecdot(root.T, root.T)
        if unexplained.min() >= tolerance:
            return
        # Of two copies the later is named.
        suspect = int(np.flatnonzero(unexplained <= 1.01 * unexplained.min())[-1])
        row = root[:, suspect] @ root
        largest_coefficient = abs(np.delete(row, suspect) / row[suspect]).max()
        if unexplained[suspect] < largest_coefficient**2:  # else a hub, whose many terms take long to select
            found = best_sum(R, suspect, n, len(R), tolerance)
            if found.unexplained < tolerance and found.binds_its_parts:
                yield found.renumbered(left)
        left, R = np.delete(left, suspect), np.delete(np.delete(R, suspect, 0), suspect, 1)


def best_sum(R: Floats, target: int, n: int, most: int, goal: float = 1) -> Sum:
    """Forward selection of up to `most` terms, while they help or more than `goal` is unexplained."""
    variance, covariance = R.diagonal().copy(), R[target].copy()  # given the terms so far
    factor, parts = np.empty((min(most, len(R)), len(R))), []
    for k in range(len(factor)):
        gains = covariance**2 / np.where(variance > 1e3 * _EXACT, variance, np.inf)
        gains[target] = 0
        best, left = int(gains.argmax()), variance[target]
        if left < _EXACT or gains[best] == 0 or (gains[best] * (n - k) < _ENTERS * left and left <= goal):
            break
        factor[k] = (R[best] - factor[:k, best] @ factor[:k]) / np.sqrt(variance[best])
        covariance -= factor[k, target] * factor[k]
        variance -= factor[k] ** 2
        parts.append(best)
    found, squared_t = _regression(R, target, np.array(parts, dtype=int), n)
    # Later terms may have made earlier ones needless.
    while found.unexplained < TOLERANCE and (idle := squared_t < _STAYS).any():
        weakest = np.argsort(squared_t)[: max(idle.sum() // 4, 1)]
        found, squared_t = _regression(R, target, np.delete(found.parts, weakest), n)
    return found


def _root_of_inverse(R: Floats) -> Floats | None:
    """The inverse of R's Cholesky factor. Rounding in a given matrix may call for a larger ridge."""
    for ridge in _RIDGES:
        factor, failed = scipy.linalg.lapack.dpotrf(R + ridge * np.eye(len(R)), lower=True)
        if not failed:
            return scipy.linalg.lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
    return None


def _regression(R: Floats, target: int, parts: Indices, n: int) -> tuple[Sum, Floats]:
    inverse = np.linalg.inv(R[np.ix_(parts, parts)])
    coefficients = inverse @ R[target, parts]
    noise = max(abs(R[target, target] - coefficients @ R[target, parts]), _EXACT) / (n - 1 - len(parts))
    return Sum(target, parts, coefficients, noise * (n - 1)), coefficients**2 / (
        noise * abs(inverse.diagonal())
    )
