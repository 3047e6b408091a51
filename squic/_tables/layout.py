"""Where the table is in a grid: below titles and the header, above totals and footnotes."""

import re
from collections.abc import Hashable

import numpy as np

from squic._base.names import counted, listed, quoted, tidy
from squic._base.types import Indices
from squic._tables.body import Body
from squic._tables.grid import Grid
from squic._tables.header import find_header, header_names
from squic._tables.labels import has_label_name, looks_like_date
from squic._tables.reading import AUTO, Reading, TableError
from squic._tables.rows import Rows
from squic._tables.spelling import EMPTY, NUMBER, TEXT

_SUMMARY = re.compile(r"((grand )?totals?|sum|summe|gesamt|mean|average|median):?", re.IGNORECASE)
_CREDIT = re.compile(r"©|(source|note|data from|exported|downloaded)s?:|copyright\b", re.IGNORECASE)
_REMARK = re.compile(r"[*!]|end\b|\S+( \S+){3}", re.IGNORECASE)


def find_body(grid: Grid, reading: Reading) -> Body:
    rows = Rows(grid)
    header = find_header(rows, reading)
    start = _start_without_header(rows, reading) if header is None else _start_below(header, rows, reading)
    if titles := (start if header is None else header):
        reading.notes.append(f"skipped {counted(titles, grid.unit)} above the table")
    kept = np.arange(start, _end_of_table(rows, start, reading))
    kept = _without_remarks(kept, header, rows, reading)
    if not rows.has_number[kept].any():
        raise TableError("the table has a header, but no rows of numbers below it")
    kept = _without_totals(kept, rows, reading)
    names = None if header is None else header_names(rows, header)
    width = _checked_width(kept, names, grid)
    if header is None:
        reading.notes.append("found no header, so columns are called V1, V2, ... (--header names its line)")
    elif rows.wordy[header] and rows.numbers[header] and reading.header == AUTO:
        reading.doubts.append(
            f"{grid.place(header)} holds words and numbers, and was taken as the header; "
            "if it is data, use --header none"
        )
    # A slice of the grid is a view, where a list of rows would be a copy.
    chosen = slice(kept[0], kept[-1] + 1) if kept[-1] - kept[0] + 1 == len(kept) else kept
    return Body(
        names=None if header is None else _aligned_names(header, kept, width, rows),
        values=grid.values[chosen, :width],
        kinds=grid.kinds[chosen, :width],
        lines=grid.lines[kept],
        unit=grid.unit,
        cell=lambda row, column: grid.cell(int(kept[row]), column),
        column=lambda column: [tidy(cell) for cell in grid.column(kept.tolist(), column)],
        decimal=grid.decimal,
    )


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
            raise TableError(
                f"{grid.place(above)} has {counted(rows.filled[above], 'name')}, but the rows below have "
                f"{rows.width} cells. Use --header {grid.lines[above]} if it is the header, --header none "
                "if it is a title, or --separator if the cells are split wrongly"
            )
    return start


def _start_below(header: int, rows: Rows, reading: Reading) -> int:
    """Pass over rows of units, and the row in which pandas names its index."""
    grid = rows.grid
    start = header + 1
    while start < len(grid.texts) and not rows.has_number[start] and not _starts_with_date(rows, start):
        names_the_index = rows.filled[start] == 1 and has_label_name(tidy(grid.cell(start, 0)))
        if not (rows.wordy[start] or names_the_index):
            break
        reading.doubts.append(
            f"skipped {grid.place(start)}, which holds text such as {_quote_row(grid, start, -1)} and no "
            "numbers; if that marks a gap, use --missing-value"
        )
        start += 1
    return start


def _end_of_table(rows: Rows, start: int, reading: Reading) -> int:
    """Where a second table starts: at a row of names after a break, with data below it."""
    grid = rows.grid
    after_break = (np.diff(grid.lines, prepend=0) > 1) | np.roll((rows.filled == 1) & ~rows.has_number, 1)
    heads = rows.wordy & ~rows.comment & (rows.numbers == 0) & after_break & np.append(rows.full[1:], False)
    others = start + 1 + np.flatnonzero(heads[start + 1 :] & (rows.filled[start + 1 :] > 1))
    if not others.size:
        return len(grid.texts)
    if reading.header in (AUTO, None):
        first = f"--header {grid.lines[start - 1]}" if start and rows.wordy[start - 1] else "--header"
        raise TableError(
            f"the file holds several tables: more start at {grid.unit} {listed(grid.lines[others])}. "
            f"Choose one by its header, as in {first}"
        )
    reading.notes.append(f"skipped the tables from {grid.place(others[0])} on")
    return int(others[0])


def _without_remarks(kept: Indices, header: int | None, rows: Rows, reading: Reading) -> Indices:
    """Leave out comments, repeats of the header and footnotes."""
    grid = rows.grid
    skip = rows.comment[kept]
    if header is not None:
        for k in np.flatnonzero(rows.wordy[kept]):
            skip[k] |= grid.texts[kept[k]] == grid.texts[header]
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
    values = grid.values[np.ix_(kept, columns)]
    return bool(np.allclose(np.nansum(values[:-1], axis=0), values[-1], rtol=1e-3, atol=0))


def _checked_width(kept: Indices, names: list[str] | None, grid: Grid) -> int:
    """The number of columns. A row with more or fewer may have its cells shifted, so it stops the run."""
    widths, filled = grid.widths[kept], grid.kinds[kept] != EMPTY
    named = max((k + 1 for k, name in enumerate(names or []) if name), default=0)
    usual = len(names) if names and len(kept) < 3 and len(names) in widths else np.bincount(widths).argmax()
    used = np.flatnonzero(filled[widths == usual].any(axis=0))
    width = max(int(used[-1]) + 1 if used.size else 0, named)
    wrong = (widths < width) | filled[:, width:].any(axis=1) | grid.overflows[kept] | (width > grid.width)
    if wrong.any():
        row = kept[np.argmax(wrong)]
        raise TableError(
            f"{grid.place(row)} has {counted(grid.widths[row], 'cell')}, but the table has {width} columns: "
            f"it starts with {_quote_row(grid, row, 0)}. Mend it, or use --separator or --header "
            "if the table is read wrongly"
        )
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
    raise TableError(
        f"the header in {grid.place(header)} has {counted(len(names), 'name')}, but the rows have "
        f"{width} cells. Mend it, or use --header none or --separator"
    )


def _starts_with_date(rows: Rows, row: int) -> bool:
    return looks_like_date(tidy(rows.grid.cell(row, rows.first_column)))


def _quote_row(grid: Grid, row: int, which: int) -> str:
    return quoted([cell for cell in grid.row(row) if cell.strip()][which])
