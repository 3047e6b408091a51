"""`squic.normal_scores`."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import scipy.sparse as sp

from squic._base.context import open_context
from squic._covariance.sources.given import Covariance
from squic._data.frames import as_frame, is_instance, labelled_like, variables_are_rows
from squic._data.prepared import Prepared
from squic._data.preparing import prepare
from squic._data.rows import DerivedRows, dense
from squic._data.survey import Survey, refuse_not_finite
from squic._data.table import as_observations
from squic._data.transforms import ranks


def normal_scores(Y: Any, *, rowvar: bool | None = None) -> Any:
    """Replace each value by the normal quantile of its rank within its variable: Φ⁻¹(rank / (n + 1)).

    The graph of the result is unchanged by any increasing function of a variable, and outliers lose their
    weight. Tied values share their mean rank, so a constant variable becomes 0. Variances are a little below
    1, and lower with many ties: `standardize=True` makes them 1.

    Parameters
    ----------
    Y : array, memory map, sparse matrix, DataFrame or Dask array
        The data, which is never modified.
    rowvar : bool, optional
        As in `fit`.

    Returns
    -------
    array, sparse array, DataFrame or Dask array
        Of the same kind, shape and labels as Y, in float64. For sparse Y each variable is shifted so that its
        zeros stay zero, which leaves S as it is.
    """
    if isinstance(Y, Covariance):
        raise ValueError("normal scores need the samples, which a Covariance lacks")
    if isinstance(Y, Prepared):
        return prepare(Y, "ranks")
    given = as_observations(table := as_frame(Y), rowvar)
    with open_context() as context:
        refuse_not_finite(given, Survey.of(given.values, context), context)
        if sp.issparse(given.values) and is_instance(Y, "pandas", "DataFrame"):
            given = replace(given, values=dense(given.values, context))  # a DataFrame gets unshifted scores
        scores = ranks.apply(given, context)
        scores = dense(scores, context) if isinstance(scores, DerivedRows) else scores
    return labelled_like(Y, scores if variables_are_rows(table, rowvar) else scores.T)
