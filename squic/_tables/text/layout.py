"""Where the table is in a grid: below titles and the header, above totals and footnotes."""

import re
from collections.abc import Hashable

import numpy as np

from squic._base.messages import Message
from squic._base.names import counted, listed, quoted, tidy
from squic._base.types import Indices
from squic._tables.cells import EMPTY, NUMBER, TEXT
from squic._tables.columns.body import Body
from squic._tables.columns.labels import has_label_name, looks_like_date
from squic._tables.reading import AUTO, Reading, TableError
from squic._tables.text.grid import Grid
from squic._tables.text.header import find_header, header_names
from squic._tables.text.records import Records
from squic._tables.text.rows import Rows, commonest
from squic._tables.text.square import refuse_triangle

_SUMMARY = re.compile(r"((grand )?totals?|sum|summe|gesamt|mean|average|median):?", re.IGNORECASE)
_CREDIT = re.compile(r"©|(source|note|data from|exported|downloaded)s?:|copyright\b", re.IGNORECASE)
_REMARK = re.compile(r"[*!]|end\b|\S+( \S+){3}", re.IGNORECASE)


def find_body(records: Records, reading: Reading, headed: bool = False) -> Body:
    """With `headed`, the first record is known to be the header."""
    grid = Grid(records, reading)
    refuse_triangle(grid, reading)
    rows = Rows(grid)
    header = 0 if headed else find_header(rows, reading)
    start = _start_without_header(rows, reading) if header is None else _start_below(header, rows, reading)
    if titles := (start if header is None else header):
        reading.notes.append(f"skipped {counted(titles, grid.unit)} above the table")
    kept = np.arange(start, _end_of_table(rows, start, reading))
    kept = _without_remarks(kept, header, rows, reading)
    if not rows.has_number[_viewing(kept)].any():
        raise TableError("the table has a header, but no rows of numbers below it")
    kept = _without_totals(kept, rows, reading)
    names = None if header is None else header_names(rows, header)
    width = _checked_width(kept, names, grid)
    if header is None:
        reading.note("found no header, so columns are called V1, V2, ... ({header} names its line)")
    elif rows.wordy[header] and rows.numbers[header] and reading.header == AUTO and not headed:
        reading.doubt(
            "{0} holds words and numbers, and was taken as the header; if it is data, use {header:None}",
            grid.place(header),
        )
    chosen = _viewing(kept)
    return Body(
        names=None if header is None else _aligned_names(header, kept, width, rows),
        values=grid.values[chosen, :width],
        kinds=grid.kinds[chosen, :width],
        lines=grid.lines[chosen],
        unit=grid.unit,
        cell=lambda row, column: grid.cell(int(kept[row]), column),
        column=records[chosen].labels,
        decimal=grid.decimal,
    )


def _viewing(rows: Indices) -> slice | Indices:
    """A slice of the grid is a view, where a list of rows would be a copy."""
    return slice(rows[0], rows[-1] + 1) if len(rows) and rows[-1] - rows[0] + 1 == len(rows) else rows


def _start_without_header(rows: Rows, reading: Reading) -> int:
    grid = rows.grid
    is_title = (grid.widths < rows.width) & ((grid.kinds[:, rows.first_column] == TEXT) | (rows.filled == 1))
    is_data = (rows.numbers + rows.gaps > 0) & ~rows.comment & ~is_title
    start = int(np.argmax(is_data))
    while start and _starts_with_date(rows, start - 1) and grid.widths[start - 1] == rows.width:
        start -= 1
    above = start - 1
    if start and reading.header == AUTO and not rows.comment[above]:
        adjacent = grid.lines[above] == grid.lines[start] - 1
        if adjacent and rows.filled[above] > 1 and not rows.has_number[above]:
            cause = (
                "{0} has {1}, but the rows below have {2} cells. Use {header:{3}} if it is the header, "
                "{header:None} if it is a title, or {separator} if the cells are split wrongly"
            )
            names = counted(rows.filled[above], "name")
            raise TableError(Message(cause, grid.place(above), names, rows.width, grid.lines[above]))
    return start


def _start_below(header: int, rows: Rows, reading: Reading) -> int:
    """Pass over rows of units, and the row in which pandas names its index."""
    grid = rows.grid
    start = header + 1
    while start < grid.height and not rows.has_number[start] and not _starts_with_date(rows, start):
        names_the_index = rows.filled[start] == 1 and has_label_name(tidy(grid.cell(start, 0)))
        if not (rows.wordy[start] or names_the_index):
            break
        reading.doubt(
            "skipped {0}, which holds text such as {1} and no numbers; "
            "if that marks a gap, use {missing_values}",
            grid.place(start),
            _quote_row(grid, start, -1),
        )
        start += 1
    return start


def _end_of_table(rows: Rows, start: int, reading: Reading) -> int:
    """Where a second table starts: at a row of names after a break, with data below it."""
    grid = rows.grid
    heads = rows.wordy & ~rows.comment & (rows.numbers == 0) & np.append(rows.full[1:], False)
    others = start + 1 + np.flatnonzero(heads[start + 1 :] & (rows.filled[start + 1 :] > 1))
    after_title = (rows.filled[others - 1] == 1) & ~rows.has_number[others - 1]
    others = others[(grid.lines[others] > grid.lines[others - 1] + 1) | after_title]
    if not others.size:
        return grid.height
    if reading.header in (AUTO, None):
        cause = "the file holds several tables: more start at {0} {1}. Choose one, as in {header:{2}}"
        example = grid.lines[start - 1 if start and rows.wordy[start - 1] else others[0]]
        raise TableError(Message(cause, grid.unit, listed(grid.lines[others]), example))
    reading.notes.append(f"skipped the tables from {grid.place(others[0])} on")
    return int(others[0])


