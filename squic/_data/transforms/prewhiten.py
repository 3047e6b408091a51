"""What is left of each variable once its own past is regressed out."""

from __future__ import annotations

from typing import Any

import numpy as np

from squic._base.context import Context
from squic._base.types import Floats, Indices
from squic._data.observations import Observations
from squic._data.regression import means
from squic._data.rows import map_rows

_HIGHEST_ORDER = 13  # reaches a yearly cycle in monthly changes
_SAMPLES_A_LAG = 8


def apply(given: Observations, context: Context) -> Any:
    return map_rows(given.values, innovations, context, given.shape[1] - 1)


def innovations(rows: Floats) -> Floats:
    """The errors of each row's autoregression, from the second sample on.

    Burg's recursion raises the order a step at a time and stays stable at a unit root, and BIC chooses among
    the orders. An early sample is predicted from the few before it. One that follows a gap becomes a gap.
    """
    forward = rows - means(rows, None)
    unit = np.fmax(np.fmax.reduce(abs(forward), axis=1, keepdims=True), 1e-300)  # so no square overflows
    forward /= unit
    backward, best = forward.copy(), forward.copy()
    seen = np.maximum((~np.isnan(rows)).sum(axis=1), 1)
    criterion, lowest = np.zeros((2, len(rows)))
    for order in range(1, int(np.clip(rows.shape[1] // _SAMPLES_A_LAG, 1, _HIGHEST_ORDER)) + 1):
        later, earlier = forward[:, order:], backward[:, :-1]
        reflection, pairs = _reflection(later, earlier)
        backward = earlier - reflection[:, None] * later
        later -= reflection[:, None] * earlier
        unexplained = np.maximum(1 - reflection**2, np.finfo(float).eps)
        forward[:, :order] *= np.sqrt(unexplained)[:, None]  # to the variance of the later errors
        criterion += np.where(pairs >= seen / 4, pairs * np.log(unexplained) + np.log(seen), np.inf)
        better = criterion < lowest
        best[better], lowest[better] = forward[better], criterion[better]
    return unit * best[:, 1:]


def _reflection(later: Floats, earlier: Floats) -> tuple[Floats, Indices]:
    """The partial autocorrelation at the next lag, and the number of pairs of samples behind it."""
    gaps = np.isnan(later + earlier)
    if gaps.any():
        later, earlier = np.where(gaps, 0, later), np.where(gaps, 0, earlier)
    energy = np.vecdot(later, later) + np.vecdot(earlier, earlier)
    return 2 * np.vecdot(later, earlier) / np.where(energy > 0, energy, 1), (~gaps).sum(axis=1)
