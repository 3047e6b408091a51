"""W that is never stored: its columns, and the Hessian of logdet, straight from a supernodal factor."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from squic._base.context import Context, spans
from squic._base.pattern import Entries, Pattern, Symmetric
from squic._base.types import Floats, Indices
from squic._linalg.factor._panels import Layout
from squic._linalg.factor.layout import FOR_SOLVES
from squic._linalg.factor.supernodal import SupernodalFactor, factorizer_on, supernodal_factorizer
from squic._linalg.inverse import _implicit
from squic._linalg.inverse.base import Matrix

_STRIP = 48  # columns that are solved for at once
_STRIP_BYTES = 4 * 8 * _STRIP  # for each variable


class ImplicitMatrix(Matrix):
    def __init__(self, factor: SupernodalFactor, context: Context) -> None:
        self.layout, self.p, self._context = factor.layout, factor.layout.p, context
        self._blocks = _block_form(factor.layout, factor.values.copy(), context)
        self._position = np.argsort(self.layout.order)

    def columns(self, wanted: Indices) -> Floats:
        """As rows."""
        return _implicit.solve(self.layout, self._blocks, self._position[wanted], 0)[self._position].T

    def scan(self, pattern: Pattern, cutoff: float) -> Iterator[tuple[Floats, Entries]]:
        """Only the lower triangle in the factor's order, which takes only the factor's trailing part."""
        order, first = self.layout.order, self.layout.first
        column, row = np.sort([self._position[pattern.rows], self._position[pattern.columns]], axis=0)
        by_column, values = np.argsort(column, kind="stable"), np.empty(len(pattern))
        bounds = np.append(0, np.cumsum(np.bincount(column, minlength=self.p)))

        def visit(span: slice) -> tuple[Floats, Entries]:
            start = int(first[np.searchsorted(first, span.start, "right") - 1])
            strip = _implicit.solve(self.layout, self._blocks, np.arange(span.start, span.stop), start)
            strip = strip[span.start - start :]
            own = by_column[bounds[span.start] : bounds[span.stop]]
            values[own] = strip[row[own] - span.start, column[own] - span.start]
            down, across = np.divmod(np.flatnonzero((strip > cutoff) | (strip < -cutoff)), strip.shape[1])
            large = Entries.of(order[span.start + down], order[span.start + across], strip[down, across])
            return values[:0], large.take(down > across)

        yield from self._context.map(visit, spans(self.p, _STRIP), 2 * _STRIP_BYTES * self.p)
        yield values, Entries.join([])


class Hessian:
    """T ↦ W T W on the pattern that `layout` was made for, each at the cost of a few factorizations."""

    def __init__(self, theta: Symmetric, layout: Layout, context: Context) -> None:
        """`theta` must be positive definite, and lie within that pattern."""
        factor = factorizer_on(layout, theta.pattern, context)(theta.values, 0.0)
        if not isinstance(factor, SupernodalFactor):
            raise np.linalg.LinAlgError("the matrix is not positive definite to working precision")
        self._layout, self._poll = layout, context.poll
        self._blocks = _block_form(layout, factor.values, context)
        self._selected = _implicit.selected_inverse(layout, self._blocks, context.poll)

    def inverse_on(self, pattern: Pattern) -> Floats:
        return self._selected[self._layout.places(pattern.rows, pattern.columns)]

    def on(self, pattern: Pattern) -> Callable[[Floats], Floats]:
        """From the values of T on a part of the pattern, to those of W T W."""
        places = self._layout.places(pattern.rows, pattern.columns)

        def multiply(values: Floats) -> Floats:
            panels = np.zeros(self._layout.size)
            panels[places] = values
            _implicit.hessian_product(self._layout, self._blocks, self._selected, panels, self._poll)
            return panels[places]

        return multiply


def implicit_inverse(theta: Symmetric, context: Context) -> ImplicitMatrix | None:
    """None if `theta` is not positive definite. Raises MemoryError if its factor does not fit."""
    factor = supernodal_factorizer(theta.pattern, context, FOR_SOLVES)(theta.values, 0.0)
    return ImplicitMatrix(factor, context) if isinstance(factor, SupernodalFactor) else None


def _block_form(layout: Layout, values: Floats, context: Context) -> Floats:
    _implicit.to_block_form(layout, values, context.poll)
    return values
