"""The Gaussian conditional distribution of the next returns, given the last p."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import linalg

from squic._base.memory import format_bytes, resolve_memory_limit
from squic._base.messages import Message
from squic._base.threads import serial_blas
from squic._base.types import Floats
from squic._covariance.sources.given import Covariance
from squic._fitting.fit import warn_unless_converged
from squic._fitting.fitter import open_fitter
from squic._fitting.options import Options
from squic._fitting.result import Fit
from squic.finance._history import is_constant
from squic.finance._least_squares import lagged_products

_BYTES_A_SQUARE = 100  # S, Λ and the solver's copies, for each entry of a window's square
_MAX_ITER = 100


class Gaussian(NamedTuple):
    mean: Floats
    return_std: Floats
    total_std: Floats  # of the sum of the returns up to each step


def returns_needed(p: int, horizon: int) -> int:
    """Enough for more whole windows than a window has returns."""
    return 2 * (p + horizon)


def predict(
    returns: Floats, p: int, horizon: int, lam: float | None, progress: bool | None
) -> tuple[Gaussian, tuple[Fit, ...]]:
    _require_room(p + horizon)
    mean = returns.mean()
    if is_constant(returns):
        return Gaussian(np.full(horizon, mean), np.zeros(horizon), np.zeros(horizon)), ()
    centred = returns - mean
    fit = _fit_windows(centred, p + horizon, lam, progress)
    with serial_blas():
        future = _condition(fit, centred[-p:])
    return future._replace(mean=mean + future.mean), (fit,)


def _condition(fit: Fit, past: Floats) -> Gaussian:
    """With Θ_ff = C Cᵀ, the future has mean -Θ_ff⁻¹ Θ_fp x and covariance C⁻ᵀ C⁻¹."""
    p, deviation = len(past), fit.scale[-1]
    rows = fit.precision[p:]
    root = linalg.cholesky(rows[:, p:].toarray(), lower=True)
    inverse_root = linalg.solve_triangular(root, np.eye(len(root)), lower=True)
    return Gaussian(
        -inverse_root.T @ (inverse_root @ (rows[:, :p] @ past)),
        deviation * np.linalg.norm(inverse_root, axis=0),
        deviation * np.linalg.norm(inverse_root.cumsum(axis=1), axis=0),
    )


def _fit_windows(centred: Floats, width: int, lam: float | None, progress: bool | None) -> Fit:
    """Over every window, those that overhang an end included, S is the Toeplitz matrix of autocovariances."""
    autocovariance = lagged_products(centred, width) / len(centred)
    by_lag = _default_penalty(centred, width) if lam is None else np.full(width, lam)
    by_lag[0] = 0  # a penalty on the diagonal would only inflate the variance, and the intervals with it
    S = Covariance(linalg.toeplitz(autocovariance), n_samples=len(centred))
    with open_fitter(S, Options(standardize=True, max_iter=_MAX_ITER, progress=progress)) as fitter:
        fit = fitter.fit(linalg.toeplitz(by_lag))
    warn_unless_converged(fit, _MAX_ITER)
    return fit


def _default_penalty(centred: Floats, width: int) -> Floats:
    """For each lag, a level that the largest of `width` chance autocorrelations seldom passes.

    The standard error is White's, since volatility clusters and a few large returns would otherwise pass
    for a signal. It is never put below that of independent returns.
    """
    squares = np.square(centred / centred.std())
    variance = np.maximum(lagged_products(squares, width) / len(squares), 1) / len(squares)
    return np.sqrt(2 * np.log(width) * variance)


def _require_room(width: int) -> None:
    needed, memory = _BYTES_A_SQUARE * width**2, resolve_memory_limit(None)
    if needed > memory:
        raise MemoryError(
            Message(
                "the conditional method needs about {0} for {p} + {horizon} = {1:,}, but {2} is free",
                format_bytes(needed),
                width,
                format_bytes(memory),
                remedies=["use a smaller {p} or {horizon}"],
            )
        )
