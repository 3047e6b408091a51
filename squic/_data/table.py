"""Whatever was passed as Y, as a table with a row for each variable."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from squic._data.frames import as_frame, variables_are_rows, without_labels
from squic._data.lazy import (
    as_csr,
    declares_mask,
    is_dask,
    is_sparse,
    masks_as_gaps,
    refuse_masked,
    with_known_shape,
    with_plain_chunks,
)
from squic._data.observations import Observations
from squic._data.prepared import Prepared
from squic._data.rows import DerivedRows


class Table(NamedTuple):
    """Y as a p x n array of real numbers, not yet checked for NaN, with its labels. It may itself be Y.

    Where there are weights, covariates, gaps or levels, `data` is the `Observations` that know of them.
    """

    data: Any
    names: list[Hashable] | None
    sample_names: Sequence[Hashable] | None


def as_table(Y: Any, rowvar: bool | None, masks_are_gaps: bool = False) -> Table:
    if isinstance(Y, Prepared):
        Y = Y._observations
    if isinstance(Y, Observations):
        is_array = Y.is_plain and not isinstance(Y.values, DerivedRows)
        return Table(Y.values if is_array else Y, Y.names, Y.sample_names)
    if isinstance(Y, Table):
        values, labels, in_rows = Y.data, [Y.names, Y.sample_names], True
    else:
        Y = as_frame(Y)
        in_rows = variables_are_rows(Y, rowvar)
        values, labels = without_labels(Y)
    data = _as_array(values, masks_are_gaps)
    names, sample_names = labels if in_rows else labels[::-1]
    table = Table(data if in_rows else data.T, None if names is None else list(names), sample_names)
    p, n = table.data.shape
    if p < 1 or n < 2:
        raise ValueError(
            f"Y needs at least 1 variable and 2 samples, but has {p} and {n}. "
            "Arrays hold variables in rows and DataFrames in columns, unless rowvar says otherwise."
        )
    return table


def as_observations(Y: Any, rowvar: bool | None, masks_are_gaps: bool = False) -> Observations:
    """What a `Prepared` holds, or the same for plain data, which is not read or checked for it."""
    if isinstance(Y, Prepared):
        return Y._observations
    data, names, sample_names = as_table(Y, rowvar, masks_are_gaps)
    if isinstance(data, Observations):
        return data
    if sp.issparse(data) and not (data := sp.csr_array(data)).has_canonical_format:
        data = data.copy()
        data.sum_duplicates()  # a transform must see each value whole
    return Observations(data, names, sample_names)


def _as_array(Y: Any, masks_are_gaps: bool) -> Any:
    if is_dask(Y):
        Y = with_known_shape(Y)
    elif is_sparse(Y) and not sp.issparse(Y) and Y.ndim == 2:
        Y = as_csr(Y)
    if masks_are_gaps:
        Y = masks_as_gaps(Y)
    elif not is_dask(Y) or declares_mask(Y):
        refuse_masked(Y)
    try:
        data = Y if sp.issparse(Y) or is_dask(Y) else np.asarray(Y)
        if data.dtype == object:
            data = data.astype(float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"Y must be a rectangular table of numbers: {error}") from None
    if data.ndim != 2:
        raise ValueError(f"Y must have two dimensions, variables and samples, but has shape {data.shape}")
    if data.dtype.kind not in "biuf":
        raise ValueError(
            f"Y must hold real numbers, not text, dates or complex numbers, but has dtype {data.dtype}"
        )
    return with_plain_chunks(data) if is_dask(data) else data
