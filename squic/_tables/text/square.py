"""Where a covariance matrix is in a grid. The rules for data do not fit: half of it may be empty."""

import numpy as np

from squic._base.messages import Message
from squic._base.names import quoted, tidy
from squic._tables.cells import EMPTY, NUMBER, TEXT, count
from squic._tables.columns.labels import has_label_name, names_variables
from squic._tables.matrix import Matrix
from squic._tables.reading import AUTO, Reading, TableError
from squic._tables.text.grid import Grid
from squic._tables.text.records import Records
from squic._tables.text.rows import COMMENT_STARTS

_DASHES = {"-", "--", "–", "—"}  # journals print these on the diagonal


def refuse_triangle(grid: Grid, reading: Reading) -> None:
    """Rows of 1, 2, 3 and more numbers, up to the table's width, are no samples."""
    if reading.missing == "keep" or not 3 < grid.width <= grid.height + 1 <= grid.width + 50:
        return
    steps = np.diff(count(grid.kinds == NUMBER, 1).astype(int))
    if max(np.sum(steps == 1), np.sum(steps == -1)) >= max(grid.width - 3, 0.6 * len(steps), 2):
        remedies = ["use {covariance} if it holds correlations or covariances"]
        raise TableError(Message("the table is a triangle, so its rows are no samples", remedies=remedies))


def find_square(records: Records, reading: Reading) -> Matrix:
    grid = Grid(records, reading)
    header, rows = _find_rows(grid, reading)
    filled = grid.kinds[rows] != EMPTY
    left, right = np.flatnonzero(filled.any(axis=0))[[0, -1]] + [0, 1]
    words = grid.kinds[rows, left] == TEXT
    labelled = words.mean() > 0.5 or (right - left > len(rows) and reading.labels is not None)
    names = None if header is None else [name for name in map(tidy, grid.row(header)) if name]
    size = len(rows)
    first = left + labelled
    if (
        not 0 <= size - (right - first) <= 1
        or grid.overflows[rows].any()
        or (names and not 0 <= len(names) - size <= 1)
    ):
        cause = "{covariance} needs a square matrix, but the table has {0:,} rows and {1:,} columns"
        raise TableError(Message(cause, size, max(right - first, len(names or ()) - labelled)))
    values = np.full((size, size), np.nan)
    values[:, : right - first] = grid.values[rows, first:right]
    for row, column in np.argwhere(grid.kinds[rows, first:right] == TEXT):
        if tidy(cell := grid.cell(rows[row], first + column)) not in _DASHES:
            place = f"{grid.place(rows[row])}, column {first + column + 1}"
            raise TableError(f"{place} holds {quoted(cell)}, which is not a finite number")
    # Where spaces part the cells, an upper triangle loses its indent.
    if np.array_equal(count(filled[:, first:], 1), np.arange(size, 0, -1)) and filled[:, first].all():
        values = np.array([np.roll(row, k) for k, row in enumerate(values)])
    labels = records[rows].labels(left) if labelled else None
    return Matrix(values, names and names[-size:], labels, None, grid.lines[rows], grid.unit)


def _find_rows(grid: Grid, reading: Reading) -> tuple[int | None, np.ndarray]:
    """The header, and the rows of the matrix."""
    comment = grid.records.starting_with(COMMENT_STARTS)
    rows = np.flatnonzero((grid.kinds == NUMBER).any(axis=1) & ~comment)
    if not rows.size:
        raise TableError(Message("the file has no numbers; if they are split wrongly, use {separator}"))
    header = None
    if reading.header == AUTO:
        header = _find_header(grid, rows)
    elif reading.header is not None:
        header = int(np.searchsorted(grid.lines, reading.header))
    if header is None:
        return None, rows
    if not (rows := rows[rows > header]).size:
        raise TableError("the table has a header, but no rows of numbers below it")
    # Without a diagonal, the first or the last row has only its name.
    if rows[0] > header + 1 and np.count_nonzero(grid.kinds[rows[0] - 1] == TEXT) in (1, 2):
        return header, np.r_[rows[0] - 1, rows]
    last_name = [tidy(cell) for cell in grid.row(header) if cell.strip()][-1]
    if rows[-1] + 1 < grid.height and tidy(grid.cell(rows[-1] + 1, 0)) == last_name:
        return header, np.r_[rows, rows[-1] + 1]
    return header, rows


def _find_header(grid: Grid, rows: np.ndarray) -> int | None:
    """A row as full as any, of words above the numbers, or of numbers with one row for each below it."""
    filled = count(grid.kinds != EMPTY, 1).astype(int)
    full = np.flatnonzero(filled[: rows[0] + 1] >= max(filled[rows].max() - 1, 2))
    for row in sorted(full.tolist(), key=lambda row: (row == rows[0], -len(set(grid.row(row))), -row)):
        numbers, words = (np.count_nonzero(grid.kinds[row] == kind) for kind in (NUMBER, TEXT))
        if row < rows[0] and filled[row] < len(rows):
            continue  # the first row of a triangle without its diagonal, or a title
        if not numbers or (words > 1 and numbers < len(rows) - 1):
            return row
        named_below = len(rows) - 1 + (rows[1:2] == row + 2).any()
        if (filled[row] == named_below) or (numbers == named_below and _repeats_labels(grid, row, rows[-1])):
            return row
    return None


def _repeats_labels(grid: Grid, row: int, last: int) -> bool:
    """Whether a row of numbers under a named corner names the columns."""
    corner = tidy(grid.cell(row, 0))
    return (
        tidy(grid.row(row)[-1]) == tidy(grid.cell(last, 0))
        or has_label_name(corner)
        or names_variables(corner)
    )
