"""Checks the precision matrix that a fit starts from."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp


def as_start(start: Any, p: int) -> sp.csr_array | None:
    """A symmetric matrix with a positive diagonal. The solver shrinks it if it is not positive definite."""
    if start is None:
        return None
    given = getattr(start, "precision", start) if not hasattr(start, "columns") else start
    try:
        matrix = sp.csr_array(
            given if sp.issparse(given) else np.asarray(given, dtype=float), dtype=float, copy=True
        )
    except (TypeError, ValueError):
        raise ValueError("start must be a Fit or a precision matrix") from None
    if matrix.shape != (p, p):
        raise ValueError(f"start must be {p} x {p}, but has shape {matrix.shape}")
    if not np.isfinite(matrix.data).all() or not (matrix.diagonal() > 0).all():
        raise ValueError("start must be finite and positive definite")
    if abs(matrix - matrix.T).max() > 1e-6 * matrix.diagonal().max():
        raise ValueError("start must be symmetric")
    return matrix
