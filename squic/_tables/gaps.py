"""Gaps in a dense or sparse matrix: finding them, and dropping or filling them."""

from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from squic._base.messages import Message
from squic._base.names import counted, quoted
from squic._base.types import Floats, Indices, Mask
from squic._tables.cells import as_cells, count, parse
from squic._tables.matrix import Matrix, dense
from squic._tables.reading import Reading, TableError

_BLOCK_CELLS = 1 << 19


def with_declared_gaps(values: Any, reading: Reading) -> Any:
    if not reading.missing_values:
        return values
    words = as_cells(reading.missing_values)
    with_point, with_comma = parse(words, ".")[0], parse(words, ",")[0]
    codes = np.where(np.isnan(with_point), with_comma, with_point)
    if values.dtype.kind == "f":
        codes = codes.astype(values.dtype)  # -99.99 is another number in float32
    if sp.issparse(values):
        if 0 in codes:
            raise TableError("0 cannot mark a gap in a sparse matrix")
        values.data[np.isin(values.data, codes)] = np.nan
    elif any(np.isin(values[rows], codes).any() for rows in _blocks(values)):
        values = _writable(values, reading)
        for rows in _blocks(values):
            values[rows][np.isin(values[rows], codes)] = np.nan
    return values


def count_gaps(matrix: Matrix) -> tuple[Indices, Indices]:
    """Gaps in each row and in each column. An infinite value stops the run."""
    values = matrix.values
    by_row, by_column = (np.zeros(size, dtype=np.int64) for size in values.shape)
    if sp.issparse(values):
        if not np.isfinite(values.data).all():
            entries = values.tocoo()
            for k in np.flatnonzero(np.isinf(entries.data))[:1]:
                raise _infinite(matrix, entries.row[k], entries.col[k])
            np.add.at(by_row, entries.row[np.isnan(entries.data)], 1)
            np.add.at(by_column, entries.col[np.isnan(entries.data)], 1)
        return by_row, by_column
    for rows in _blocks(values):
        if np.isfinite(block := values[rows]).all():
            continue
        if np.isinf(block).any():
            row, column = np.argwhere(np.isinf(block))[0]
            raise _infinite(matrix, rows.start + row, column)
        gaps = np.isnan(block)
        by_row[rows] = count(gaps, 1)
        by_column += count(gaps, 0)
    return by_row, by_column


def first_gap(matrix: Matrix, by_row: Indices, void: Mask, in_rows: bool) -> str:
    """The place of the first gap outside the `void` variables, which have nothing else."""
    row = int(np.argmax((by_row > 0) & ~void if in_rows else by_row > void.sum()))
    gaps = np.isnan(dense(matrix.values[[row]]).ravel())
    return matrix.place(row, int(np.argmax(gaps if in_rows else gaps & ~void)))


def complete_samples(gaps: Indices, worst: Hashable, reading: Reading) -> Mask:
    """Which samples stay under "drop", given how many gaps each has."""
    whole = gaps == 0
    remedies = ["leave that out with {exclude}", "use {missing:mean}"]
    values = int(whole.sum()), int(np.sum(~whole)), len(whole), quoted(worst)
    if whole.sum() < 2:
        cause = "only {0} of {2:,} samples would be left without a gap; most gaps are in {3}"
        raise TableError(Message(cause, *values, remedies=remedies))
    dropped = "dropped {1:,} of {2:,} samples, which had gaps"
    if whole.mean() < 0.5:
        reading.doubts.append(Message(dropped + "; most are in {3}", *values, remedies=remedies))
    else:
        reading.note(dropped, *values)
    return whole


def filled_with_means(values: Any, gaps: Indices, reading: Reading) -> Any:
    seen = values.shape[0] - gaps
    if sp.issparse(values):
        values = values.tocsr()
        missing = np.isnan(values.data)
        values.data[missing] = 0
        values.data[missing] = (values.sum(axis=0, dtype=float) / seen)[values.indices[missing]]
    else:
        values = _writable(values, reading)
        means = sum(np.nansum(values[rows], axis=0, dtype=float) for rows in _blocks(values)) / seen
        for rows in _blocks(values):
            np.copyto(values[rows], means, where=np.isnan(values[rows]))
    variables = counted(np.count_nonzero(gaps), "variable")
    reading.note("filled {0} in {1} with the variable's mean", counted(gaps.sum(), "gap"), variables)
    return values


def _infinite(matrix: Matrix, row: int, column: int) -> TableError:
    return TableError(
        f"{matrix.place(row, column)} holds {matrix.values[row, column]}, which is not a finite number"
    )


def _blocks(values: Floats) -> Iterator[slice]:
    step = max(1, _BLOCK_CELLS // values.shape[1])
    return (slice(start, start + step) for start in range(0, len(values), step))


def _writable(values: Floats, reading: Reading) -> Floats:
    if values.flags.writeable and values.dtype.kind == "f":
        return values
    dtype = values.dtype if values.dtype.kind == "f" else np.dtype(float)
    reading.require(values.size * dtype.itemsize)
    return np.array(values, dtype=dtype)
