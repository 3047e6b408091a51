"""Solves with a sparse positive definite matrix and no factor, for a panel of right-hand sides at once."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from squic._base.types import Floats

Operator = Callable[[Floats], Floats]


class Solution(NamedTuple):
    values: Floats
    iterations: int
    converged: bool  # False at the cap of iterations, or after an overflow
    residual: float  # the largest norm of a column of it, measured anew: rounding can hold it above tolerance


def solve(
    matrix: sp.csr_array, right: Floats, precondition: Operator, tolerance: float, poll: Callable[[], None]
) -> Solution:
    """Iterate until the residual has a norm of `tolerance` in every column."""
    solution, residual = np.zeros_like(right), right.copy()
    direction, previous = np.zeros_like(right), np.ones(right.shape[1])
    iterations = 0
    while (size := _largest_norm(residual)) > tolerance and iterations < 20 * len(right) + 100:
        iterations += 1
        poll()
        preconditioned = precondition(residual)
        current = _column_dots(residual, preconditioned)
        direction *= _ratio(current, previous)
        direction += preconditioned
        image = matrix @ direction
        step = _ratio(current, _column_dots(direction, image))
        solution += step * direction
        residual -= np.multiply(step, image, out=image)
        previous = current
    measured = _largest_norm(right - matrix @ solution)
    return Solution(solution, iterations, size <= tolerance, measured if np.isfinite(measured) else np.inf)


def jacobi(matrix: sp.csr_array) -> Operator:
    reciprocal = 1 / matrix.diagonal()[:, None]
    return lambda residual: reciprocal * residual


def multigrid(matrix: sp.csr_array) -> Operator:
    """A V-cycle on pyamg's hierarchy. pyamg's own cycle takes one vector at a time."""
    import pyamg

    # Local weights need no estimate of a spectral radius, which pyamg would draw from the global generator.
    hierarchy = pyamg.smoothed_aggregation_solver(
        matrix.copy(), smooth=("jacobi", {"weighting": "local"}), max_coarse=100
    )
    operators = [sp.csr_array(level.A) for level in hierarchy.levels]
    prolongations = [sp.csr_array(level.P) for level in hierarchy.levels[:-1]]
    # Dividing by the rows' absolute sums makes a smoother that converges for any positive definite matrix.
    damping = [_ratio(np.full(A.shape[0], 4 / 3), abs(A).sum(axis=1))[:, None] for A in operators]
    coarsest = operators[-1]
    bottom = np.linalg.pinv(coarsest.toarray(), hermitian=True) if coarsest.shape[0] <= 500 else None

    def cycle(residual: Floats, level: int = 0) -> Floats:
        A, smooth = operators[level], damping[level]
        if level == len(prolongations):
            return smooth * residual if bottom is None else bottom @ residual
        correction = smooth * residual
        correction += prolongations[level] @ cycle(
            prolongations[level].T @ (residual - A @ correction), level + 1
        )
        return correction + smooth * (residual - A @ correction)

    return cycle


def _largest_norm(columns: Floats) -> float:
    return float(np.sqrt(_column_dots(columns, columns).max()))


def _column_dots(left: Floats, right: Floats) -> Floats:
    return np.einsum("ij,ij->j", left, right)


def _ratio(top: Floats, bottom: Floats) -> Floats:
    """Zero for the columns that are already solved exactly."""
    return np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 1e-290)
