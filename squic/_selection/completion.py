"""The completion of a correlation matrix, kept on a graph, that has the largest determinant.

Its inverse is the maximum likelihood estimate on that graph. Each step maximises over one row, by an exact
regression on the variable's neighbours (Hastie, Tibshirani and Friedman 2009, Algorithm 17.1). Without a
penalty, strong correlations make the lassos of the general solvers crawl; a direct solve does not feel them.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp
from scipy.linalg.lapack import dposv, dpotrf

from squic._base.errors import NoMinimumError
from squic._base.types import Floats

BYTES_A_SQUARE = 40
_RIDGE = 1e-6  # makes the start positive definite where p >= n
_RIDGE_SWEEPS = 60
_SWEEPS = 2000
_SMALLEST_VARIANCE = 1e-12  # given the neighbours: any less is rounding
_SINGULAR = "S is singular or indefinite on it"


def largest_logdet(R: Floats, graph: sp.csr_array, tolerance: float) -> float:
    """The log-determinant of the completion, certified to `tolerance` by the duality gap. Overwrites R."""
    completion = _Completion(R, graph)
    completion.remove_ridge()
    next_check = 0.0
    for sweeps in range(_SWEEPS):
        if sweeps >= next_check:
            lower, upper = completion.bounds()
            if upper - lower <= tolerance:
                return lower
            next_check = 1.25 * sweeps + 2
        completion.sweep(_relaxation(sweeps))
    raise NoMinimumError("S is so near to singular on it that the refit does not converge")


def _relaxation(sweeps: int) -> float:
    """Any factor below 2 raises the determinant, and the slower the problem the more of it pays.

    Each entry is reflected from its row and back from its column, which a plain sweep now and then damps.
    """
    return min(1.93, 2 - 4 / (sweeps + 4)) if sweeps % 5 else 1.0


class _Completion:
    """W is positive definite and equals R on the edges. Each row of `theta` estimates that of its inverse."""

    def __init__(self, R: Floats, graph: sp.csr_array) -> None:
        self.W, self.theta = R, np.zeros_like(R)
        np.fill_diagonal(self.W, 1 + _RIDGE)
        self._neighbours = np.split(graph.indices.astype(np.intp), graph.indptr[1:-1])
        self._order = np.argsort(np.diff(graph.indptr), kind="stable").tolist()

    def remove_ridge(self) -> None:
        for _ in range(_RIDGE_SWEEPS):
            self.sweep(1.0)
            if self.W.diagonal().max() == 1:
                return
        raise NoMinimumError(_SINGULAR)

    def sweep(self, relaxation: float) -> None:
        W, theta = self.W, self.theta
        for j in self._order:
            near = self._neighbours[j]
            rows = W[near]
            fixed = rows[:, j]
            _, beta, failed = dposv(rows[:, near], fixed)
            explained = beta @ fixed
            if failed or not W[j, j] - explained > _SMALLEST_VARIANCE:
                raise NoMinimumError(_SINGULAR)
            row = beta @ rows
            row += (relaxation - 1) * (row - W[j])
            # The ridge gives up at most half of the conditional variance, so W stays positive definite.
            row[near], row[j] = fixed, max(1.0, (W[j, j] + explained) / 2)
            W[j] = W[:, j] = row
            theta[j, j] = 1 / (row[j] - explained)
            theta[j, near] = -theta[j, j] * beta

    def bounds(self) -> tuple[float, float]:
        lower = _logdet(self.W.copy())
        if lower == -np.inf:
            raise NoMinimumError(_SINGULAR)
        theta = self.theta + self.theta.T
        theta /= 2
        return lower, float(np.vdot(theta, self.W)) - len(theta) - _logdet(theta)


def _logdet(symmetric: Floats) -> float:
    """Overwrites its argument. −∞ unless that is positive definite."""
    factor, failed = dpotrf(symmetric.T, clean=False, overwrite_a=True)
    return -np.inf if failed else 2 * float(np.log(factor.diagonal()).sum())
