"""Forecasts from rolling origins, over a grid of models."""

from __future__ import annotations

import numbers
import time
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import joblib
import numpy as np
import pandas as pd

from squic._base.arguments import check_integer
from squic._base.progress import Progress
from squic._base.types import Floats, Indices
from squic.finance import _least_squares
from squic.finance._forecast import Model
from squic.finance._history import History
from squic.finance._scores import score

ETAS = (1.0, 0.95, 0.9, 0.8)
ORIGINS = 100
_DIAGONAL_ETA = 10.0
_HIGHEST_AR_ORDER = 50
_RETURNS_AN_AR_COEFFICIENT = 10


def backtest(
    prices: Any,
    p: int | Sequence[int],
    horizon: int = 1,
    *,
    eta: float | Sequence[float] = ETAS,
    n: int = 2,
    method: str | Sequence[str] = "paper",
    origins: int | Sequence[int] = ORIGINS,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """Score forecasts from rolling origins, beside the diagonal model, a least-squares AR and zero.

    Every model forecasts from the same origins, and sees no price after the origin.

    Parameters
    ----------
    prices : array or Series
        Positive prices without gaps, oldest first.
    p : int or sequence of int
        The orders to try.
    horizon : int
        How many steps each forecast has.
    eta : float or sequence of float
        The penalties to try with the paper's method.
    n : int
        The number of windows in the paper's method.
    method : {"paper", "conditional"} or a sequence of them
        The methods to try.
    origins : int or sequence of int
        The most origins to use. They are spread evenly, at least `horizon` apart, over the later half of
        the history, or as much of it as the largest `p` leaves. A sequence gives the origins themselves,
        each as the position of the last price that is known.
    n_jobs : int, optional
        Workers, as in `joblib.Parallel`: -1 is every core, and None is one unless
        `joblib.parallel_config` says otherwise.

    Returns
    -------
    pandas.DataFrame
        A row for each `model`, `p` and `eta`. The models are the methods, `"diagonal"` (the paper's with
        an `eta` of 10), `"ar"` (whose `p` is at most 50, and a tenth of the returns before the first
        origin) and `"zero"`. Over all origins and steps, `moe` is the absolute mean of the errors, `voe`
        their variance, `rmse` their root mean square, and `rmse_ratio` that over the zero forecast's.
        `moe_se`, `voe_se` and `rmse_ratio_se` are standard errors, `origins` is the number of forecasts,
        and `seconds` the median time of one.

    Raises
    ------
    ValueError
        If a price is missing or not positive, dates are out of order, or the history is too short.
    """
    return score(
        rolling_forecasts(prices, p, horizon, eta=eta, n=n, method=method, origins=origins, n_jobs=n_jobs)
    )


def rolling_forecasts(
    prices: Any,
    p: int | Sequence[int],
    horizon: int = 1,
    *,
    eta: float | Sequence[float] = ETAS,
    n: int = 2,
    method: str | Sequence[str] = "paper",
    origins: int | Sequence[int] = ORIGINS,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """Every forecast that `backtest` scores, for scores of your own.

    Parameters
    ----------
    prices, p, horizon, eta, n, method, origins, n_jobs
        As in `backtest`.

    Returns
    -------
    pandas.DataFrame
        A row for each `model`, `p`, `eta`, `origin` and `step` (from 1), with the `forecast` and `actual`
        log-return and the `seconds` that the whole forecast took.
    """
    return roll(History.of_prices(prices), model_grid(method, p, horizon, eta, n), origins, n_jobs)


class _Contender(NamedTuple):
    name: str
    p: int
    eta: float = np.nan
    model: Model | None = None

    def predict(self, past: Floats, horizon: int) -> Floats:
        if self.model is not None:
            return self.model.forecast(History(past, None), progress=False).returns
        return _least_squares.predict(past, self.p, horizon) if self.p else np.zeros(horizon)


def model_grid(method: Any, p: Any, horizon: Any, eta: Any, n: Any) -> list[Model]:
    """Every combination, once. Only the paper's method has a use for eta."""
    methods, orders, etas = _as_list("method", method), _as_list("p", p), _as_list("eta", eta)
    models = [
        Model.checked(name, order, horizon, level, n)
        for name in methods
        for order in orders
        for level in ([*etas, _DIAGONAL_ETA] if name == "paper" else etas[:1])
    ]
    return list(dict.fromkeys(models))


def roll(history: History, models: list[Model], origins: Any, n_jobs: int | None) -> pd.DataFrame:
    if n_jobs is not None and (not isinstance(n_jobs, numbers.Integral) or n_jobs == 0):
        raise ValueError(f"n_jobs must be None or an integer other than 0, not {n_jobs!r}")
    horizon, returns = models[0].horizon, history.returns
    positions = _choose_origins(history, max(models, key=lambda model: model.returns_needed), origins)
    contenders = _with_baselines(models, int(positions[0]))
    forecasts, seconds = _run(contenders, returns, positions, horizon, n_jobs)

    who, when, step = np.indices(forecasts.shape).reshape(3, -1)
    labels = pd.DataFrame([contender[:3] for contender in contenders], columns=["model", "p", "eta"])
    return (
        labels.take(who)
        .reset_index(drop=True)
        .assign(
            origin=positions[when],
            step=step + 1,
            forecast=forecasts.ravel(),
            actual=returns[positions[when] + step],
            seconds=seconds[who, when],
        )
    )


def _as_list(name: str, given: Any) -> list[Any]:
    if isinstance(given, np.ndarray):
        given = given.tolist()
    is_many = isinstance(given, Iterable) and not isinstance(given, str)
    if not (values := list(given) if is_many else [given]):
        raise ValueError(f"{name} must not be empty")
    return values


def _choose_origins(history: History, hungriest: Model, origins: Any) -> Indices:
    """Ascending positions of the last known price, each of which is also the number of known returns."""
    earliest, horizon = hungriest.returns_needed, hungriest.horizon
    history.require(earliest + horizon, f"a backtest at horizon {horizon} of {hungriest.describe()}")
    last = len(history.returns) - horizon
    if np.ndim(origins) == 0:
        span = last - max(earliest, min(len(history.returns) // 2, last))
        count = min(check_integer("origins", origins, 1), span // horizon + 1)
        return last - np.arange(count)[::-1] * span // max(count - 1, 1)
    positions = np.unique([check_integer("an origin", origin, 0) for origin in _as_list("origins", origins)])
    if positions[0] < earliest or positions[-1] > last:
        raise ValueError(
            f"origins must lie from {earliest} to {last}, to leave a history before them and {horizon} "
            f"returns after, but run from {positions[0]} to {positions[-1]}"
        )
    return positions


def _with_baselines(models: list[Model], shortest_history: int) -> list[_Contender]:
    def contender(model: Model) -> _Contender:
        if model.method != "paper":
            return _Contender(model.method, model.p, model=model)
        return _Contender("diagonal" if model.eta == _DIAGONAL_ETA else "paper", model.p, model.eta, model)

    highest = max(1, min(_HIGHEST_AR_ORDER, shortest_history // _RETURNS_AN_AR_COEFFICIENT))
    orders = sorted({min(model.p, highest) for model in models})
    return [*map(contender, models), *(_Contender("ar", order) for order in orders), _Contender("zero", 0)]


def _run(
    contenders: list[_Contender], returns: Floats, origins: Indices, horizon: int, n_jobs: int | None
) -> tuple[Floats, Floats]:
    """Forecasts by contender, origin and step, and seconds by contender and origin."""
    streams = joblib.parallel.get_active_backend()[0].supports_return_generator
    parallel = joblib.Parallel(n_jobs, return_as="generator" if streams else "list", max_nbytes=None)
    # A task is given the past alone, so no model can look ahead.
    tasks = (joblib.delayed(_forecast_all)(contenders, returns[:origin], horizon) for origin in origins)
    results, progress = [], Progress(None)
    progress.begin("backtest", len(origins))
    try:
        for result in parallel(tasks):
            results.append(result)
            progress.advance(1)
    finally:
        progress.close()
    forecasts, seconds = zip(*results, strict=True)
    return np.stack(forecasts, axis=1), np.stack(seconds, axis=1)


def _forecast_all(contenders: list[_Contender], past: Floats, horizon: int) -> tuple[Floats, Floats]:
    forecasts, seconds = np.empty((len(contenders), horizon)), np.empty(len(contenders))
    for k, contender in enumerate(contenders):
        began = time.perf_counter()
        try:
            forecasts[k] = contender.predict(past, horizon)
        except ValueError as error:
            raise ValueError(f"at origin {len(past)}, {error}") from None
        seconds[k] = time.perf_counter() - began
    return forecasts, seconds
