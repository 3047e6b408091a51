"""Makes partial correlations that were estimated apart fit one positive definite matrix."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp
from scipy.linalg import eigvalsh_tridiagonal

from squic._base.context import Context
from squic._base.graph import component_labels
from squic._base.pattern import Pattern
from squic._base.types import Floats

_LANCZOS_STEPS = (40, 120, 400)
_CHANCE_OF_ERROR = 1e-6
_MOST_DENSE = 200
_MARGIN = 1e-3  # the least eigenvalue of a repaired matrix with unit diagonal
_RANK = 4
_ASCENT_STEPS = 150
_MOMENTUM = 0.85


def diagonal_loads(edges: Pattern, partial: Floats, context: Context) -> Floats:
    """Small t >= 0 for which diag(1 + t) - R is positive definite, where R holds `partial`.

    It is zero if I - R is clearly so already. Nothing is factored, since the factor of a graph from wide
    data can be nearly dense.
    """
    loads, matrix = np.zeros(edges.p), edges.matrix(partial)
    labels = component_labels(edges.p, edges.rows, edges.columns)
    # A component whose rows are diagonally dominant needs nothing.
    doubtful = np.flatnonzero(np.isin(labels, labels[abs(matrix).sum(axis=1) >= 1]))
    if len(doubtful) == 0:
        return loads
    matrix = matrix[doubtful][:, doubtful]
    lowest, highest = _spectrum_bounds(matrix, context, hopeless=1)
    if highest >= 1:
        diagonal = 1 + _least_loads(matrix, lowest, highest, context)
        scaling = sp.diags_array(diagonal**-0.5)
        highest = _spectrum_bounds(scaling @ matrix @ scaling, context)[1]
        loads[doubtful] = diagonal * max(highest / (1 - _MARGIN), 1) - 1
    return loads


def _spectrum_bounds(matrix: sp.csr_array, context: Context, hopeless: float = np.inf) -> tuple[float, float]:
    """An estimate of the lowest eigenvalue, and a bound on the highest, refined until it is below 1.

    Refining also stops once an eigenvalue above `hopeless` has been seen.
    The bound on Lanczos's error from a random start is that of Kuczyński and Woźniakowski (1992).
    """
    if (size := matrix.shape[0]) <= _MOST_DENSE:
        lowest, highest = np.linalg.eigvalsh(matrix.toarray())[[0, -1]]
        return lowest, highest + _MARGIN**2
    vector, previous = np.random.default_rng(0).standard_normal(size), np.zeros(size)
    vector /= np.linalg.norm(vector)
    diagonal, beside = [], [0.0]
    for step in range(1, _LANCZOS_STEPS[-1] + 1):
        following = matrix @ vector - beside[-1] * previous
        diagonal.append(following @ vector)
        following -= diagonal[-1] * vector
        beside.append(float(np.sqrt(following @ following)))
        exhausted = beside[-1] < 1e-12
        if exhausted or step in _LANCZOS_STEPS:
            context.poll()
            lowest, highest = eigvalsh_tridiagonal(diagonal, beside[1:-1])[[0, -1]]
            error = (
                1e-6 if exhausted else (np.log(1.648 * size**0.5 / _CHANCE_OF_ERROR) / (2 * step - 1)) ** 2
            )
            seen, highest = highest, highest + (highest - lowest) * error / (1 - error)
            if exhausted or highest < 1 or seen > hopeless:
                break
        vector, previous = following / beside[-1], vector
    return lowest, highest


def _least_loads(matrix: sp.csr_array, lowest: float, highest: float, context: Context) -> Floats:
    """Nearly the t of least norm with diag(1 + t) - R positive semidefinite.

    By duality t_i is the squared norm of row i of the X that maximises tr(Xᵀ (R - I) X) - Σ t_i² / 2.
    """
    step = 1 / (1 - lowest + 4 * (highest - 1))
    ascent = (step * (matrix - sp.eye_array(matrix.shape[0]))).astype(np.float32)
    x = 0.05 * np.random.default_rng(0).standard_normal((matrix.shape[0], _RANK), np.float32)
    velocity = np.zeros_like(x)
    for _ in range(_ASCENT_STEPS):
        context.poll()
        velocity *= _MOMENTUM
        velocity += ascent @ x
        # The quartic term is taken implicitly, so that no row can overshoot.
        shrink = np.float32(step) * np.einsum("ij,ij->i", x, x)
        velocity -= (shrink / (1 + shrink))[:, None] * x
        x += velocity
    return np.einsum("ij,ij->i", x, x, dtype=float)
