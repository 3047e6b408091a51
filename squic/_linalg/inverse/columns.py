"""BigQUIC's W: columns solved for when they are needed, and a cache of the recent ones."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np
import scipy.sparse as sp

from squic._base.context import Context, spans
from squic._base.memory import require_memory
from squic._base.pattern import Entries, Pattern, Symmetric
from squic._base.types import Floats, Indices
from squic._linalg.factor import conjugate_gradients
from squic._linalg.factor.base import Factor
from squic._linalg.factor.layout import FOR_HESSIAN, cheapest_layout, operations
from squic._linalg.factor.supernodal import SupernodalFactor
from squic._linalg.inverse.base import Inverse, Matrix, Refined, scan_rows
from squic._linalg.inverse.implicit import Hessian, ImplicitMatrix

Result = TypeVar("Result")

PANEL = 16
_SMALLEST_CACHE = 2 * PANEL
_CACHE_SHARE = 0.3
_SMALL_CACHE_BYTES = 2**26  # past this size the cache holds at most half of W
_SOLVE_BYTES = 8 * 8 * PANEL  # for each variable
_FACTORIZATIONS_A_SWEEP = 30  # Hessian products that do the work of a sweep over columns cost as much
_SPARSE_COST = 4  # of an operation outside BLAS
_JACOBI_IS_SLOW = 60  # iterations
_CYCLE_COST = 4  # in iterations with Jacobi


class Columns(NamedTuple):
    rows: Floats  # columns of W, as rows
    residual: float  # the largest ‖Θ w_j − e_j‖ among them; 0 from an exact factor


ColumnSolver = Callable[[Indices, float], Columns]  # takes the columns, and the residual to aim at


def column_bytes(p: int) -> int:
    """The least memory that W by columns works in."""
    return int(8 * p * _SMALLEST_CACHE / _CACHE_SHARE + _SOLVE_BYTES * p)


def require_column_room(p: int, context: Context) -> None:
    require_memory(column_bytes(p), context.memory, f"Any solver for a component of {p:,} variables")


def column_inverse(theta: sp.csr_array, factor: Factor, drop: float, context: Context) -> Inverse:
    """The gradient takes columns to `drop`², the Hessian to `drop` (BigQUIC's Theorem 2)."""
    if isinstance(factor, SupernodalFactor):
        context.backends["inverse"].add("columns by sparse solves")
        return Inverse(FactoredColumns(factor, context))
    matrix = ColumnMatrix(iterative_solver(theta, context), theta.shape[0], drop, context)
    return _IterativeInverse(matrix, error=drop**2)


@dataclass
class _IterativeInverse(Inverse):
    """`error` is what the solves aim at. Where they fell short, the last scan says by how much."""

    matrix: ColumnMatrix

    def refine(self, pattern: Pattern, coarse: Floats) -> Refined:
        error = max(self.error, self.matrix.scan_error)
        return Refined(coarse, error, error)


def direct_solver(inverse: ImplicitMatrix) -> ColumnSolver:
    return lambda columns, tolerance: Columns(inverse.columns(columns), 0.0)


def iterative_solver(theta: sp.csr_array, context: Context) -> ColumnSolver:
    """Conjugate gradients, with multigrid if a trial shows that it pays."""
    p = theta.shape[0]

    def solve(
        columns: Indices, tolerance: float, precondition: conjugate_gradients.Operator
    ) -> conjugate_gradients.Solution:
        unit = np.zeros((p, len(columns)))
        unit[columns, np.arange(len(columns))] = 1
        return conjugate_gradients.solve(theta, unit, precondition, max(tolerance, 1e-14), context.poll)

    trial = np.linspace(0, p - 1, 4).astype(np.intc)
    name, precondition = "Jacobi", conjugate_gradients.jacobi(theta)
    iterations = solve(trial, 1e-6, precondition).iterations
    if iterations > _JACOBI_IS_SLOW and 400 * theta.nnz < context.memory:
        cycle = conjugate_gradients.multigrid(theta)
        if _CYCLE_COST * solve(trial, 1e-6, cycle).iterations < iterations:
            name, precondition = "multigrid", cycle
    context.backends["inverse"].add(f"columns by conjugate gradients ({name})")

    def solve_columns(columns: Indices, tolerance: float) -> Columns:
        solution = solve(columns, tolerance, precondition)
        return Columns(np.ascontiguousarray(solution.values.T), solution.residual)

    return solve_columns


class ColumnMatrix(Matrix):
    def __init__(self, solve: ColumnSolver, p: int, tolerance: float, context: Context) -> None:
        require_column_room(p, context)
        self.context, self.p = context, p
        self._solve, self._tolerance = solve, tolerance
        self.scan_error = np.inf  # a bound for every entry that the last scan gave
        room = min(_CACHE_SHARE * context.memory, max(4 * p * p, _SMALL_CACHE_BYTES))
        self.capacity = min(p, max(int(room / (8 * p)) // PANEL * PANEL, _SMALLEST_CACHE))
        self.store = np.empty((self.capacity, p))
        self._slot_of = np.full(p, -1, dtype=np.intc)
        self._column_in = np.full(self.capacity, -1)
        self._last_use = np.zeros(self.capacity, dtype=np.int64)

    def hold(self, columns: Indices) -> Indices:
        """Bring at most `capacity` columns into `store`, over the least recently used. Returns their rows."""
        now = self._last_use.max() + 1
        slots = self._slot_of[columns]
        self._last_use[slots[slots >= 0]] = now
        missing = columns[slots < 0]
        vacated = np.argsort(self._last_use, kind="stable")[: len(missing)]
        evicted = self._column_in[vacated]
        self._slot_of[evicted[evicted >= 0]] = -1
        self._slot_of[missing], self._column_in[vacated], self._last_use[vacated] = vacated, missing, now

        def fill(span: slice) -> None:
            self.store[vacated[span]] = self._solve(missing[span], self._tolerance).rows

        for _ in self._map(fill, len(missing)):
            pass
        return self._slot_of[columns]

    def scan(self, pattern: Pattern, cutoff: float) -> Iterator[tuple[Floats, Entries]]:
        """The accurate pass, which also fills the cache."""
        residuals, norms = [0.0], [0.0]

        def visit(span: slice) -> tuple[Floats, Entries]:
            # An entry's error is w_i · r_j, and ‖w_i‖ is at most sqrt(p) where W's diagonal is 1.
            rows, residual = self._solve(_range(span), self._tolerance**2 / np.sqrt(self.p))
            if residual:
                residuals.append(residual)
                norms.append(float(np.linalg.norm(rows, axis=1).max()))
            if span.stop <= self.capacity:
                self.store[span] = rows
            return scan_rows(rows, span, pattern, cutoff)

        yield from self._map(visit, self.p)
        # A computed column differs from the true one by at most this share of the largest true norm.
        share = np.sqrt(self.p) * max(residuals)
        self.scan_error = max(norms) * max(residuals) / (1 - share) if share < 1 else np.inf
        self._slot_of[:] = -1
        self._slot_of[: self.capacity] = self._column_in[:] = np.arange(self.capacity)

    def _map(self, function: Callable[[slice], Result], count: int) -> Iterator[Result]:
        return self.context.map(function, spans(count, PANEL), 4 * _SOLVE_BYTES * self.p)


class FactoredColumns(ColumnMatrix):
    """Exact columns, from a factor."""

    def __init__(self, factor: SupernodalFactor, context: Context) -> None:
        self._implicit = ImplicitMatrix(factor, context)
        left = max(
            context.memory - 2 * factor.values.nbytes, min(column_bytes(factor.layout.p), context.memory)
        )
        super().__init__(direct_solver(self._implicit), factor.layout.p, 0.0, context.within(left))

    def scan(self, pattern: Pattern, cutoff: float) -> Iterator[tuple[Floats, Entries]]:
        """A cache that holds only a part of W is not worth filling."""
        return (super().scan if self.capacity == self.p else self._implicit.scan)(pattern, cutoff)

    def hessian(self, theta: Symmetric) -> Hessian | None:
        """On the pattern of `theta`, zeros included, if its products are cheaper than solving for columns."""
        if self.capacity == self.p:
            return None
        sweep = 4 * self.p * (self._implicit.layout.size + _SPARSE_COST * len(theta.pattern))
        try:
            layout = cheapest_layout(theta.pattern, FOR_HESSIAN, self.context.within(self.context.memory / 2))
            if _FACTORIZATIONS_A_SWEEP * operations(layout).sum() > sweep:
                return None
            hessian = Hessian(theta, layout, self.context)
        except (MemoryError, np.linalg.LinAlgError):
            return None
        self.context.backends["direction"].add("Hessian products on the factor")
        return hessian


def _range(span: slice) -> Indices:
    return np.arange(span.start, span.stop, dtype=np.intc)
