"""Forecasts of log-returns from a sparse precision matrix, and backtests of them."""

from squic._base.public import publish
from squic.finance._backtest import backtest, rolling_forecasts
from squic.finance._files import read_prices
from squic.finance._forecast import Forecast, forecast
from squic.finance._scores import score

__all__ = ["Forecast", "backtest", "forecast", "read_prices", "rolling_forecasts", "score"]

publish(__name__, backtest, forecast, read_prices, rolling_forecasts, score)
