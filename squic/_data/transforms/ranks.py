"""Normal scores, the nonparanormal transform (Liu, Lafferty and Wasserman 2009)."""

from __future__ import annotations

from functools import lru_cache, partial
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.special import ndtri

from squic._base.context import Context
from squic._base.types import Floats
from squic._data.observations import Observations
from squic._data.rows import map_keeping_zeros
from squic._data.transforms._mid_ranks import mid_ranks


def apply(given: Observations, context: Context) -> Any:
    function = _scores_about_zero if sp.issparse(given.values) else scores
    return map_keeping_zeros(given.values, partial(function, weights=given.weights), context)


def scores(rows: Floats, weights: Floats | None = None, dtype: Any = np.float64) -> Floats:
    """Φ⁻¹(rank / (n + 1)) within each row, where ties share their mean rank and NaN stays.

    n counts the observed values, and a sample of weight w ranks as w equal samples would.
    """
    rows = np.ascontiguousarray(rows, np.float32 if rows.dtype == np.float32 else np.float64)
    out, gaps = np.empty(rows.shape), np.isnan(rows)
    if weights is None and not gaps.any():
        mid_ranks(rows, rows.argsort(axis=1), None, _scores_of_half_ranks(rows.shape[1]), out)
    else:
        # NumPy's vectorised sort gives up on NaN.
        mid_ranks(rows, np.where(gaps, np.inf, rows).argsort(axis=1), weights, None, out)
        ndtri(out, out=out)
    return out.astype(dtype, copy=False)


@lru_cache(1)
def _scores_of_half_ranks(n: int) -> Floats:
    return ndtri(np.arange(2 * n + 1) / (2 * n + 2))


def _scores_about_zero(rows: Floats, weights: Floats | None) -> Floats:
    """Each row is shifted so that its zeros stay zero, which leaves S as it is."""
    ranked, zero = scores(rows, weights), rows == 0
    return ranked - np.where(zero.any(axis=1), ranked[np.arange(len(rows)), zero.argmax(axis=1)], 0)[:, None]
