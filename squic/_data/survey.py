"""One pass that tells what kind of values a table holds, and the search for one that is refused."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from squic._base.context import Context
from squic._base.messages import Message
from squic._base.types import Floats, Indices, Mask
from squic._data.observations import Observations
from squic._data.rows import over_rows, stream_rows

FOR_GAPS = ("use {missing:pairwise}", "use {missing:drop}")


class Survey(NamedTuple):
    gaps: Indices  # the number of NaN in each sample
    totals: Floats  # of each sample
    lowest: float
    lowest_positive: float
    finite: bool  # but for NaN
    whole: bool

    @classmethod
    def of(cls, data: Any, context: Context) -> Survey:
        if sp.issparse(data):
            return _of_block(data)
        return reduce(cls.joined, stream_rows(data, _of_block, context))

    def joined(self, other: Survey) -> Survey:
        with np.errstate(invalid="ignore", over="ignore"):
            totals = self.totals + other.totals
        lowest = min(self.lowest, other.lowest), min(self.lowest_positive, other.lowest_positive)
        return Survey(
            self.gaps + other.gaps, totals, *lowest, self.finite and other.finite, self.whole and other.whole
        )


def refuse_not_finite(
    given: Observations, survey: Survey, context: Context, allow_gaps: bool = False
) -> None:
    if not survey.finite:
        raise ValueError(
            f"Y holds infinity in {first_place(given, np.isinf, context)}: make it finite, or NaN"
        )
    if survey.gaps.any() and not allow_gaps:
        place = first_place(given, np.isnan, context)
        raise ValueError(Message("Y holds NaN in {0}", place, remedies=FOR_GAPS))


def first_place(given: Observations, test: Callable[[Floats], Mask], context: Context) -> str:
    """Words for the first value that passes `test`, which one must."""
    samples = np.concatenate(over_rows(given.values, partial(_first_in_rows, test), context))
    variable = int(np.argmax(samples >= 0))
    return f"{given.describe(variable)}, {given.describe_sample(int(samples[variable]))}"


def _first_in_rows(test: Callable[[Floats], Mask], rows: Floats) -> Indices:
    passed = test(rows)
    return np.where(passed.any(axis=1), passed.argmax(axis=1), -1)


def _of_block(block: Any) -> Survey:
    values, n = block.data if sp.issparse(block) else block, block.shape[1]
    absent = np.isnan(values)
    values = np.where(absent, 0.0, values) if (incomplete := absent.any()) else values
    lowest = float(
        np.where(absent, np.inf, values).min(initial=np.inf) if incomplete else values.min(initial=1)
    )
    with np.errstate(invalid="ignore", over="ignore"):
        if sp.issparse(block):
            gaps, totals = (
                np.bincount(block.indices[absent], minlength=n),
                np.bincount(block.indices, values, n),
            )
            lowest = min(lowest, 0.0) if block.nnz < block.shape[0] * n else lowest
        else:
            gaps, totals = absent.sum(axis=0), values.sum(axis=0)
    positive = float(np.where(values > 0, values, np.inf).min(initial=np.inf))
    return Survey(
        gaps, totals, lowest, positive, not np.isinf(values).any(), (values == np.rint(values)).all()
    )
