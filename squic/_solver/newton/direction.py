"""The Newton direction: coordinate descent finds the support, and conjugate gradients finish on it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from squic._base.context import Context
from squic._base.pattern import Pattern
from squic._linalg.inverse.base import Matrix, StoredMatrix
from squic._linalg.inverse.columns import ColumnMatrix
from squic._linalg.inverse.dense import DenseMatrix
from squic._linalg.inverse.sparse import SparseMatrix
from squic._solver.free_set import Point
from squic._solver.newton import _sweep
from squic._solver.newton.blocks import block_product, block_sweep, make_blocks
from squic._solver.newton.dense_sweep import dense_sweep
from squic._solver.newton.face import FaceSolver, Product
from squic._solver.newton.model import IndefiniteModelError, Model

_SLOW = 0.5  # a sweep that leaves more than this share of the subgradient
_RUNAWAY = 1e6


def newton_direction(point: Point, W: Matrix, tolerance: float, sweeps: int, context: Context) -> Model:
    """Minimise the model until its subgradient is within `tolerance`, or `sweeps` are used up."""
    model = Model(point.free, point.theta, point.gradient, point.penalty, point.theta.copy())
    sweep, face, previous = sweeper(point.free, W, context), None, None
    for done in range(sweeps):
        context.progress.advance(0, f"residual {point.residual:.1e}")
        violation = sweep(model)
        if not violation < _RUNAWAY * max(point.residual, 1) or not np.isfinite(model.x).all():
            raise IndefiniteModelError
        rate = violation / previous if previous else 1.0
        # A sweep reports what it met, not what it left. Once the rate is steady, allow for one more step.
        if violation * (min(rate, 1) if done > 1 and face is None else 1) <= tolerance:
            break
        if previous and (face or rate > _SLOW):
            face = face or FaceSolver(model, partial(_product, W, context), context)
            if face.improve(max(tolerance / 2, violation / 10)) <= tolerance:
                break
        previous = violation
    return model


def sweeper(free: Pattern, W: Matrix, context: Context) -> Callable[[Model], float]:
    """One sweep of coordinate descent, which returns the largest subgradient that it met."""
    if isinstance(W, ColumnMatrix):
        return partial(block_sweep, W, list(make_blocks(free, W.capacity)), context=context)
    if isinstance(W, DenseMatrix):
        return partial(dense_sweep, W.store, context=context)
    assert isinstance(W, SparseMatrix)
    return partial(_sweep.sparse_sweep, W.matrix, poll=context.poll)


def _product(W: Matrix, context: Context, pattern: Pattern) -> Product:
    if isinstance(W, ColumnMatrix):
        return partial(block_product, W, list(make_blocks(pattern, W.capacity)), context=context)
    assert isinstance(W, StoredMatrix)
    return lambda step: W.sandwich(step, pattern)[0]
