"""The errors of rolling forecasts, with their standard errors."""

import numpy as np
import pandas as pd

from squic._base.types import Floats, Indices

_COLUMNS = {"model", "p", "eta", "origin", "step", "forecast", "actual", "seconds"}
_MOST_BLOCKS = 20


def score(forecasts: pd.DataFrame) -> pd.DataFrame:
    """Turn the table of `rolling_forecasts`, or some of its rows, into that of `backtest`.

    Parameters
    ----------
    forecasts : pandas.DataFrame
        For example only the rows of one step, or of the origins in one year.

    Returns
    -------
    pandas.DataFrame
        As from `backtest`.
    """
    if not isinstance(forecasts, pd.DataFrame) or forecasts.empty or not set(forecasts.columns) >= _COLUMNS:
        raise ValueError("forecasts must be a table from rolling_forecasts, with at least one row")
    groups = forecasts.groupby(["model", "p", "eta"], sort=False, dropna=False)
    return pd.DataFrame(
        [{"model": model, "p": p, "eta": eta, **_score_model(rows)} for (model, p, eta), rows in groups]
    )


def _score_model(rows: pd.DataFrame) -> dict[str, float]:
    actual, origin = rows["actual"].to_numpy(), rows["origin"].to_numpy()
    errors = rows["forecast"].to_numpy() - actual
    block = _blocks(origin, int(rows["step"].max()))
    mean, variance, ratio = _statistics(errors, actual)
    mean_se, variance_se, ratio_se = _jackknife(errors, actual, block)
    return {
        "moe": abs(mean),
        "moe_se": mean_se,
        "voe": variance,
        "voe_se": variance_se,
        "rmse": float(np.sqrt(np.mean(errors**2))),
        "rmse_ratio": ratio,
        "rmse_ratio_se": ratio_se,
        "origins": len(np.unique(origin)),
        "seconds": float(rows["seconds"].median()),
    }


def _statistics(errors: Floats, actual: Floats) -> tuple[float, float, float]:
    ratio = np.sqrt(np.mean(errors**2) / np.mean(actual**2)) if actual.any() else np.nan
    return errors.mean(), errors.var(), ratio


def _blocks(origin: Indices, horizon: int) -> Indices:
    """Runs of consecutive origins, and no more runs than there are horizons in their span."""
    distinct, rank = np.unique(origin, return_inverse=True)
    count = min(_MOST_BLOCKS, len(distinct), np.ptp(distinct) // horizon + 1)
    return rank * count // len(distinct)


def _jackknife(errors: Floats, actual: Floats, block: Indices) -> Floats:
    """Leaving out a block at a time allows for errors that are correlated or share a spell of volatility."""
    count = block.max() + 1
    if count < 2:
        return np.full(3, np.nan)
    replicates = [_statistics(errors[block != k], actual[block != k]) for k in range(count)]
    return np.sqrt((count - 1) * np.var(replicates, axis=0))
