"""Counts scaled to a common total, then log(1 + y): scanpy's normalize_total and log1p."""

from __future__ import annotations

from typing import Any

import numpy as np

from squic._base.context import Context
from squic._base.types import Floats
from squic._data.observations import Observations
from squic._data.transforms.log import logarithms, survey_amounts


def apply(given: Observations, context: Context) -> Any:
    """The common total is the median of those above zero. An empty sample stays empty."""
    totals = survey_amounts(given, context).totals
    if not (counted := totals > 0).any():
        return given.values
    median = _weighted_median(totals[counted], given.every_weight[counted])
    return logarithms(given.values, np.where(counted, totals / median, 1), context)


def _weighted_median(values: Floats, weights: Floats) -> float:
    order = values.argsort()
    below = weights[order].cumsum()
    middle = [np.searchsorted(below, below[-1] / 2), np.searchsorted(below, below[-1] / 2, "right")]
    return float(values[order[middle]].mean())
