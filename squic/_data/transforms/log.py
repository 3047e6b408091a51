"""The logarithm, and what the other transforms of counts need of it."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from squic._base.context import Context
from squic._base.messages import Message
from squic._base.types import Floats, Mask
from squic._data.observations import Observations
from squic._data.rows import map_keeping_zeros, map_rows
from squic._data.survey import Survey, first_place


def apply(given: Observations, context: Context) -> Any:
    """log(1 + y) for counts and wherever there are zeros, as in scanpy. Otherwise log y."""
    survey = survey_amounts(given, context)
    return logarithms(given.values, 1.0 if needs_pseudocount(survey) else None, context)


def survey_amounts(given: Observations, context: Context) -> Survey:
    """Refuses negative values."""
    survey = Survey.of(given.values, context)
    if survey.lowest < 0:
        raise ValueError(
            Message(
                'the transform "{0}" takes counts or amounts, but Y is negative in {1}',
                given.transform,
                first_place(given, _is_negative, context),
                remedies=["pass the data as it was before any logarithm or scaling", "use {transform:ranks}"],
            )
        )
    return survey


def needs_pseudocount(survey: Survey) -> bool:
    return survey.whole or survey.lowest == 0


def logarithms(data: Any, pseudocount: Floats | float | None, context: Context) -> Any:
    """log(1 + y / pseudocount), which keeps zeros, or else log y. Each sample may have its own."""
    if pseudocount is None:
        return map_keeping_zeros(data, np.log, context)
    if not sp.issparse(data):
        return map_rows(data, partial(_log_of_counts, pseudocount), context)
    own = np.broadcast_to(np.asarray(pseudocount), data.shape[1])[data.indices]
    return sp.csr_array((_log_of_counts(own, data.data), data.indices, data.indptr), data.shape)


def _log_of_counts(pseudocount: Floats | float, values: Floats) -> Floats:
    return np.log1p(values / pseudocount)


def _is_negative(rows: Floats) -> Mask:
    return rows < 0
