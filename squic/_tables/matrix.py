"""The last step of reading: turn the numbers the right way, settle their gaps, and make a DataFrame."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from squic._base.names import counted, distinct, listed, quoted
from squic._base.types import Floats, Indices
from squic._tables.codes import suspected_codes
from squic._tables.reading import Reading, TableError
from squic._tables.spelling import as_cells, parse

_BLOCK_CELLS = 1 << 19


@dataclass
class Matrix:
    """Numbers as the file has them, with NaN for gaps. `values` may be a read-only memory map."""

    values: Floats
    column_names: Sequence[Hashable] | None
    row_names: Sequence[Hashable] | None
    labels_name: Hashable
    lines: Indices
    unit: str

    def place(self, row: int, column: int) -> str:
        name = column if self.column_names is None else quoted(self.column_names[column])
        label = "" if self.row_names is None else f" ({quoted(self.row_names[row])})"
        return f"{self.unit} {self.lines[row]}{label}, column {name}"


def to_frame(matrix: Matrix, reading: Reading) -> pd.DataFrame:
    """Samples by variables. The values are copied only if some must change."""
    in_rows = reading.variables == "rows"
    matrix.values = _with_declared_gaps(matrix.values, reading)
    gaps_by_row, gaps_by_column = _count_gaps(matrix)
    values, gaps = (matrix.values.T, gaps_by_row) if in_rows else (matrix.values, gaps_by_column)
    variables, samples = _axes(matrix, in_rows, reading)

    void = gaps == len(values)
    if void.all():
        raise TableError("the table has only gaps")
    if gaps[~void].any() and reading.missing == "error":
        raise TableError(_describe_gaps(matrix, void, int(gaps[~void].sum()), in_rows))
    if void.any():
        names = listed(map(quoted, variables[void]))
        reading.doubts.append(f"left out {counted(void.sum(), 'variable')} without any value: {names}")
        reading.require(values.nbytes)
        values, variables, gaps = values[:, ~void], variables[~void], gaps[~void]
    reading.doubts += suspected_codes(values, variables.tolist())
    if gaps.any() and reading.missing == "drop":
        values, samples = _drop_samples(values, samples, variables[int(np.argmax(gaps))], reading)
    elif gaps.any() and reading.missing == "mean":
        values = _fill_with_means(values, gaps, reading)
    return pd.DataFrame(values, index=samples, columns=variables, copy=False)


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


def _index(names: Sequence[Hashable] | None, size: int, title: Hashable) -> pd.Index:
    return pd.RangeIndex(size) if names is None else pd.Index(names, name=title, tupleize_cols=False)


def _blocks(values: Floats) -> Iterator[slice]:
    step = max(1, _BLOCK_CELLS // values.shape[1])
    return (slice(start, start + step) for start in range(0, len(values), step))


def _with_declared_gaps(values: Floats, reading: Reading) -> Floats:
    if not reading.missing_values:
        return values
    words = as_cells(reading.missing_values)
    with_point, with_comma = parse(words, ".")[0], parse(words, ",")[0]
    codes = np.where(np.isnan(with_point), with_comma, with_point)
    if values.dtype.kind == "f":
        with np.errstate(over="ignore"):
            codes = codes.astype(values.dtype)  # -99.99 is another number in float32
    if not any(np.isin(values[rows], codes).any() for rows in _blocks(values)):
        return values
    values = _writable(values, reading)
    for rows in _blocks(values):
        values[rows][np.isin(values[rows], codes)] = np.nan
    return values


def _writable(values: Floats, reading: Reading) -> Floats:
    if values.flags.writeable and values.dtype.kind == "f":
        return values
    dtype = values.dtype if values.dtype.kind == "f" else np.dtype(float)
    reading.require(values.size * dtype.itemsize)
    return np.array(values, dtype=dtype)


def _count_gaps(matrix: Matrix) -> tuple[Indices, Indices]:
    """Gaps in each row and in each column. An infinite value stops the run."""
    values = matrix.values
    by_row, by_column = (np.zeros(size, dtype=np.int64) for size in values.shape)
    for rows in _blocks(values):
        if np.isfinite(block := values[rows]).all():
            continue
        if np.isinf(block).any():
            row, column = np.argwhere(np.isinf(block))[0]
            place = matrix.place(rows.start + row, column)
            raise TableError(f"{place} holds {block[row, column]}, which is not a finite number")
        gaps = np.isnan(block)
        by_row[rows] = gaps.sum(axis=1)
        by_column += gaps.sum(axis=0)
    return by_row, by_column


def _describe_gaps(matrix: Matrix, void: np.ndarray, count: int, in_rows: bool) -> str:
    for rows in _blocks(matrix.values):
        gaps = np.isnan(matrix.values[rows]) & ~(void[rows, None] if in_rows else void)
        if gaps.any():
            break
    row, column = np.argwhere(gaps)[0]
    return (
        f"{matrix.place(rows.start + row, column)} has no value ({counted(count, 'gap')} in all). "
        "Use --missing drop to leave out the samples with a gap, or --missing mean to fill the gaps"
    )


def _drop_samples(
    values: Floats, samples: pd.Index, worst: Hashable, reading: Reading
) -> tuple[Floats, pd.Index]:
    whole = np.concatenate([~np.isnan(values[rows]).any(axis=1) for rows in _blocks(values)])
    advice = f"most gaps are in {quoted(worst)}: leave that out with --exclude, or use --missing mean"
    if whole.sum() < 2:
        raise TableError(
            f"only {whole.sum()} of {len(whole):,} samples would be left without a gap; {advice}"
        )
    dropped = f"dropped {np.sum(~whole):,} of {len(whole):,} samples, which had gaps"
    if whole.mean() < 0.5:
        reading.doubts.append(f"{dropped}; {advice}")
    else:
        reading.notes.append(dropped)
    reading.require(values.nbytes * whole.mean())
    return values[whole], samples[whole]


def _fill_with_means(values: Floats, gaps: Indices, reading: Reading) -> Floats:
    values = _writable(values, reading)
    means = sum(np.nansum(values[rows], axis=0, dtype=float) for rows in _blocks(values)) / (
        len(values) - gaps
    )
    for rows in _blocks(values):
        np.copyto(values[rows], means, where=np.isnan(values[rows]))
    reading.notes.append(
        f"filled {counted(gaps.sum(), 'gap')} in {counted(np.count_nonzero(gaps), 'variable')} "
        "with the variable's mean"
    )
    return values
