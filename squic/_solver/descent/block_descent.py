"""Block coordinate descent on a dense W, the method of the original graphical lasso.

It never inverts, and a strong common factor does not slow it as it slows Newton's method. Its answer must
pass the same test of optimality as every other solver's.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from squic._base.context import Context, spans
from squic._base.memory import require_memory
from squic._base.pattern import Symmetric
from squic._base.types import Floats
from squic._linalg.factor.base import SparseFactor
from squic._linalg.factor.fallback import bounded_factorizer
from squic._linalg.factor.ldl import complete_factorizer
from squic._linalg.inverse.base import ApproximateInverse
from squic._linalg.inverse.columns import factor_solver
from squic._linalg.inverse.dense import DenseMatrix
from squic._solver.descent import _block_descent
from squic._solver.descent.lassos import Lassos, extrapolate
from squic._solver.free_set import examine
from squic._solver.problem import BYTES_A_PAIR, Problem
from squic._solver.run import Run

_PANEL = 16
_FLOAT32_REACHES = 2e-5  # the finest residual to aim at with W in float32
_WORTH_THREADS = 200  # variables
_REMEMBERED = 3  # iterates to extrapolate from
_NEARLY_THERE = 30  # times the target: a change from which iterates are remembered
_PATIENCE = 4  # iterations without a smaller change
_MOST_ITERATIONS = 60  # about 200 sweeps; past that Newton finishes sooner


class Pace(NamedTuple):
    """How to do one sweep."""

    building: bool  # W starts as I, and each variable is regressed on the earlier ones only
    width: int  # columns updated at once
    tolerance: float  # of each lasso
    margin: float  # a variable this near to entering a lasso is tried; one this far past may wait a sweep


def quick_descent(problem: Problem, run: Run, context: Context) -> bool:
    """In float32, in panels, and on the screened S. At a small penalty W may lose definiteness.

    Returns whether it reached the optimum.
    """
    if not _may_go_on(run):
        return False
    fine = problem.target(run.tol, 1.0) < _FLOAT32_REACHES
    W = _aligned_identity(problem, np.float64 if fine else np.float32, len(problem.known), context)
    # With most of S known, the rest costs less than finding out late that a pair of it matters.
    if 4 * len(problem.known) > problem.p**2:
        problem.learn_everything()
    warm = run.theta is not None and _invert_into(W, run.theta, context)
    return _descend(problem, run, W, run.theta if warm else None, _PANEL, not warm, context)


def careful_descent(problem: Problem, run: Run, context: Context) -> bool:
    """In float64, a column at a time, from all of S. If S is semidefinite, W stays positive definite."""
    if not _may_go_on(run):
        return False
    W = _aligned_identity(problem, np.float64, problem.p * (problem.p + 1) // 2, context)
    problem.learn_everything()
    # S with its off-diagonal shrunk as far as Λ allows is feasible.
    off = ~problem.known.on_diagonal
    pairs, values = problem.known.take(off), problem.covariance[off]
    shrinkage = (problem.penalty[off] / np.maximum(abs(values), 1e-100)).min(initial=1.0)
    W[pairs.rows, pairs.columns] = W[pairs.columns, pairs.rows] = (1 - shrinkage) * values
    return _descend(problem, run, W, None, 1, False, context)


def _descend(
    problem: Problem,
    run: Run,
    W: Floats,
    start: Symmetric | None,
    width: int,
    building: bool,
    context: Context,
) -> bool:
    lassos = Lassos(problem, start or Symmetric.identity(problem.p))
    target, caution = problem.target(run.tol, 1.0), 3.0
    change = 0.1 * target / run.tol
    changes: list[float] = []
    recent: list[Symmetric] = []
    while _may_go_on(run) and not _has_stalled(changes):
        # Later iterations take more sweeps, so that max_iter means about as much as it does to Newton.
        for _ in range(1 + len(run.history) // 10):
            scale = min(change, 0.1 * target / run.tol)
            pace = Pace(building, width, 0.02 * scale, 0.1 * scale if width > 1 else 0)
            with context.timed("direction"):
                swept = _sweep(W, lassos, pace, context)
            if swept is None:
                return False
            change, building = swept, False
        changes.append(change)
        nonzeros = problem.p + int(np.count_nonzero(lassos.beta != 0)) // 2
        run.count(np.nan, change, 1.0, nonzeros, nonzeros)
        target = problem.target(run.tol, 1 / lassos.schur.min())
        recent = [*recent[1 - _REMEMBERED :], lassos.theta()] if change < _NEARLY_THERE * target else []
        if change > 2 * target:
            continue
        theta, estimate = extrapolate(recent, W)
        # A test costs about three sweeps, so wait until it is likely to pass.
        if caution * estimate > target:
            continue
        residual = _certify(problem, run, W, theta, target, context)
        if residual <= target:
            return True
        if problem.known is lassos.known:
            caution = float(np.clip(1.5 * residual / max(estimate, 1e-300), caution, 30 * caution))
        else:
            lassos, changes, change = Lassos(problem, recent[-1]), [], residual
    if changes:
        run.theta = lassos.theta()
    return False


def _may_go_on(run: Run) -> bool:
    return not run.exhausted and len(run.history) < _MOST_ITERATIONS


def _has_stalled(changes: list[float]) -> bool:
    return len(changes) > 2 * _PATIENCE and min(changes[-_PATIENCE:]) >= 0.95 * min(changes[:-_PATIENCE])


def _certify(
    problem: Problem, run: Run, W: Floats, theta: Symmetric, target: float, context: Context
) -> float:
    """Bound the residual of `theta`, and accept it if that is within `target`.

    W is near Θ⁻¹, so one step of refinement gives the gradient.
    """
    with context.timed("inverse"):
        point = examine(problem, theta, ApproximateInverse(DenseMatrix(W, context), theta=theta.matrix()))
    if not point.bound <= target:
        return np.inf if np.isnan(point.bound) else point.bound
    with context.timed("factor"):
        factor = bounded_factorizer(theta.pattern, context.within(context.memory - W.nbytes))(
            theta.values, 0.0
        )
    if factor is None:
        return np.inf
    linear_part = problem.linear_part(theta)
    problem.check_bounded(theta, linear_part)
    run.accept(theta, factor.logdet, linear_part, point)
    return point.bound


def _sweep(W: Floats, lassos: Lassos, pace: Pace, context: Context) -> float | None:
    context.backends["direction"].add("block descent")
    context.progress.advance()
    helpers = _block_descent.Helpers()
    try:
        context.lend(helpers.help, pace.width - 1 if len(W) >= _WORTH_THREADS else 0)
        return _block_descent.sweep(W, lassos, pace, helpers, context.poll)
    finally:
        helpers.dismiss()


def _aligned_identity(problem: Problem, dtype: type, pairs: int, context: Context) -> Floats:
    """Rows start on cache lines, an odd number of panels apart, so that a column spreads over the cache."""
    p, stride = problem.p, (-(-problem.p // _PANEL) | 1) * _PANEL
    needed = (np.dtype(dtype).itemsize * stride + 4000) * p + BYTES_A_PAIR * pairs
    require_memory(needed, 0.85 * context.memory, "Block descent")
    space: Floats = np.zeros(p * stride + _PANEL, dtype)
    skipped = -space.ctypes.data % 64 // space.itemsize
    W = space[skipped : skipped + p * stride].reshape(p, stride)
    W[np.arange(p), np.arange(p)] = 1
    return W


def _invert_into(W: Floats, theta: Symmetric, context: Context) -> bool:
    """Set W to Θ⁻¹ with a unit diagonal. False, and W untouched, if Θ is not positive definite."""
    with context.timed("factor"):
        factor = complete_factorizer(theta.pattern, context.within(context.memory - W.nbytes))(
            theta.values, 0.0
        )
    if not isinstance(factor, SparseFactor):
        return False
    p, solve = len(W), factor_solver(factor.triangle)

    def fill(rows: slice) -> None:
        W[rows, :p] = solve(np.arange(rows.start, rows.stop, dtype=np.intc), 0.0)

    def rescale(rows: slice) -> None:
        strip = W[rows, :p]
        strip *= np.outer(unit[rows], unit)
        strip[abs(strip) < 1e-18] = 0  # products of these would be subnormal, and slow

    with context.timed("inverse"):
        context.each(fill, spans(p, 4 * _PANEL))
        unit = 1 / np.sqrt(W.diagonal())
        context.each(rescale, spans(p, 4 * _PANEL))
    return True
