"""The nonparanormal transform."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.special import ndtri
from scipy.stats import rankdata

from squic._base.context import spans
from squic._base.types import Floats
from squic._covariance.sources.given import Covariance
from squic._data.checking import as_table, is_data_array, variables_are_rows

_VALUES_A_READ = 2**19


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
    data, names, _ = as_table(Y, rowvar)
    scores: Any
    if sp.issparse(data):
        scores = _sparse_scores(data)
    elif isinstance(data, np.ndarray):
        scores = _dense_scores(data, names)
    else:
        scores = data.rechunk({0: "auto", 1: -1}).map_blocks(_block_scores, meta=np.empty((0, 0)))
    scores = scores if variables_are_rows(Y, rowvar) else scores.T
    if is_data_array(Y):
        return Y.copy(data=scores.toarray() if sp.issparse(scores) else scores)
    if names is not None:
        import pandas

        return pandas.DataFrame(scores, index=Y.index, columns=Y.columns, copy=False)
    return scores


def _dense_scores(data: Floats, names: list[Hashable] | None = None, first: int = 0) -> Floats:
    scores = np.empty(data.shape)
    for span in spans(len(data), _VALUES_A_READ // data.shape[1]):
        _check_finite(data[span], first + span.start, names)
        scores[span] = _quantiles(data[span])
    return scores


def _block_scores(block: Floats, block_info: Any = None) -> Floats:
    return _dense_scores(block, first=block_info[0]["array-location"][0][0])


def _sparse_scores(data: Any) -> sp.csr_array:
    data, parts = sp.csr_array(data), []
    for span in spans(data.shape[0], _VALUES_A_READ // data.shape[1]):
        rows = data[span].toarray()
        _check_finite(rows, span.start, None)
        scores, zero = _quantiles(rows), rows == 0
        of_zero = np.where(zero.any(axis=1), scores[np.arange(len(rows)), zero.argmax(axis=1)], 0)
        parts.append(sp.csr_array(scores - of_zero[:, None]))
    return sp.vstack(parts, format="csr")


def _quantiles(rows: Floats) -> Floats:
    return ndtri(np.asarray(rankdata(rows, axis=1), dtype=float) / (rows.shape[1] + 1))


def _check_finite(rows: Floats, first: int, names: list[Hashable] | None) -> None:
    if np.isfinite(rows).all():
        return
    row, sample = np.argwhere(~np.isfinite(rows))[0].tolist()
    kind = "NaN" if np.isnan(rows[row, sample]) else "infinity"
    variable = first + row if names is None else names[first + row]
    raise ValueError(
        f"Y holds {kind} in variable {variable!r}, sample {sample}: drop or fill such values first"
    )
