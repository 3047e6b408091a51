"""What the formats of arrays share: which array is the table, and which holds its names."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from squic._base.messages import Message
from squic._base.names import listed, quoted, tidy
from squic._tables.columns.body import Body
from squic._tables.matrix import Matrix
from squic._tables.reading import Reading, TableError
from squic._tables.typed import frame_body

BYTES_PER_ENTRY = 32  # of a sparse matrix: as it is read, and once more ordered by variable
BYTES_PER_NAME = 150
_USUAL_KEYS = ("Y", "X", "data")


def choose_arrays(members: dict[str, tuple[tuple[int, ...], np.dtype]], reading: Reading) -> list[str]:
    """One matrix, or vectors of one length that are the columns."""
    if reading.sheet is not None:
        return [reading.choose(list(members), "array", "")]
    matrices = [key for key, (shape, dtype) in members.items() if len(shape) == 2 and dtype.kind in "biuf"]
    usual = [key for key in matrices if key in _USUAL_KEYS]
    for candidates in (list(members), matrices, usual):
        if len(candidates) == 1:
            return candidates
    vectors = {key: shape for key, (shape, _) in members.items() if len(shape) == 1}
    if not matrices and len(set(vectors.values())) == 1:
        return list(vectors)
    raise TableError(
        Message("the file holds the arrays {0}: choose one with {sheet}", listed(map(quoted, members), 12))
    )


def note_skipped(keys: Sequence[str], read: Sequence[str], reading: Reading) -> None:
    if others := [quoted(key) for key in keys if key not in read]:
        reading.note("read {0}, and skipped {1} ({sheet} chooses)", listed(map(quoted, read)), listed(others))


def columns_body(columns: dict[str, np.ndarray], reading: Reading) -> Body:
    reading.require(sum(2 * column.nbytes + 24 * len(column) for column in columns.values()))
    return frame_body(pd.DataFrame(columns), reading)


def array_matrix(array: Any, reading: Reading) -> Matrix:
    """A dense or sparse array of real numbers, copied only if the solvers could not read it."""
    if array.dtype.kind not in "biuf":
        raise TableError(f"the array holds {array.dtype}, not real numbers")
    if array.ndim not in (1, 2) or 0 in array.shape:
        raise TableError(f"the array has shape {array.shape}, but a table needs rows and columns")
    if sp.issparse(array):
        return Matrix.of(_checked(array, reading))
    values = array.reshape(len(array), -1)
    if values.dtype.kind == "b":
        values = values.view(np.uint8)
    if not values.dtype.isnative or values.dtype == np.float16:
        reading.require(2 * values.nbytes)
        values = values.astype(np.float32 if values.dtype == np.float16 else values.dtype.newbyteorder("="))
    return Matrix.of(values)


def _checked(array: Any, reading: Reading) -> Any:
    reading.require(BYTES_PER_ENTRY * array.nnz + BYTES_PER_NAME * sum(array.shape))
    if array.format in ("csr", "csc", "bsr"):
        try:
            array.check_format(full_check=True)  # SciPy's loops trust the indices
        except ValueError as error:
            raise TableError(f"the sparse matrix is damaged: {error}") from None
    array = sp.csc_array(array) if array.format == "csc" else sp.csr_array(array)
    array = array.astype(np.promote_types(array.dtype, np.float32), copy=False)
    array.sum_duplicates()
    return array


def require_orientation(kind: str, reading: Reading) -> None:
    """Some fields keep a sparse matrix's variables in its rows, and as many in its columns."""
    if reading.variables is None and not reading.covariance:
        remedies = ["use {variables:rows}", "{variables:columns}", "{covariance} if it holds covariances"]
        raise TableError(Message("{0} does not say where its variables are", kind, remedies=remedies))


def attach_names(matrix: Matrix, names: np.ndarray, key: str, reading: Reading) -> None:
    """Names that fit only one side also say where the variables are."""
    fits_rows, fits_columns = (names.shape == (size,) for size in matrix.values.shape)
    if reading.variables is None and fits_rows and fits_columns and not reading.covariance:
        cause = (
            "the array is square, so its names fit both sides: use {variables:rows} or {variables:columns}"
        )
        raise TableError(Message(cause))
    if reading.variables is None and fits_rows and not fits_columns:
        reading.variables = "rows"
        reading.note("took the rows as variables, because {0} has one for each row", quoted(key))
    if fits_rows and (reading.variables == "rows" or not fits_columns):
        matrix.row_names = as_names(names)
    elif fits_columns:
        matrix.column_names = as_names(names)
    else:
        reading.doubt("skipped {0}, whose shape {1} fits neither side of the array", quoted(key), names.shape)


def as_names(names: Any) -> list[Any]:
    decoded = (
        name.decode(errors="replace") if isinstance(name, bytes) else name
        for name in np.asarray(names).tolist()
    )
    return [tidy(name) if isinstance(name, str) else name for name in decoded]
