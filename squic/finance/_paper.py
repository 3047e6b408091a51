"""The model of the SQUIC paper's section 5.4. docs/forecasting.md derives it."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from squic._base.messages import Message
from squic._base.types import Floats
from squic._fitting.fitter import open_fitter
from squic._fitting.options import Options
from squic._fitting.result import Fit
from squic.finance._covariance_root import CovarianceRoot
from squic.finance._history import is_constant

_VARIANT = "aaa"
_ITERATIONS = 5


def returns_needed(p: int, n: int) -> int:
    """Y_t spans p + n - 1 returns, and Y_(t-1) starts one earlier."""
    return p + n


def predict(
    returns: Floats, p: int, horizon: int, eta: float, n: int, progress: bool | None
) -> tuple[Floats, tuple[Fit, ...]]:
    """The next returns, and the fits to Y_t and Y_(t-1)."""
    recent = returns[-returns_needed(p, n) :]
    mean = recent[1:].mean()
    if is_constant(recent[1:]):  # Y_t = 0, which every β maps to 0
        return np.full(horizon, mean), ()
    windows = sliding_window_view(recent - mean, n)
    current, previous = windows[1:], windows[:-1]
    row_means = current.mean(axis=1)
    if is_constant(row_means):
        raise ValueError(
            Message(
                "the last {0} returns repeat with a period that divides n={1}, so the rows of Y_t have "
                "one mean and give λ no scale",
                p + n - 1,
                n,
                remedies=["use another {n}", "use a larger {p}"],
            )
        )
    lam = eta * float(abs(row_means).max()) ** 2
    fits = (_fit(current, lam, progress), _fit(previous, lam, progress))
    roots = [CovarianceRoot(fit.precision) for fit in fits]
    return mean + _iterate(current[:, -1], roots[0], roots[1], horizon), fits


def _fit(Y: Floats, lam: float, progress: bool | None) -> Fit:
    # Not `squic.fit`, which would warn of the early stop and of the diagonal model. Both are meant.
    # The columns go in reverse, which leaves S alone: a square Y is symmetric, and would draw a warning.
    with open_fitter(Y[:, ::-1], Options(_VARIANT, max_iter=_ITERATIONS, progress=progress)) as fitter:
        try:
            return fitter.fit(lam)
        except MemoryError as error:  # its advice names arguments that `forecast` does not have
            raise MemoryError(
                Message(
                    "too many of the {0:,} returns are linked for the fit to stay in memory",
                    len(Y),
                    remedies=["use a larger {eta}", "use a smaller {p}"],
                )
            ) from error


def _iterate(window: Floats, current: CovarianceRoot, previous: CovarianceRoot, horizon: int) -> Floats:
    """Equation 17 on the last column of Y_t: step i multiplies by Π^(i+2) L_(t-1) L_t⁻¹ Π^(-i)."""
    forecasts = np.empty(horizon)
    for step in range(horizon):
        # `window` is Π^(-step) times the column, which leaves one Π a step and the last row at `step`.
        window = np.roll(previous.colour(current.whiten(window)), -1)
        forecasts[step] = window[step % len(window)]
    return forecasts
