"""The best L for a given Θ, from the leading eigenvectors of (S − mu I) Θ.

With those scaled to xᵀ Θ x = 1, every eigenvalue γ above 1 adds (1 − 1 / γ) Θx (Θx)ᵀ to L. It adds
(γ − 1) x xᵀ to W = (Θ − L)⁻¹, and log γ − γ + 1 to the objective.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from squic._base.context import Context
from squic._base.memory import require_memory
from squic._base.types import Floats

_SPARE = 3  # eigenvectors beyond the last factor, which show that it is the last
_BLOCKS = 5  # that the basis holds before a restart
_STEPS = 300
_WHOLE = 2  # a basis that is within this factor of p may as well span everything
_CLEARLY_BELOW = 0.1  # a residual, as a share of the distance to 1, that rules an eigenvalue out
_DEPENDENT = 1e-12  # the squared length that is left of a unit vector which the basis already spans


class Factors(NamedTuple):
    strengths: Floats  # the eigenvalues γ above 1, descending
    vectors: Floats  # theirs, and a few more
    error: float  # the largest residual among them over its eigenvalue, or how far the next may be above 1

    @property
    def root(self) -> Floats:
        """B, with W = Θ⁻¹ + B Bᵀ."""
        return self.vectors[:, : len(self.strengths)] * np.sqrt(self.strengths - 1)

    def loadings(self, theta: sp.csr_array) -> Floats:
        """U, with L = U Uᵀ. The largest entry of each column is positive."""
        loadings = theta @ self.root / np.sqrt(self.strengths)
        return loadings * np.sign(np.take_along_axis(loadings, abs(loadings).argmax(axis=0)[None], 0))


def leading_factors(
    multiply: Callable[[Floats], Floats],
    theta: sp.csr_array,
    start: Floats,
    tolerance: float,
    context: Context,
    *,
    thorough: bool = False,
    most: int | None = None,
) -> Factors:
    """At `most` that many, by block Davidson iteration, from products with Θ and with S − mu I.

    A factor that `start` knows nothing of may be missed, unless `thorough`. Then random vectors are iterated
    until less of such a factor is left in them than chance had put there.
    """
    p, rng = theta.shape[0], np.random.default_rng(0)
    basis, spread = _Basis(multiply, theta), 1 / np.sqrt(theta.diagonal())[:, None]
    new, clearly_below = start, _CLEARLY_BELOW / (np.sqrt(p) if thorough else 1)
    if thorough:
        new = np.hstack([start, spread * rng.standard_normal((p, _SPARE))])
    for _ in range(_STEPS):
        context.poll()
        size = basis.vectors.shape[1] + new.shape[1]
        if p <= _WHOLE * size:
            new, size = np.diag(spread[:, 0]), p
        require_memory(
            80 * p * size, context.memory, "At this rank, the factors' basis", ["use a larger {mu}"]
        )
        basis.extend(new)
        values, rotation = basis.eigenpairs()
        rank = min(int((values > 1).sum()), p if most is None else most)
        wanted = min(rank + max(_SPARE, rank // 4), p)
        values, rotation = values[:wanted], rotation[:, :wanted]
        vectors = basis.vectors @ rotation
        residuals = basis.images @ rotation - vectors * values
        lengths = np.sqrt(abs(np.einsum("ij,ij->j", residuals, theta @ residuals)))
        errors = lengths / np.maximum(values, 1)
        errors[rank:] -= clearly_below * (1 - values[rank:])
        error = float(errors[: rank + (rank != most)].max(initial=0))
        if error <= tolerance and len(values) == wanted:
            break
        if basis.vectors.shape[1] > _BLOCKS * max(wanted, 8):
            basis.keep(rotation)
        missing = max(wanted - len(values), 0)
        new = np.hstack([residuals[:, errors > tolerance], spread * rng.standard_normal((p, missing))])
    return Factors(values[:rank], vectors, error)


class _Basis:
    """Vectors that are orthonormal under Θ, with their products with Θ and their `images`."""

    def __init__(self, multiply: Callable[[Floats], Floats], theta: sp.csr_array) -> None:
        self._multiply, self._theta = multiply, theta
        self.vectors = self._weighted = self.images = np.empty((theta.shape[0], 0))

    def extend(self, new: Floats) -> None:
        weighted = self._theta @ new
        new = new / np.sqrt(np.maximum(np.einsum("ij,ij->j", new, weighted), 1e-300))
        for _ in range(2):  # the second pass removes the rounding of the first
            new = new - self.vectors @ (self._weighted.T @ new)
            weighted = self._theta @ new
            squares, rotation = np.linalg.eigh(new.T @ weighted)
            rotation = rotation[:, squares > _DEPENDENT] / np.sqrt(squares[squares > _DEPENDENT])
            new, weighted = new @ rotation, weighted @ rotation
        self.vectors, self._weighted = np.hstack([self.vectors, new]), np.hstack([self._weighted, weighted])
        self.images = np.hstack([self.images, self._multiply(weighted)])

    def eigenpairs(self) -> tuple[Floats, Floats]:
        """Within the basis, largest first."""
        values, rotation = np.linalg.eigh(self._weighted.T @ self.images)
        return values[::-1], rotation[:, ::-1].copy()

    def keep(self, rotation: Floats) -> None:
        self.vectors, self._weighted, self.images = (
            part @ rotation for part in (self.vectors, self._weighted, self.images)
        )
