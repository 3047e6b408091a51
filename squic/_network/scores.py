"""The data as the search reads it: a row of norm 1 for each variable, whose products are correlations."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from squic._base.context import Context, spans
from squic._base.types import Floats

VALUES_A_TASK = 2**17
_BYTES_A_VALUE = 64  # in the temporary arrays of a task
_SHARE_IN_MEMORY = 0.25  # for each of the scores and their residuals
_MOST_CACHED = 2048


@dataclass
class Scores:
    rows: Floats  # float32; a constant variable's row is zero
    freedom: float  # the samples, less one for the mean and for each covariate and factor
    scale: Floats  # the standard deviation that each row stands for
    spikes: Floats  # see `tails.spikes`
    grain: Floats  # see `tails.grain`
    # The rows were multiplied by the roots of these. None where their columns are not samples.
    weights: Floats | None

    @property
    def p(self) -> int:
        return len(self.rows)

    def cached_products(self, context: Context) -> Floats | None:
        """All correlations, where they are few and each would be computed many times."""
        p, width = self.rows.shape
        if p > min(_MOST_CACHED, 4 * width) or 8 * p * p * (2 + context.threads) > context.memory / 2:
            return None

        def product(samples: slice) -> Floats:
            part = self.rows[:, samples].astype(float)
            return part @ part.T

        total = np.zeros((p, p))
        for part in context.map(product, spans(width, max(VALUES_A_TASK // p, 256)), 16 * p * p):
            total += part
        return total


def allocate(p: int, width: int, context: Context) -> tuple[Floats, Context]:
    """Room for p rows, in a temporary file if memory is short, and `context` less what they take."""
    size = 4 * p * width
    if size <= _SHARE_IN_MEMORY * context.memory:
        return np.empty((p, width), np.float32), context.within(context.memory - size)
    with tempfile.TemporaryFile() as file:
        # Writing claims the space now. A full disk met through the map would kill the process.
        for span in spans(size, 2**20):
            context.poll()
            file.write(bytes(span.stop - span.start))
        file.flush()
        return np.asarray(np.memmap(file, np.float32, "r+", shape=(p, width))), context


def each_span(function: Callable[[slice], object], rows: Floats, context: Context) -> None:
    """Call `function` on spans of the rows, which do not depend on the number of threads."""
    width = rows.shape[1]
    context.each(
        function, spans(len(rows), VALUES_A_TASK // width), _BYTES_A_VALUE * max(VALUES_A_TASK, width)
    )


def normalise(block: Floats, out: Floats, negligible: float | Floats = 0.0) -> Floats:
    """Put the rows into `out` with norm 1, or as zeros if their norm is negligible. Return the norms."""
    norm = np.sqrt(np.einsum("ij,ij->i", block, block))
    norm[norm <= negligible] = 0
    np.multiply(block, 1 / np.where(norm > 0, norm, np.inf)[:, None], out=out, casting="same_kind")
    return norm


def combine(rows: Floats, weights: Floats, context: Context) -> Floats:
    """rowsᵀ weights."""
    single = weights.astype(np.float32)
    parts = context.map(
        lambda span: rows[span].T @ single[span], _long_spans(rows), rows[0].nbytes * single.shape[1]
    )
    return sum(parts, np.zeros(1))


def correlate(rows: Floats, basis: Floats, context: Context) -> Floats:
    """rows basis."""
    single = basis.astype(np.float32)
    return np.concatenate(list(context.map(lambda span: rows[span] @ single, _long_spans(rows))), dtype=float)


def _long_spans(rows: Floats) -> list[slice]:
    return spans(len(rows), max(2**20 // rows.shape[1], 128))
