"""A sweep of coordinate descent with a dense W."""

from __future__ import annotations

from functools import partial

import numpy as np
import scipy.sparse as sp

from squic._base.context import Context, spans
from squic._base.types import Floats
from squic._linalg.inverse import _sandwich
from squic._solver.newton import _sweep
from squic._solver.newton.model import Model

_PANEL = 16
_BAND = 64  # rows whose D·w_i are formed together; each update then has to keep all of them current
_WORTH_THREADS = 20_000  # entries of D


def dense_sweep(W: Floats, model: Model, context: Context) -> float:
    """Update `model.x`, and return the largest subgradient met on the way."""
    step, worst = model.step_matrix(), 0.0
    for band in spans(len(W), _BAND):
        u = np.empty((band.stop - band.start, len(W)))
        shares = spans(len(u), _PANEL if step.nnz > _WORTH_THREADS else _BAND)
        context.each(partial(_multiply, step, W, band.start, u), shares)
        worst = max(worst, _sweep.dense_rows(W, model, step, band.start, u))
    return worst


def _multiply(step: sp.csr_array, W: Floats, first: int, u: Floats, share: slice) -> None:
    _sandwich.times_columns(step, W, first + np.arange(share.start, share.stop, dtype=np.intc), u[share])
