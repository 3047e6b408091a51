"""The autoregression by least squares that a backtest compares with."""

import numpy as np
from scipy import linalg

from squic._base.types import Floats


def lagged_products(series: Floats, count: int) -> Floats:
    """Σ_t x_t x_(t-k) for each lag k below `count`."""
    # einsum, unlike BLAS, adds in the same order on any number of threads.
    return np.array([np.einsum("i,i", series[lag:], series[: len(series) - lag]) for lag in range(count)])


def predict(returns: Floats, order: int, horizon: int) -> Floats:
    """Regress each centred return on the `order` before it, and iterate."""
    mean = returns.mean()
    centred = returns - mean
    gram = _window_gram(centred, order + 1)
    coefficients = np.linalg.lstsq(gram[:-1, :-1], gram[:-1, -1], rcond=None)[0]
    path = np.concatenate([centred[-order:], np.empty(horizon)])
    for step in range(horizon):
        path[order + step] = coefficients @ path[step : order + step]
    return mean + path[order:]


def _window_gram(series: Floats, width: int) -> Floats:
    """XᵀX for the whole windows in the rows of X: that of all windows, less those that overhang an end."""
    gap = np.zeros(width - 1)
    ends = np.concatenate([series[1 - width :], gap, series[: width - 1]])
    overhanging = np.lib.stride_tricks.sliding_window_view(ends, width)
    return linalg.toeplitz(lagged_products(series, width)) - overhanging.T @ overhanging
