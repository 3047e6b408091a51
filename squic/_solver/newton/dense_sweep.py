"""A sweep of coordinate descent with a dense W."""

from __future__ import annotations

from itertools import product

import numpy as np

from squic._base.context import Context, spans
from squic._base.pattern import arrays_of
from squic._base.types import Floats
from squic._linalg.inverse import _sandwich
from squic._solver.newton.model import Model
from squic._solver.sets import diagonal_blocks

_PANEL = 16
_BAND = 64  # rows whose D·w_i are formed together; each update then has to keep all of them current
_WORTH_THREADS = 20_000  # entries of D


def dense_sweep(W: Floats, model: Model, context: Context) -> float:
    """Update `model.x`, and return the largest subgradient met on the way.

    W is the whole matrix, or its diagonal blocks as `own_blocks` gives them.
    """
    W, step = own_blocks(W, model.penalty.sets), model.step_matrix()
    sweep, steps, (sets, p, _) = model.sweep(step), diagonal_blocks(step, len(W)), W.shape

    def multiply(task: tuple[int, slice]) -> None:
        s, share = task
        rows = band.start + np.arange(share.start, share.stop, dtype=np.intc)
        _sandwich.multiply_columns(*arrays_of(steps[s]), W[s], rows, u[s, share])

    for band in spans(p, _BAND):
        u = np.empty((sets, band.stop - band.start, p))
        shares = spans(u.shape[1], _PANEL if steps[0].nnz > _WORTH_THREADS else _BAND)
        context.each(multiply, product(range(sets), shares))
        sweep.dense(W, band.start, u)
    return sweep.worst


def own_blocks(W: Floats, sets: int) -> Floats:
    """Each set's own W, as sets x p x p."""
    if W.ndim == 3 or sets == 1:
        return W.reshape(sets, *W.shape[-2:])
    return np.stack([W[own, own] for own in spans(len(W), len(W) // sets)])
