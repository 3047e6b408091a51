"""`forecast` and its result."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy.special import ndtri

from squic._base.arguments import check_integer, check_number
from squic._base.types import Floats
from squic._fitting.result import Fit
from squic.finance import _conditional, _paper
from squic.finance._history import History

METHODS = ("paper", "conditional")


@dataclass(frozen=True, eq=False, kw_only=True)
class Forecast:
    """The next returns and prices, one a step.

    Attributes
    ----------
    returns : numpy.ndarray
        The log-returns.
    prices : numpy.ndarray
        The last price times the exponential of the returns so far.
    fits : tuple of Fit
        For `"paper"` the fits to Y_t and Y_(t-1), and for `"conditional"` the one to the windows. It is
        empty if the returns were constant, which leaves nothing to fit.
    method : str
        The method that was asked for.
    """

    __module__ = "squic.finance"

    returns: Floats
    prices: Floats
    fits: tuple[Fit, ...] = field(repr=False)
    method: str
    _gaussian: _conditional.Gaussian | None = field(default=None, repr=False)

    def __getstate__(self) -> dict[str, Any]:
        """A plain tuple, so that the pickle names no private class."""
        return vars(self) | {"_gaussian": self._gaussian and tuple(self._gaussian)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        gaussian = state["_gaussian"]
        vars(self).update(state, _gaussian=gaussian and _conditional.Gaussian(*gaussian))

    def interval(
        self, level: float = 0.95, *, of: Literal["returns", "prices"] = "returns"
    ) -> tuple[Floats, Floats]:
        """Gaussian prediction intervals of the conditional method, one a step.

        They take the fitted model as true, and the volatility as that of the whole history.

        Parameters
        ----------
        level : float
            The probability that each step's interval holds the outcome.
        of : {"returns", "prices"}
            What the intervals are for.

        Returns
        -------
        lower, upper : numpy.ndarray
        """
        if self._gaussian is None:
            raise ValueError("the paper's method gives no intervals: use method='conditional'")
        if not 0 < check_number("level", level) < 1:
            raise ValueError(f"level must be between 0 and 1, such as 0.95, not {level}")
        if of not in ("returns", "prices"):
            raise ValueError(f"of must be 'returns' or 'prices', not {of!r}")
        quantile = ndtri((1 + level) / 2)
        if of == "returns":
            margin = quantile * self._gaussian.return_std
            return self.returns - margin, self.returns + margin
        factor = np.exp(quantile * self._gaussian.total_std)
        return self.prices / factor, self.prices * factor


class Model(NamedTuple):
    """A method with its settings."""

    method: str
    p: int
    horizon: int
    eta: float
    n: int
    lam: float | None

    @classmethod
    def checked(cls, method: Any, p: Any, horizon: Any, eta: Any, n: Any, lam: Any = None) -> Model:
        if not isinstance(method, str) or method not in METHODS:
            raise ValueError(f"method must be 'paper' or 'conditional', not {method!r}")
        if lam is not None and method == "paper":
            raise ValueError("lam is for the conditional method; the paper's method takes eta")
        return cls(
            method,
            check_integer("p", p, 2 if method == "paper" else 1),
            check_integer("horizon", horizon, 1),
            check_number("eta", eta, positive=True),
            check_integer("n", n, 2),
            None if lam is None else check_number("lam", lam),
        )

    @property
    def returns_needed(self) -> int:
        if self.method == "paper":
            return _paper.returns_needed(self.p, self.n)
        return _conditional.returns_needed(self.p, self.horizon)

    def describe(self) -> str:
        setting = f"n={self.n}" if self.method == "paper" else f"horizon={self.horizon}"
        return f"the {self.method} method with p={self.p} and {setting}"

    def forecast(self, history: History, progress: bool | None = None) -> Forecast:
        """Without a last price, the prices are NaN."""
        history.require(self.returns_needed, self.describe())
        if self.method == "paper":
            returns, fits = _paper.predict(history.returns, self.p, self.horizon, self.eta, self.n, progress)
            gaussian = None
        else:
            gaussian, fits = _conditional.predict(history.returns, self.p, self.horizon, self.lam, progress)
            returns = gaussian.mean
        prices = np.full(self.horizon, np.nan)
        if history.last_price is not None:
            prices = history.last_price * np.exp(returns.cumsum())
        return Forecast(returns=returns, prices=prices, fits=fits, method=self.method, _gaussian=gaussian)


def forecast(
    prices: Any,
    p: int,
    horizon: int = 1,
    *,
    eta: float = 0.95,
    n: int = 2,
    method: Literal["paper", "conditional"] = "paper",
    lam: float | None = None,
) -> Forecast:
    """Forecast the next log-returns of a price from its last p.

    Parameters
    ----------
    prices : array or Series
        Positive prices without gaps, oldest first. `"paper"` needs `p + n + 1` of them, and
        `"conditional"` needs `2 * (p + horizon) + 1`.
    p : int
        The order: how many returns the forecast is a function of.
    horizon : int
        How many steps to forecast.
    eta : float
        For `"paper"`: the penalty is `eta` times the largest squared row mean of Y_t.
    n : int
        For `"paper"`: the number of windows, which are the columns of Y_t.
    method : {"paper", "conditional"}
        `"paper"` is section 5.4 of the SQUIC paper, which sees only the last `p + n` returns and mostly
        replays the oldest of them. `"conditional"` learns from the whole history, and gives intervals.
    lam : float, optional
        For `"conditional"`: the penalty off the diagonal, on the scale of a correlation. By default each
        lag has `sqrt(2 log(p + horizon))` standard errors of its autocorrelation.

    Returns
    -------
    Forecast

    Raises
    ------
    ValueError
        If a price is missing or not positive, dates are out of order, or the history is too short.
    MemoryError
        If `eta` is too small, or `p` too large for the conditional method.
    """
    return Model.checked(method, p, horizon, eta, n, lam).forecast(History.of_prices(prices))
