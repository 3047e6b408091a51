"""Warnings about input that gives an exact optimum and a false graph."""

from __future__ import annotations

from typing import Any

from squic._base.context import Context, open_context
from squic._covariance.sources.given import Covariance
from squic._data.misleading.dependence import warn_if_dependent, warn_if_matrix_is_dependent
from squic._data.misleading.rank import warn_if_rank_is_too_high
from squic._data.misleading.serial import warn_if_serially_correlated
from squic._data.table import as_observations


def warn_if_misleading(
    Y: Any, rowvar: bool | None = None, context: Context | None = None, precision: Any = None
) -> None:
    """Warn of serial correlation, of totals and copies, and of a `Covariance` that belies its `n_samples`.

    Y must have been checked. `precision` is a sparse estimate for it on any scale, whose most tightly bound
    variables are among those examined when there are too many to examine all.
    """
    if context is None:
        with open_context() as context:
            return warn_if_misleading(Y, rowvar, context, precision)
    if isinstance(Y, Covariance):
        warn_if_rank_is_too_high(Y, context)
        return warn_if_matrix_is_dependent(Y, context)
    given = as_observations(Y, rowvar)
    return warn_if_dependent(given, warn_if_serially_correlated(given, context), precision, context)
