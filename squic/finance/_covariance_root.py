"""The Cholesky factor L of a covariance matrix that is known only by its sparse inverse."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu, spsolve_triangular

from squic._base.memory import format_bytes, resolve_memory_limit
from squic._base.messages import Message
from squic._base.types import Floats
from squic._linalg.factor import _symbolic
from squic._linalg.factor.base import entry_limit

_BYTES_AN_ENTRY = 100  # SuperLU's two triangles as they grow, and our copies of one


class CovarianceRoot:
    """The lower triangular L with L Lᵀ = Θ⁻¹, held as its sparse inverse.

    L⁻¹ = D T for a diagonal D and a unit lower triangular T, so Θ = Tᵀ D² T: the factorization that
    eliminates the last variable first. Any other order would give another L, so none may reduce the fill.
    T differs from the identity only among the variables that have an edge.
    """

    def __init__(self, precision: sp.csr_array) -> None:
        self._linked = np.flatnonzero(np.diff(precision.indptr) > 1)
        pivots = precision.diagonal()
        if self._linked.size:
            self._triangle, pivots[self._linked] = _factor_backwards(precision[self._linked][:, self._linked])
        self._scale = np.sqrt(pivots)

    def whiten(self, vector: Floats) -> Floats:
        """L⁻¹ times `vector`."""
        result = vector.copy()
        if self._linked.size:
            result[self._linked] = self._triangle @ vector[self._linked]
        return np.multiply(result, self._scale, out=result)

    def colour(self, vector: Floats) -> Floats:
        """L times `vector`, by a sparse triangular solve."""
        result = vector / self._scale
        if self._linked.size:
            result[self._linked] = spsolve_triangular(
                self._triangle, result[self._linked], unit_diagonal=True
            )
        return result


def _factor_backwards(precision: sp.csr_array) -> tuple[sp.csr_array, Floats]:
    """T and the diagonal of D²."""
    flipped = _with_small_indices(precision[::-1, ::-1])
    _require_room(flipped)
    factors = splu(flipped.T, permc_spec="NATURAL", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return _with_small_indices(sp.csr_array(factors.L.T)[::-1, ::-1]), factors.U.diagonal()[::-1]


def _with_small_indices(matrix: sp.csr_array) -> sp.csr_array:
    """SuperLU takes only 32-bit indices."""
    matrix.sort_indices()
    arrays = (matrix.data, matrix.indices.astype(np.intc), matrix.indptr.astype(np.intc))
    return sp.csr_array(arrays, shape=matrix.shape)


def _require_room(matrix: sp.csr_array) -> None:
    memory = resolve_memory_limit(None)
    limit, size = entry_limit(memory, _BYTES_AN_ENTRY), matrix.shape[0]
    entries = _symbolic.count_entries(matrix.indptr, matrix.indices, np.arange(size, dtype=np.intc), limit)
    if entries > limit:
        raise MemoryError(
            Message(
                "the factor of {0:,} linked returns does not fit in {1}",
                size,
                format_bytes(memory),
                remedies=["use a larger {eta}"],
            )
        )
