"""A covariance or correlation matrix that is given whole, or by one of its triangles."""

import numpy as np
import pandas as pd
import scipy.sparse as sp

from squic._base.messages import Message
from squic._base.names import quoted
from squic._tables.matrix import Matrix
from squic._tables.reading import Reading, TableError

_ROUNDING = 1e-4  # in units of correlation


def complete(matrix: Matrix, reading: Reading) -> Matrix:
    """Symmetric, without gaps, and with the same names on both sides."""
    height, width = matrix.values.shape
    if height != width:
        cause = (
            "{covariance} needs a square matrix, but the table has {0:,} rows and {1:,} columns of numbers"
        )
        raise TableError(Message(cause, height, width))
    names = _match_names(matrix, reading)
    if sp.issparse(matrix.values):
        return Matrix.of(_mirrored_sparse(matrix.values, reading), names, names)
    reading.require(5 * 8 * matrix.values.size)
    values = np.array(matrix.values, dtype=float)
    upper = ~np.tri(height, dtype=bool)
    for side, triangle in (("lower", upper), ("upper", upper.T)):
        # Some programs fill the other triangle with zeros.
        if not np.nan_to_num(values[triangle]).any() and np.isfinite(values.T[triangle]).any():
            if not np.array_equal(values[triangle], values.T[triangle]):
                reading.note("mirrored the {0} triangle", side)
            values[triangle] = values.T[triangle]
    if np.isnan(values.diagonal()).all() and not (abs(values) > 1).any():
        np.fill_diagonal(values, 1)
        reading.note("took the empty diagonal as ones")
    if np.isnan(values).any():
        raise TableError(f"{matrix.place(*np.argwhere(np.isnan(values))[0])} has no value")
    deviations = np.sqrt(abs(values.diagonal()))
    if (differing := abs(values - values.T) > _ROUNDING * np.outer(deviations, deviations)).any():
        row, column = np.argwhere(differing)[0]
        raise TableError(
            f"the matrix is not symmetric: {matrix.place(row, column)} holds {values[row, column]:g}, but "
            f"{matrix.place(column, row)} holds {values[column, row]:g}. Keep one triangle"
        )
    return Matrix.of(values / 2 + values.T / 2, names, names)


def _match_names(matrix: Matrix, reading: Reading) -> pd.Index | None:
    """The names of the variables. Rows that have the columns' names in another order are put in theirs."""
    if matrix.row_names is None or matrix.column_names is None:
        names = matrix.column_names if matrix.row_names is None else matrix.row_names
        return None if names is None else pd.Index(names)
    rows, columns = pd.Index(matrix.row_names).astype(str), pd.Index(matrix.column_names).astype(str)
    if columns.str.fullmatch(r"\(?\d+[.)]?").all() and set(rows) != set(columns):
        return rows  # as journals print it
    if rows.is_unique and set(rows) == set(columns) and not rows.equals(columns):
        order = rows.get_indexer(columns)
        matrix.values, matrix.row_names, matrix.lines = matrix.values[order], columns, matrix.lines[order]
    elif (differing := np.flatnonzero(rows != columns)).size and not rows.str.isdecimal().all():
        pair = quoted(rows[differing[0]]), quoted(columns[differing[0]])
        reading.doubt("the row {0} was taken as the variable of the column {1}", *pair)
    return pd.Index(matrix.column_names)


def _mirrored_sparse(values: sp.sparray, reading: Reading) -> sp.csr_array:
    lower, upper = sp.tril(values, -1), sp.triu(values, 1)
    if bool(lower.count_nonzero()) == bool(upper.count_nonzero()):
        return sp.csr_array(values)
    reading.note("mirrored the {0} triangle", "lower" if lower.count_nonzero() else "upper")
    return sp.csr_array(values + lower.T + upper.T)
