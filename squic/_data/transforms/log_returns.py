"""The change in the logarithm from each sample to the next, for prices."""

from __future__ import annotations

from typing import Any

import numpy as np

from squic._base.context import Context
from squic._base.messages import Message
from squic._base.types import Floats, Mask
from squic._data.observations import Observations
from squic._data.rows import map_rows
from squic._data.survey import Survey, first_place


def apply(given: Observations, context: Context) -> Any:
    if Survey.of(given.values, context).lowest <= 0:
        raise ValueError(
            Message(
                "log-returns need prices above zero, but Y is zero or negative in {0}",
                first_place(given, _is_no_price, context),
                remedies=["mark it as missing", "use {transform:differences}"],
            )
        )
    return map_rows(given.values, _log_returns, context, given.shape[1] - 1)


def _log_returns(prices: Floats) -> Floats:
    return np.log(prices[:, 1:] / prices[:, :-1])


def _is_no_price(rows: Floats) -> Mask:
    return rows <= 0