def _without_remarks(kept: Indices, header: int | None, rows: Rows, reading: Reading) -> Indices:
    """Leave out comments, repeats of the header and footnotes."""
    grid = rows.grid
    skip = rows.comment[_viewing(kept)].copy()
    if header is not None:
        for k in np.flatnonzero(rows.wordy[_viewing(kept)]):
            skip[k] |= grid.row(kept[k]) == grid.row(header)
    end = len(kept)
    while end and (skip[end - 1] or not rows.has_number[kept[end - 1]] or _is_credit(rows, kept[end - 1])):
        end -= 1
    # Rows without numbers at the end are gaps up to the first that reads like a footnote.
    footnote = next((k for k in range(end, len(kept)) if _is_footnote(rows, kept[k])), len(kept))
    skip[footnote:] = True
    if skip.any():
        reading.notes.append(
            f"skipped remarks in {grid.unit} {listed(grid.lines[kept[skip]])}, "
            f"such as {_quote_row(grid, kept[skip][0], 0)}"
        )
    return kept[~skip]


def _is_credit(rows: Rows, row: int) -> bool:
    """A line such as "Source: our survey, 2024", in which the year is no datum."""
    return bool(rows.filled[row] < rows.width and _CREDIT.match(tidy(rows.grid.cell(row, rows.first_column))))


def _is_footnote(rows: Rows, row: int) -> bool:
    grid = rows.grid
    if _is_credit(rows, row):
        return True
    if rows.gaps[row] or _starts_with_date(rows, row):
        return False
    if grid.lines[row] > grid.lines[row - 1] + 1 or grid.widths[row] < rows.width:
        return True
    return bool(rows.filled[row] == 1 and _REMARK.match(tidy(grid.cell(row, rows.first_column))))


def _without_totals(kept: Indices, rows: Rows, reading: Reading) -> Indices:
    grid = rows.grid
    while len(kept) > 2:
        last = kept[-1]
        label = tidy(grid.cell(last, rows.first_column))
        if _SUMMARY.fullmatch(label):
            reading.notes.append(f"skipped {grid.place(last)}, a summary row ({quoted(label)})")
            kept = kept[:-1]
            continue
        if _adds_up(kept, grid):
            reading.doubts.append(
                f"{grid.place(last)} is the sum of the rows above it; if it is a total, "
                "call it Total or remove it"
            )
        break
    return kept


def _adds_up(kept: Indices, grid: Grid) -> bool:
    columns = np.flatnonzero((grid.kinds[kept[-1]] == NUMBER) & (grid.values[kept[-1]] != 0))[-20:]
    if len(kept) < 5 or len(columns) < 2:
        return False
    above, last = _viewing(kept[:-1]), grid.values[kept[-1]]
    return all(np.isclose(np.nansum(grid.values[above, k]), last[k], rtol=1e-3, atol=0) for k in columns)


def _checked_width(kept: Indices, names: list[str] | None, grid: Grid) -> int:
    """The number of columns. A row with more or fewer may have its cells shifted, so it stops the run."""
    rows = _viewing(kept)
    widths, filled = grid.widths[rows], grid.kinds[rows] != EMPTY
    named = max((k + 1 for k, name in enumerate(names or []) if name), default=0)
    usual = len(names) if names and len(kept) < 3 and len(names) in widths else commonest(widths)
    used = np.flatnonzero((filled & (widths == usual)[:, None]).any(axis=0))
    width = max(int(used[-1]) + 1 if used.size else 0, named)
    wrong = (widths < width) | grid.overflows[rows]
    if width < grid.width:
        wrong |= filled[:, width:].any(axis=1)
    if wrong.any() or width > grid.width:
        row = kept[np.argmax(wrong)]
        cause = "{0} has {1}, but the table has {2} columns: it starts with {3}"
        values = grid.place(row), counted(grid.widths[row], "cell"), width, _quote_row(grid, row, 0)
        remedies = ["mend it", "use {separator} or {header} if the table is read wrongly"]
        raise TableError(Message(cause, *values, remedies=remedies))
    return width


def _aligned_names(header: int, kept: Indices, width: int, rows: Rows) -> list[Hashable]:
    grid, names = rows.grid, header_names(rows, header)
    if len(names) >= width:
        return list(names[:width])
    first = grid.values[kept, 0]
    if len(names) == width - 1:
        row_numbers = (first == np.round(first)).all() and len(np.unique(first)) == len(first)
        if row_numbers or (grid.kinds[kept, 0] == TEXT).mean() > 0.5:
            return ["", *names]  # R writes no name above its row names
    cause = (
        "the header in {0} has {1}, but the rows have {2} cells. Mend it, or use {header:None} or {separator}"
    )
    raise TableError(Message(cause, grid.place(header), counted(len(names), "name"), width))


def _starts_with_date(rows: Rows, row: int) -> bool:
    return looks_like_date(tidy(rows.grid.cell(row, rows.first_column)))


def _quote_row(grid: Grid, row: int, which: int) -> str:
    return quoted(([cell for cell in grid.row(row) if cell.strip()] or [""])[which])
