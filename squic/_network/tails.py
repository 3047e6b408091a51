"""Three ways in which chance correlations are larger than among normal samples, each measured on the data."""

from __future__ import annotations

import numpy as np
from scipy.special import gammaln

from squic._base.context import spans
from squic._base.types import Floats
from squic._network.scores import VALUES_A_TASK, Scores

_MOST_SAMPLES_WITH_GRAIN = 100  # beyond, only spiky rows have few orders
_PROBES = 128


def spikes(rows: Floats, weights: Floats, counts: Floats | float) -> Floats:
    """The skewness of each row, or the root of its excess kurtosis if that is larger.

    It is 0 for normal samples, and about sqrt(n / m) for a count that is zero in all but m of n samples.
    `counts` is the total weight of the samples that each row has.
    """
    inverse, squares = (1 / weights).astype(np.float32), rows * rows
    skewness, kurtosis = (squares * rows) @ np.sqrt(inverse), (squares * squares) @ inverse
    return np.sqrt(np.maximum(counts * skewness.astype(float) ** 2, counts * kurtosis - 3))


def grain(values: Floats, n_samples: float) -> Floats:
    """For each row, the 1 - r² at which a test's tail equals the chance of one order of its values."""
    if n_samples > _MOST_SAMPLES_WITH_GRAIN:
        return np.zeros(len(values))
    ordered, place = np.sort(np.nan_to_num(values), axis=1), np.arange(values.shape[1])
    is_new = np.diff(ordered, axis=1, prepend=-np.inf) != 0
    among_ties = place + 1 - np.maximum.accumulate(np.where(is_new, place, 0), axis=1)
    log_orders = gammaln(len(place) + 1) - np.log(among_ties).sum(axis=1)
    return np.exp(-2 * np.maximum(log_orders, 0) / len(place))


def shared_volatility(rows: Floats, scores: Scores) -> float:
    """How much the variance of a chance correlation grows because some samples are wild in every variable.

    It is the mean of x² y² over unrelated pairs of standardised rows, which is 1 if they are independent.
    """
    if (weights := scores.weights) is None:
        return 1.0
    probes = np.unique(np.linspace(0, len(rows) - 1, _PROBES).astype(int))
    root = np.sqrt(weights).astype(np.float32)
    correlation, fourth = np.zeros((2, len(probes), len(probes)))
    for samples in spans(rows.shape[1], VALUES_A_TASK // len(probes)):
        part = rows[probes, samples]
        squares = part * part / root[samples]
        correlation += part @ part.T
        fourth += squares @ squares.T
    varies = correlation.diagonal() > 0
    unrelated = np.triu(np.outer(varies, varies) & (correlation**2 * scores.freedom < 16), 1)
    return max(float(weights.sum() * fourth[unrelated].mean()), 1.0) if unrelated.any() else 1.0
