"""The change from each sample to the next."""

from __future__ import annotations

from typing import Any

import numpy as np

from squic._base.context import Context
from squic._data.observations import Observations
from squic._data.rows import map_keeping_zeros


def apply(given: Observations, context: Context) -> Any:
    return map_keeping_zeros(given.values, np.diff, context, given.shape[1] - 1)
