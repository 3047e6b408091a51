"""The last step of reading: turn the numbers the right way, and settle their gaps."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from squic._base.messages import Message
from squic._base.names import counted, distinct, listed, quoted
from squic._tables import gaps
from squic._tables.codes import suspected_codes
from squic._tables.matrix import Matrix, dense
from squic._tables.reading import Reading, TableError

_REMEDIES = (
    "use {missing:drop} to leave out the samples with a gap",
    "{missing:mean} to fill the gaps",
)


@dataclass
class Contents:
    values: Any  # samples by variables, dense or sparse
    variables: pd.Index
    samples: pd.Index
    aside: dict[str, Any]  # an array of numbers or categories for each name in `Reading.aside`
    gaps: int  # that the file had

    def to_frame(self) -> pd.DataFrame:
        if not sp.issparse(self.values):
            return pd.DataFrame(self.values, index=self.samples, columns=self.variables, copy=False)
        frame = pd.DataFrame.sparse.from_spmatrix(self.values, self.samples, self.variables)
        if frame.dtypes.iloc[0].fill_value == 0:
            return frame
        # Some versions of pandas take the zeros that are not stored for NaN.
        for column in range(frame.shape[1]):
            frame.iloc[:, column].array.fill_value = 0
        return frame


def settle(matrix: Matrix, reading: Reading) -> Contents:
    """The values are copied only if some must change."""
    in_rows = reading.variables == "rows"
    matrix.values = gaps.with_declared_gaps(matrix.values, reading)
    aside = _set_aside(matrix, in_rows, reading)
    by_row, by_column = gaps.count_gaps(matrix)
    values = matrix.values.T if in_rows else matrix.values
    by_variable, by_sample = (by_row, by_column) if in_rows else (by_column, by_row)
    variables, samples = _axes(matrix, in_rows, reading)

    void = by_variable == len(samples)
    if void.all():
        raise TableError("the table has only gaps")
    if by_variable[~void].any() and reading.missing == "error":
        place, total = gaps.first_gap(matrix, by_row, void, in_rows), by_variable[~void].sum()
        raise TableError(
            Message(
                "{0} has no value ({1} in all)",
                place,
                counted(total, "gap"),
                remedies=[*_REMEDIES, reading.using_gaps],
            )
        )
    if void.any():
        names = listed(map(quoted, variables[void]))
        reading.doubt("left out {0} without any value: {1}", counted(void.sum(), "variable"), names)
        reading.require(values.size * values.dtype.itemsize)
        values, variables, by_variable = (
            values[:, np.flatnonzero(~void)],
            variables[~void],
            by_variable[~void],
        )
    if not (sp.issparse(values) or reading.covariance):
        reading.doubts += suspected_codes(values, variables.tolist())
    if by_variable.any() and reading.missing == "drop":
        whole = gaps.complete_samples(by_sample - void.sum(), variables[int(np.argmax(by_variable))], reading)
        reading.require(values.size * values.dtype.itemsize * whole.mean())
        values, samples = values[np.flatnonzero(whole)], samples[whole]
        aside = {name: column[whole] for name, column in aside.items()}
    elif by_variable.any() and reading.missing == "mean":
        values = gaps.filled_with_means(values, by_variable, reading)
    return Contents(values, variables, samples, aside, int(by_variable.sum()))


def _set_aside(matrix: Matrix, in_rows: bool, reading: Reading) -> dict[str, Any]:
    """What describes the samples is among the format's details, or else is taken out of the variables."""
    aside = {name: matrix.details[name] for name in reading.aside if name in matrix.details}
    if len(aside) == len(set(reading.aside)):
        return aside
    values = matrix.values.T if in_rows else matrix.values
    given = matrix.row_names if in_rows else matrix.column_names
    names = _index(given, values.shape[1], None)
    texts = names.astype(str)
    for name in (name for name in reading.aside if name not in aside):
        if name not in texts:
            known = listed(map(quoted, [*matrix.details, *texts]), 12)
            raise TableError(f"there is nothing called {quoted(name)} to describe the samples, only {known}")
        aside[name] = dense(values[:, [int(np.argmax(texts == name))]]).ravel().astype(float)
    if not (staying := np.flatnonzero(~texts.isin(set(aside) - set(matrix.details)))).size:
        raise TableError("no variable is left")
    reading.require(values.size * values.dtype.itemsize)
    if in_rows:
        matrix.values, matrix.row_names, matrix.lines = (
            matrix.values[staying],
            names[staying],
            matrix.lines[staying],
        )
    else:
        matrix.values, matrix.column_names = matrix.values[:, staying], names[staying]
    return aside


def _axes(matrix: Matrix, in_rows: bool, reading: Reading) -> tuple[pd.Index, pd.Index]:
    """The names of the variables, made distinct, and the labels of the samples."""
    height, width = matrix.values.shape
    rows = _index(matrix.row_names, height, matrix.labels_name)
    columns = _index(matrix.column_names, width, None)
    variables, samples = (rows, columns) if in_rows else (columns, rows)
    if in_rows and matrix.row_names is not None and "" in list(matrix.row_names):
        named = [name or f"{matrix.unit} {line}" for name, line in zip(variables, matrix.lines, strict=True)]
        variables = _index(named, height, variables.name)
    if not variables.is_unique:
        old, new = list(variables), distinct(list(variables))
        renamed = [quoted(after) for before, after in zip(old, new, strict=True) if str(before) != str(after)]
        reading.notes.append(
            f"renamed {counted(len(renamed), 'variable')} with a repeated name: {listed(renamed)}"
        )
        variables = _index(new, len(new), variables.name)
    return variables, samples


def _index(names: Any, size: int, title: Hashable) -> pd.Index:
    return pd.RangeIndex(size) if names is None else pd.Index(names, name=title, tupleize_cols=False)
