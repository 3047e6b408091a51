"""Which row of a grid names the columns."""

import re

import numpy as np

from squic._base.messages import Message
from squic._base.names import tidy
from squic._base.types import Floats, Mask
from squic._tables.cells import EMPTY, NUMBER, TEXT
from squic._tables.columns.labels import has_label_name, looks_like_date
from squic._tables.reading import AUTO, Reading, TableError
from squic._tables.text.rows import Rows

_MOST_DETAILS = 30
_WORDS = re.compile(r"[^\W\d]\D*")
_COMMENT_MARK = re.compile(r"^#+ (?!of )")


def find_header(rows: Rows, reading: Reading) -> int | None:
    grid = rows.grid
    if reading.header is None:
        return None
    if reading.header != AUTO:
        if reading.header not in grid.lines:
            cause = "{header} points at {0} {1}, which is empty or past the end"
            raise TableError(Message(cause, grid.unit, reading.header))
        return int(np.searchsorted(grid.lines, reading.header))
    first_data = _first_data_row(rows)
    worded = _worded_header(rows, first_data)
    if worded is not None:
        cells = [cell for cell in grid.row(worded) if cell.strip()]
        if len(set(cells)) > len(cells) / 2 or not _numbers_as_names(rows, first_data, reading):
            return worded
        return first_data  # what stands above it names groups of columns
    return first_data if _numbers_as_names(rows, first_data, reading) else None


def header_names(rows: Rows, header: int) -> list[str]:
    names = [tidy(cell) for cell in rows.grid.row(header)]
    names[0] = _COMMENT_MARK.sub("", names[0])  # as numpy.savetxt writes a header
    return names


def _first_data_row(rows: Rows) -> int:
    """Above a narrow table, a detail such as "Rows,250" is as full of numbers as the data is."""
    grid, full = rows.grid, np.flatnonzero(rows.full)
    last_label = tidy(grid.cell(full[-1], rows.first_column))
    if grid.kinds[full[-1], rows.first_column] == NUMBER or looks_like_date(last_label):
        wordy = np.flatnonzero(rows.wordy[:_MOST_DETAILS])
        for row in full[: _MOST_DETAILS + 1].tolist():
            is_detail = _WORDS.fullmatch(tidy(grid.cell(row, rows.first_column))) and rows.filled[row] == 2
            if not (is_detail and (wordy > row).any()):
                return row
    return int(full[0])


def _worded_header(rows: Rows, first_data: int) -> int | None:
    """Of the rows of words just above the data, the one that tells most columns apart."""
    grid = rows.grid
    candidates = np.flatnonzero(rows.wordy[:first_data]).tolist()
    if not candidates:
        return None
    run = [candidates.pop()]
    while candidates and grid.lines[candidates[-1]] == grid.lines[run[0]] - 1:
        run.insert(0, candidates.pop())

    def merit(row: int) -> tuple[bool, bool, int, bool]:
        names = {cell.strip() for cell in grid.row(row)} - {""}
        fits = not (grid.kinds[row, rows.width :].any() or grid.overflows[row])
        return fits, rows.numbers[row] == 0, len(names), not rows.comment[row]

    # In a tie, names come before units; but above a narrow table any title may look like names.
    best = max(run if rows.width > 2 else run[::-1], key=merit)
    return None if rows.comment[best] and grid.widths[best] != rows.width else best


def _numbers_as_names(rows: Rows, row: int, reading: Reading) -> bool:
    """Whether a row of numbers names the columns, as years, wavelengths and pandas' 0, 1, 2 do."""
    grid = rows.grid
    below = row + 1 + np.flatnonzero(rows.full[row + 1 :])[:200]
    if len(below) < 2:
        return False
    if _corner_is_a_name(rows, row, below):
        return True
    columns = np.flatnonzero(grid.kinds[row] == NUMBER)
    names, data = grid.values[row, columns][None], grid.values[np.ix_(below, columns)]
    if len(columns) < 2 or len(np.unique(names)) < len(columns):
        return False
    tests = [_counts_from_zero, _years, _ascending]
    if len(below) >= 5:  # enough rows to tell what is unusual
        tests += [_evenly_spaced, _whole, lambda values: _far_from(data, values)]
    if not any(test(names)[0] and not test(data).any() for test in tests):
        return False
    reading.doubt(
        "{0} was taken as the header, although it holds numbers; if it is data, use {header:None}",
        grid.place(row),
    )
    return True


def _corner_is_a_name(rows: Rows, row: int, below: np.ndarray) -> bool:
    """Whether the row's first cell is unlike the labels under it."""
    grid, first = rows.grid, rows.first_column
    corner, kinds = tidy(grid.cell(row, first)), grid.kinds[below, first]
    if grid.kinds[row, first] == EMPTY:
        return bool((kinds == TEXT).all() or (np.diff(grid.values[below, first]) == 1).all())
    if grid.kinds[row, first] != TEXT or any(character.isdigit() for character in corner):
        return False
    labels = [tidy(grid.cell(other, first)) for other in below[:5]]
    return all(map(looks_like_date, labels)) or (has_label_name(corner) and corner not in labels)


def _counts_from_zero(values: Floats) -> Mask:
    return (values == np.arange(values.shape[1])).all(axis=1)


def _evenly_spaced(values: Floats) -> Mask:
    steps = np.diff(values)
    return np.isclose(steps, steps[:, :1], atol=0).all(axis=1) & (values.shape[1] >= 4)


def _ascending(values: Floats) -> Mask:
    steps = np.diff(values)
    return ((steps > 0).all(axis=1) | (steps < 0).all(axis=1)) & (values.shape[1] >= 10)


def _years(values: Floats) -> Mask:
    return ((values == np.round(values)) & (values >= 1800) & (values < 2200)).all(axis=1)


def _far_from(data: Floats, values: Floats) -> Mask:
    low, high = np.fmin.reduce(data), np.fmax.reduce(data)
    return (np.maximum(low - values, values - high) / 10 > high - low).all(axis=1)


def _whole(values: Floats) -> Mask:
    return (values == np.round(values)).all(axis=1) & (values.shape[1] >= 3)
