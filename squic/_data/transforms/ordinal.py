"""Finds the variables whose values are a few ordered levels. Their S is in `correlations/latent.py`."""

from __future__ import annotations

import numpy as np

from squic._base.context import Context
from squic._base.messages import Message
from squic._base.types import Floats, Mask
from squic._data.observations import Observations
from squic._data.rows import over_rows

MOST_LEVELS = 12  # a scale from 0 to 10 has 11


def apply(given: Observations, context: Context) -> Mask:
    ordinal = np.concatenate(over_rows(given.values, _has_few_levels, context))
    if not ordinal.any():
        raise ValueError(
            Message(
                "no variable is ordinal: each has more than {0} different values, or hardly any that repeat",
                MOST_LEVELS,
                remedies=["use {transform:ranks}"],
            )
        )
    return ordinal


def _has_few_levels(rows: Floats) -> Mask:
    levels = 1 + (np.diff(np.sort(rows, axis=1)) > 0).sum(axis=1)
    return levels <= np.minimum(MOST_LEVELS, (~np.isnan(rows)).sum(axis=1) / 2)
