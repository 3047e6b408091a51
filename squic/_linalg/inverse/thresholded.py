"""The large entries of the inverse of a finished Θ: `Fit.covariance`."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import scipy.sparse as sp

from squic._base.context import Context, open_context, spans
from squic._base.errors import warn
from squic._base.graph import component_labels, pack_components
from squic._base.memory import shortage
from squic._base.messages import Message
from squic._base.pattern import Entries, Symmetric
from squic._base.types import Floats, Indices
from squic._linalg.factor.base import SparseFactor, entry_limit
from squic._linalg.factor.exact import exact_factorizer
from squic._linalg.inverse.columns import PANEL, direct_solver, iterative_solver
from squic._linalg.inverse.implicit import implicit_inverse
from squic._linalg.inverse.neumann import series

_BYTES_AN_ENTRY = 130
_BATCH = 256
_ROUNDING = 1e-10  # a residual that rounding alone may leave
_SERIES_FROM = 20_000  # variables; solving for every column costs at least p²


def thresholded_inverse(precision: sp.csr_array, cutoff: float, memory_limit: int | None) -> sp.csr_array:
    """Every entry of the inverse above `cutoff` times sqrt(W_ii W_jj), as far as memory allows."""
    variance = 1 / precision.diagonal()
    wanted, parts, count = cutoff, [], 0

    def large(part: Entries) -> Entries:
        return part.take(abs(part.values) > cutoff * np.sqrt(variance[part.rows] * variance[part.columns]))

    with open_context(None, memory_limit) as context:
        labels = component_labels(len(variance), *precision.nonzero())
        for batch in pack_components(labels, _BATCH):
            for part in _batch_entries(precision, batch, cutoff, variance, context):
                parts.append(large(part))
                count += len(parts[-1].values)
                while count > entry_limit(context.memory, _BYTES_AN_ENTRY):
                    cutoff *= 2
                    parts = [large(part) for part in parts]
                    count = sum(len(part.values) for part in parts)
    if cutoff > wanted:
        cause = Message(
            "covariance holds only correlations above {0:.2g}: the others need more memory", cutoff
        )
        warn(shortage(cause, context.memory))
    return Entries.join(parts).to_matrix(variance)


def _batch_entries(
    precision: sp.csr_array, batch: Indices, cutoff: float, variance: Floats, context: Context
) -> Iterator[Entries]:
    """Off-diagonal entries, a superset of the large ones. Writes `variance` for their variables first."""
    block = precision[batch][:, batch]
    unit = 1 / np.sqrt(block.diagonal())
    # With a unit diagonal in Θ, that of W is at least 1, so an absolute cutoff errs on the safe side.
    theta = Symmetric.from_matrix(sp.diags_array(unit) @ block @ sp.diags_array(unit))
    for first, second, values in _lower_entries(theta, cutoff, context):
        values = values * unit[first] * unit[second]
        own = first == second
        variance[batch[first[own]]] = values[own]
        yield Entries.of(batch[first], batch[second], values).take(~own)


def _lower_entries(
    theta: Symmetric, cutoff: float, context: Context
) -> Iterator[tuple[Indices, Indices, Floats]]:
    p = theta.pattern.p
    try:
        if p >= _SERIES_FROM and (lower := _by_series(theta, cutoff, context)):
            yield lower
            return
        if (inverse := implicit_inverse(theta, context)) is None:
            raise ValueError("the precision matrix is not positive definite")
        solve = direct_solver(inverse)
    except MemoryError:
        solve = iterative_solver(theta.matrix(), context)
    residuals: list[float] = []

    def visit(span: slice) -> tuple[Indices, Indices, Floats]:
        rows, residual = solve(np.arange(span.start, span.stop, dtype=np.intc), cutoff / 100)
        residuals.append(residual)
        first, second = np.nonzero(np.tril(abs(rows[:, : span.stop]) > min(cutoff, 0.5), span.start))
        return first + span.start, second, rows[first, second]

    yield from context.map(visit, spans(p, max(PANEL, 2**17 // p // PANEL * PANEL)), 2000 * p)
    if max(residuals) > max(cutoff, _ROUNDING):
        warn(
            f"covariance is inexact: conjugate gradients stopped at a residual of {max(residuals):.2g}, "
            "since the precision matrix is nearly singular"
        )


def _by_series(theta: Symmetric, cutoff: float, context: Context) -> tuple[Indices, Indices, Floats] | None:
    """None where columns must serve, which fit in less memory."""
    with suppress(MemoryError):
        factor = exact_factorizer(theta.pattern, context)(theta.values, 0.0)
        if isinstance(factor, SparseFactor):
            lower, order = series(factor.triangle, cutoff / 10, context).tocoo(), factor.triangle.order
            return order[lower.row], order[lower.col], lower.data
    return None
