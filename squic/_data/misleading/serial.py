"""Samples that resemble the ones before them, which makes chance correlations look like findings.

Data sorted by group does so too, and is ordinary. But within a group the sample after the next is as near as
the next, while a time series moves on: its mean squared change grows by 1 + φ from one step to two.
"""

from __future__ import annotations

import numpy as np

from squic._base.context import Context
from squic._base.errors import warn
from squic._base.messages import Message
from squic._base.types import Floats, Mask
from squic._data.dates import as_dates
from squic._data.observations import Observations
from squic._data.regression import means

_MOST_VALUES = 2**18
_MOST_VARIABLES = 512
_FEWEST_SAMPLES = 12
# Between two variables with this autocorrelation, a test at 0.1% passes by chance twice as often.
_HARMFUL = 0.25
_NEARLY_A_WALK = 0.8
_MOVES_ON = 0.33  # the least φ that the growth of the changes must imply; photographs by person reach 0.2
_MOVES_ON_AMID_LEAPS = 0.65  # triplicates reach 0.55
_ENOUGH_FOR_LEAPS = 8  # variables
_OUTLIER = 3  # standard deviations


def warn_if_serially_correlated(given: Observations, context: Context) -> bool:
    """Whether it warned."""
    p, n = given.shape
    if p < 2 or n < _FEWEST_SAMPLES:
        return False
    try:
        dates = as_dates(given.sample_names)
    except ValueError:
        dates = None
    is_dated = dates is not None and dates.is_unique and not dates.hasnans
    values = min(_MOST_VALUES, context.memory // 64)
    variables = np.linspace(0, p - 1, min(p, _MOST_VARIABLES, 4 * values // n + 2)).astype(int)
    skipped = max(n - values // len(variables), 0) // 2
    window = (dates.argsort() if dates is not None and is_dated else np.arange(n))[skipped : n - skipped]
    rows = given.read(variables)
    rows = (rows if given.covariates is None else given.residuals(rows)).take(window, axis=1)
    moving = _moves(rows)
    variables, rows = variables[moving], _tamed(rows[moving])
    if len(rows) < 2:
        return False

    autocorrelation = 1 - _mean_square(np.diff(rows)) / (2 * _mean_square(rows))
    affected = _affected(autocorrelation, len(window))
    if affected.sum() < 2:
        return False
    typical = float(np.median(autocorrelation[affected]))
    if not is_dated and not _moves_on(rows[affected], np.sign(typical)):
        return False
    worst = int(np.argmax(abs(autocorrelation) * affected))
    remedies = ["use {transform:prewhiten}"] * (given.transform != "prewhiten")
    if typical > _NEARLY_A_WALK:
        remedies = ["for prices use {transform:log-returns}", "for other levels use {transform:prewhiten}"]
    warn(
        Message(
            "the samples are serially correlated, as in a time series: {0} correlates at {1:.2f} with its "
            "previous value. Edges then appear between independent variables",
            given.describe(variables[worst]),
            autocorrelation[worst],
            remedies=remedies
            + ["if the samples come in groups, give those with {covariates}"] * (not is_dated),
        )
    )
    return True


def _moves(rows: Floats) -> Mask:
    """Leaves out rare counts, labels of groups, and whatever the samples were sorted by."""
    steps = np.diff(rows)
    return np.minimum((steps > 0).mean(axis=1), (steps < 0).mean(axis=1)) > 0.1


def _tamed(rows: Floats) -> Floats:
    rows = rows - means(rows, None)
    limit = _OUTLIER * np.sqrt(_mean_square(rows))[:, None]
    rows /= limit
    rows.clip(-1, 1, out=rows)
    rows -= means(rows, None)
    return rows


def _mean_square(rows: Floats) -> Floats:
    if (gaps := np.isnan(rows)).any():
        rows = np.where(gaps, 0, rows)
    return np.maximum(np.vecdot(rows, rows) / np.maximum(rows.shape[1] - gaps.sum(axis=1), 1), 1e-300)


def _affected(autocorrelation: Floats, n: int) -> Mask:
    """All the variables if most show it, else those that are beyond chance on their own."""
    if abs(np.median(autocorrelation)) > max(_HARMFUL, 3 / np.sqrt(n)):
        return np.ones(len(autocorrelation), bool)
    return abs(autocorrelation) > max(2 * _HARMFUL, 6 / np.sqrt(n))


def _moves_on(rows: Floats, sign: float) -> bool:
    """Whether the changes imply a φ of that sign, and not merely groups."""
    steps = np.diff(rows)
    if sign < 0 or len(rows) < _ENOUGH_FOR_LEAPS:
        return sign * _implied(steps[:, :-1], steps[:, 1:]) > _MOVES_ON
    # The leaps between small groups feign a time series. They show in all the variables at once.
    sizes = _mean_square(steps.T)
    calm = np.maximum(sizes[1:], sizes[:-1]) <= np.quantile(sizes, 0.6)
    implied = _implied(steps[:, :-1], steps[:, 1:])
    if calm.mean() > 0.1:
        implied = min(implied, _implied(steps[:, :-1][:, calm], steps[:, 1:][:, calm]))
    return implied > (_MOVES_ON_AMID_LEAPS if sizes.mean() > 1.5 * np.median(sizes) else _MOVES_ON)


def _implied(step: Floats, next_step: Floats) -> float:
    """φ, from the growth of the change over two steps."""
    growth = 2 * _mean_square(step + next_step) / (_mean_square(step) + _mean_square(next_step))
    return float(np.median(growth)) - 1
