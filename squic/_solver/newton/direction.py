"""The Newton direction: coordinate descent finds the support, and conjugate gradients finish on it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.sparse as sp

from squic._base.context import Context
from squic._base.pattern import Pattern, Symmetric
from squic._linalg.inverse.base import Matrix, StoredMatrix
from squic._linalg.inverse.columns import ColumnMatrix, FactoredColumns
from squic._linalg.inverse.dense import DenseMatrix
from squic._linalg.inverse.sparse import SparseMatrix
from squic._solver.free_set import Point
from squic._solver.newton.blocks import Block, block_product, block_sweep, make_blocks
from squic._solver.newton.dense_sets import DenseSets
from squic._solver.newton.dense_sweep import dense_sweep, own_blocks
from squic._solver.newton.face import FaceSolver, Product
from squic._solver.newton.model import IndefiniteModelError, Model
from squic._solver.newton.proximal import ProximalSweeps
from squic._solver.sets import copies, repeated, split

_SLOW = 0.5  # a sweep that leaves more than this share of the subgradient
_RUNAWAY = 1e6  # times the residual: a subgradient that only an indefinite model reaches
_RESOLUTION = 1e-14  # of the largest entry of Θ: what rounding Θ + D does to the model's slope
_FACE_GAIN = 10  # conjugate gradients go no further than this beyond a sweep, since the face may be wrong


def newton_direction(point: Point, W: Matrix, tolerance: float, sweeps: int, context: Context) -> Model:
    """Minimise the model until its subgradient is within `tolerance`, or `sweeps` are used up."""
    model = Model(point.free, point.theta, point.gradient, point.penalty, point.theta.copy())
    (sweep, product_on), face, previous = _tools(model, W, context), None, None
    reached: list[float] = []
    for done in range(sweeps):
        context.progress.advance(0, f"residual {point.residual:.1e}")
        violation = sweep()
        if not violation < _RUNAWAY * max(point.residual, 1) or not np.isfinite(model.x).all():
            raise IndefiniteModelError
        rate = violation / previous if previous else 1.0
        # A sweep reports what it met, not what it left. Once the rate is steady, allow for one more step.
        if violation * (min(rate, 1) if done > 1 and face is None else 1) <= tolerance:
            break
        if previous and (face or rate > _SLOW):
            face = face or FaceSolver(model, product_on, context)
            reached.append(face.improve(max(tolerance / 2, violation / _FACE_GAIN)))
            if reached[-1] <= tolerance or _is_rounding(reached, point):
                break
        previous = violation
    return model


def _is_rounding(reached: list[float], point: Point) -> bool:
    """Whether the subgradient has stopped falling, where it is as small as a huge Θ lets it be."""
    latest = reached[-1]
    return len(reached) > 2 and min(reached[:-1]) <= latest <= _RESOLUTION * point.theta.max()


def _tools(
    model: Model, W: Matrix, context: Context
) -> tuple[Callable[[], float], Callable[[Pattern], Product]]:
    """A sweep, and products with the Hessian."""
    if isinstance(W, FactoredColumns) and (hessian := W.hessian(Symmetric(model.free, model.theta))):
        steps = ProximalSweeps(model, hessian)
        return steps.sweep, steps.product_on
    return sweeper(model, W, context), partial(_product, W, context)


def sweeper(model: Model, W: Matrix, context: Context) -> Callable[[], float]:
    """One sweep of coordinate descent, which returns the largest subgradient that it met."""
    sets = model.penalty.sets
    if isinstance(W, ColumnMatrix):
        return partial(block_sweep, W, _whole_blocks(model.free, W.capacity, sets), model, context)
    if isinstance(W, DenseMatrix | DenseSets):
        return partial(dense_sweep, own_blocks(W.store, sets), model, context)
    assert isinstance(W, SparseMatrix)
    return partial(_sparse_sweep, W.matrix, model, context)


def _sparse_sweep(W: sp.csr_array, model: Model, context: Context) -> float:
    step = model.step_matrix()
    sweep = model.sweep(step)
    sweep.sparse(W.indptr, W.indices, W.data, W.diagonal(), step.indptr, step.indices, context.poll)
    return sweep.worst


def _whole_blocks(free: Pattern, capacity: int, sets: int) -> list[Block]:
    """Blocks that hold each of their pairs in every set."""
    _, first = split(free, sets)[0]
    return [
        Block(copies(variables, first.p, sets), repeated(pattern, sets), copies(entries, len(first), sets))
        for variables, pattern, entries in make_blocks(first, capacity // sets)
    ]


def _product(W: Matrix, context: Context, pattern: Pattern) -> Product:
    if isinstance(W, ColumnMatrix):
        return partial(block_product, W, list(make_blocks(pattern, W.capacity)), context=context)
    assert isinstance(W, StoredMatrix)
    return lambda step: W.sandwich(step, pattern)[0]
