"""How well the edges of an estimate match those of the true graph.

Both arguments are a `Fit`, or a square matrix, dense or sparse. An edge is a nonzero off the diagonal.
A score with nothing to count is 1.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from squic._base.pattern import upper_keys
from squic._base.types import Indices
from squic._fitting.estimate import Estimate

__all__ = ["f1", "precision", "recall"]


def precision(estimate: Any, truth: Any) -> float:
    """The share of the estimated edges that are true."""
    shared, estimated, _ = _counts(estimate, truth)
    return shared / estimated if estimated else 1.0


def recall(estimate: Any, truth: Any) -> float:
    """The share of the true edges that were found."""
    shared, _, true = _counts(estimate, truth)
    return shared / true if true else 1.0


def f1(estimate: Any, truth: Any) -> float:
    """The harmonic mean of precision and recall."""
    shared, estimated, true = _counts(estimate, truth)
    return 2 * shared / (estimated + true) if estimated + true else 1.0


def _counts(estimate: Any, truth: Any) -> tuple[int, int, int]:
    first, second = (sp.coo_array(m.precision if isinstance(m, Estimate) else m) for m in (estimate, truth))
    if first.shape != second.shape or first.shape != first.shape[:1] * 2:
        raise ValueError(
            f"estimate and truth must be square and of one size, not {first.shape} and {second.shape}"
        )
    estimated, true = _edges(first), _edges(second)
    return len(np.intersect1d(estimated, true, assume_unique=True)), len(estimated), len(true)


def _edges(matrix: sp.coo_array) -> Indices:
    rows, columns = matrix.nonzero()
    return np.unique(upper_keys(matrix.shape[0], rows, columns)[rows != columns])
