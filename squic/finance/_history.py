"""A checked series of returns, and the prices that it came from."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from squic._base.types import Floats

_ROUNDING = 16 * np.finfo(float).eps  # of the difference of two log-returns


class History(NamedTuple):
    returns: Floats
    last_price: float | None  # None where returns were given, whose units are unknown

    @classmethod
    def of_prices(cls, prices: Any) -> History:
        values = _as_series("prices", prices)
        if (bad := np.flatnonzero(values <= 0)).size:
            raise ValueError(
                f"prices must be positive, but {_place(prices, bad[0])} holds {values[bad[0]]:g}. "
                "To turn log-returns into prices, use numpy.exp(numpy.cumsum(returns))."
            )
        with np.errstate(over="ignore", divide="ignore"):
            returns = np.log(values[1:] / values[:-1])
        if (bad := np.flatnonzero(~np.isfinite(returns))).size:
            raise ValueError(f"the return at {_place(prices, bad[0] + 1)} is too large for float64")
        return cls(returns, float(values[-1]))

    @classmethod
    def of_returns(cls, returns: Any) -> History:
        return cls(_as_series("returns", returns), None)

    def require(self, count: int, purpose: str) -> None:
        """Insist on `count` returns. The message counts points as the user gave them."""
        if len(self.returns) < count:
            extra, points = (0, "returns") if self.last_price is None else (1, "prices")
            raise ValueError(
                f"the history is too short: {purpose} needs {count + extra} {points}, "
                f"but there are {len(self.returns) + extra}"
            )


def is_constant(returns: Floats) -> bool:
    """Whether the returns differ by rounding at most, as those of a fixed or steadily growing price do."""
    return bool(np.ptp(returns) <= _ROUNDING * max(1.0, abs(returns[0])))


def _as_series(name: str, given: Any) -> Floats:
    if hasattr(given, "__dask_graph__"):
        given = given.compute()  # converting it would drop a mask
    try:
        array = given if isinstance(given, pd.Series) else np.asanyarray(given)
        if array.dtype.kind not in "iufO":
            raise TypeError(f"their type is {array.dtype}")
        if isinstance(array, pd.Series):
            values = array.to_numpy(dtype=float, na_value=np.nan)
        else:
            values = np.ma.filled(array.astype(float), np.nan)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be real numbers: {error}") from None
    if values.shape[1:] == (1,):
        values = values.ravel()
    if values.ndim != 1 or not values.size:
        raise ValueError(f"{name} must be one series that is not empty, but have shape {values.shape}")
    if (bad := np.flatnonzero(~np.isfinite(values))).size:
        raise ValueError(
            f"{name} hold NaN or infinity at {_place(given, bad[0])} ({len(bad)} in all). "
            "Leave those points out, as Series.dropna does with NaN."
        )
    index = getattr(given, "index", None)
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) and not index.is_monotonic_increasing:
        raise ValueError(f"{name} must come oldest first, but their dates are not in order: use sort_index()")
    return values


def _place(given: Any, position: int) -> str:
    index = getattr(given, "index", None)
    labelled = isinstance(index, pd.Index) and not isinstance(index, pd.RangeIndex)
    return f"position {position}" + (f" ({given.index[position]})" if labelled else "")
