"""Removes the mean and the covariates from rows that may have gaps, by weighted least squares."""

from __future__ import annotations

import numpy as np
import scipy.linalg

from squic._base.types import Floats

_DEPENDENT = 1e-9  # the singular value below which a direction adds nothing to the covariates
_ROUNDING = 1e-11  # the share of the largest value that a perfect fit leaves


def means(rows: Floats, weights: Floats | None) -> Floats:
    """A column of the means of the observed values. Exact for a constant row, and 0 for an empty one."""
    reference = np.nan_to_num(np.fmax.reduce(rows, axis=1))[:, None]
    weights = np.ones(rows.shape[1]) if weights is None else weights
    shifted, seen = rows - reference, weights.sum()
    if (gaps := np.isnan(rows)).any():
        shifted[gaps], seen = 0, np.maximum(~gaps @ weights, np.finfo(float).tiny)
    return reference + (shifted @ weights / seen)[:, None]


def variances(centred: Floats, weights: Floats | None) -> Floats:
    return means(centred**2, weights)


def orthonormal_basis(covariates: Floats | None, weights: Floats) -> Floats:
    """Columns that span sqrt(weights) · [1, covariates], the constant first."""
    root = np.sqrt(weights / weights.sum())[:, None]
    if covariates is None:
        return root
    centred = root * (covariates - means(covariates.T, weights).T)
    lengths = np.linalg.norm(centred, axis=0)
    vectors, sizes, _ = np.linalg.svd(centred[:, lengths > 0] / lengths[lengths > 0], full_matrices=False)
    return np.hstack([root, vectors[:, sizes > _DEPENDENT]])


def residuals(rows: Floats, weights: Floats | None, basis: Floats) -> Floats:
    """Each row is regressed on the samples that it has, and keeps its gaps."""
    centred = rows - means(rows, weights)
    if basis.shape[1] == 1:
        return centred
    root, gaps = basis[:, 0], np.isnan(rows)
    scaled = np.where(gaps, 0, centred * root)
    coefficients = scaled @ basis
    for row in np.flatnonzero(gaps.any(axis=1)):
        lacking = basis[gaps[row]]
        gram = np.eye(basis.shape[1]) - lacking.T @ lacking
        coefficients[row] = scipy.linalg.lstsq(gram, coefficients[row], _DEPENDENT, lapack_driver="gelsy")[0]
    left = centred - coefficients @ basis.T / root
    # Standardising would blow the rounding errors of a perfect fit up into a variable.
    left[np.fmax.reduce(abs(left), axis=1) <= _ROUNDING * np.fmax.reduce(abs(centred), axis=1)] *= 0
    return left
