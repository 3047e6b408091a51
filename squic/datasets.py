"""The papers' model problems, sampled without a dense matrix.

Each function returns `(Y, precision)`: p x n samples with variables in rows, and the true sparse Θ.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from squic._base.arguments import check_integer
from squic._base.context import spans
from squic._base.types import Floats
from squic._linalg.factor import conjugate_gradients

__all__ = ["chain", "lattice", "pentadiagonal", "random_blocks", "tridiagonal"]

_SAMPLES_AT_ONCE = 16


def tridiagonal(p: int, n: int = 500, *, random_state: Any = 0) -> tuple[Floats, sp.csr_array]:
    """Θ with bands (−2, 5, −2) / 4, from section 5.1 of the SQUIC paper. `lam=0.5` suits it."""
    return _banded(p, n, (1.25, -0.5), random_state)


def pentadiagonal(p: int, n: int = 500, *, random_state: Any = 0) -> tuple[Floats, sp.csr_array]:
    """Θ with bands (−1, −1, 5, −1, −1) / 4, from section 5.2 of the SQUIC paper. `lam=0.3` suits it."""
    return _banded(p, n, (1.25, -0.25, -0.25), random_state)


def chain(p: int, n: int | None = None, *, random_state: Any = 0) -> tuple[Floats, sp.csr_array]:
    """The QUIC paper's chain: the tridiagonal model with p / 2 samples. The paper uses `lam=0.4`."""
    return tridiagonal(
        p, max(check_integer("p", p, 1) // 2, 2) if n is None else n, random_state=random_state
    )


def random_blocks(p: int, n: int = 500, *, random_state: Any = 0) -> tuple[Floats, sp.csr_array]:
    """Θ with about 4 entries a row, after section 5.3 of the SQUIC paper.

    99% of the edges lie inside blocks of 20 variables; the rest lie anywhere, and are 4 times weaker.
    `lam=0.23` with `standardize=True` suits it.
    """
    p, rng = check_integer("p", p, 1), np.random.default_rng(random_state)
    first = rng.integers(p, size=round(1.7 * p))
    block_start = first - first % 20
    inside = rng.random(len(first)) >= 0.01
    second = rng.integers(
        np.where(inside, block_start, 0), np.where(inside, np.minimum(block_start + 20, p), p)
    )
    _, once = np.unique(np.minimum(first, second) * p + np.maximum(first, second), return_index=True)
    once = once[first[once] != second[once]]
    weights = np.where(inside[once], 4.0, 1.0) * rng.choice([-1.0, 1.0], len(once))
    return _diagonally_dominant(
        sp.coo_array((weights, (first[once], second[once])), shape=(p, p)), 2.0, n, rng
    )


def lattice(side: int, n: int = 500, *, random_state: Any = 0) -> tuple[Floats, sp.csr_array]:
    """A `side` x `side` grid with long-range correlation: one component, and a W that is not sparse.

    `lam=0.35` with `standardize=True` suits it.
    """
    path = sp.eye_array(check_integer("side", side, 1), k=1) if side != 1 else sp.coo_array((1, 1))
    edges = sp.coo_array(-sp.kronsum(path, path, format="csr"))
    edges.eliminate_zeros()
    return _diagonally_dominant(edges, 0.05, n, np.random.default_rng(random_state))


def _banded(p: int, n: int, bands: tuple[float, ...], random_state: Any) -> tuple[Floats, sp.csr_array]:
    p, n = check_integer("p", p, 1), check_integer("n", n, 1)
    rng, bands = np.random.default_rng(random_state), bands[:p]
    offsets = range(1 - len(bands), len(bands))
    precision = sp.diags_array([bands[abs(k)] for k in offsets], offsets=offsets, shape=(p, p), format="csr")
    # With Θ = UᵀU, the solution of U y = z has covariance Θ⁻¹.
    upper = scipy.linalg.cholesky_banded(np.repeat(np.array(bands)[::-1, None], p, axis=1))
    Y = np.empty((p, n))
    for samples in spans(n, _SAMPLES_AT_ONCE):
        noise = rng.standard_normal((samples.stop - samples.start, p)).T
        Y[:, samples] = scipy.linalg.lapack.dtbtrs(upper, noise, overwrite_b=True)[0]
    return Y, precision


def _diagonally_dominant(
    edges: sp.coo_array, margin: float, n: int, rng: np.random.Generator
) -> tuple[Floats, sp.csr_array]:
    """With a column of B for each edge, Θ = B Bᵀ + margin·I, and a sample is Θ⁻¹ (B z + sqrt(margin) z')."""
    p, n = edges.shape[0], check_integer("n", n, 1)
    root, column = np.sqrt(abs(edges.data)), np.tile(np.arange(edges.nnz), 2)
    ends = np.concatenate([edges.row, edges.col])
    incidence = sp.csr_array(
        (np.concatenate([root, edges.data / root]), (ends, column)), shape=(p, edges.nnz)
    )
    precision = sp.csr_array(incidence @ incidence.T + margin * sp.eye_array(p))
    precondition = conjugate_gradients.jacobi(precision)
    Y = np.empty((p, n))
    for samples in spans(n, _SAMPLES_AT_ONCE):
        count = samples.stop - samples.start
        noise = incidence @ rng.standard_normal((edges.nnz, count)) + np.sqrt(margin) * rng.standard_normal(
            (p, count)
        )
        solution = conjugate_gradients.solve(precision, noise, precondition, 1e-7 * np.sqrt(p), lambda: None)
        if not solution.converged:
            raise ValueError("the precision matrix is too near to singular to draw samples from")
        Y[:, samples] = solution.values
    return Y, precision
