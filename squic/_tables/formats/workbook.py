"""The rows of a worksheet: xlsx, xlsb, xls or ods."""

import datetime as dt
import io
import re
import zipfile
from collections.abc import Callable
from dataclasses import replace
from typing import IO, Any

from squic._base.names import counted
from squic._tables.cells import NUMBER, as_cells, parse
from squic._tables.reading import Reading, TableError, blaming
from squic._tables.source import Source
from squic._tables.text.decimal_mark import find_decimal
from squic._tables.text.records import Records

_BYTES_PER_XML_BYTE = 3
_BYTES_PER_SLOT = 32  # calamine holds the whole rectangle around a sheet's cells
_BYTES_PER_CELL = 100  # and each is then an object, a text and a value
_FILLED_CELL = re.compile(rb' r="([A-Z]{1,3})(\d{1,7})"[^>/]*>')
_ERROR_TYPE, _TEXT_TYPE = b' t="e"', b' t="str"'


def read(source: Source, reading: Reading) -> Records:
    import python_calamine as calamine

    file = source.seekable(reading)
    with blaming("workbook"):
        file = _checked_archive(file, reading) if source.members else file
        file.seek(0)
        try:
            sheet = _choose_sheet(calamine.CalamineWorkbook.from_filelike(file), reading)
        except calamine.PasswordError:
            raise TableError("the workbook is protected by a password: save it without one") from None
        rows = _filled_rows(sheet, reading)
    if not rows:
        raise TableError("the sheet is empty")
    if empty := max(rows) - min(rows) + 1 - len(rows):
        reading.notes.append(f"skipped {counted(empty, 'empty row')}")
    # True numbers need no decimal mark, so only cells of text have a say in it.
    decimal = find_decimal(_records(rows, lambda cell: cell if isinstance(cell, str) else ""), reading)
    return replace(_records(rows, lambda cell: _text(cell, decimal)), decimal=decimal)


def _checked_archive(file: IO[bytes], reading: Reading) -> IO[bytes]:
    """The workbook, once it is known to fit, with errors such as #REF! as text: calamine would empty them."""
    with zipfile.ZipFile(file) as archive:
        sizes = {part.filename: part.file_size for part in archive.infolist()}
        sheets = {name: size for name, size in sizes.items() if "worksheets/" in name}
        shared = sum(size for name, size in sizes.items() if name.endswith((".xml", ".bin")))
        reading.require(
            _BYTES_PER_XML_BYTE * (shared - sum(sheets.values()) + max(sheets.values(), default=0))
        )
        has_errors = False
        for name in sheets:
            content = archive.read(name)
            reading.require(_BYTES_PER_SLOT * _area(content))
            has_errors |= _ERROR_TYPE in content
        if not has_errors:
            return file
        with zipfile.ZipFile(mended := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
            for name in sizes:
                if name.endswith((".xml", ".rels")):
                    copy.writestr(name, archive.read(name).replace(_ERROR_TYPE, _TEXT_TYPE))
        return mended


def _area(sheet: bytes) -> int:
    """The cells up to the last row and column that hold anything."""
    columns, last_row = set(), b"0"
    for cell in _FILLED_CELL.finditer(sheet):
        column, last_row = cell.groups()
        columns.add(column)
    numbers = (sum((letter - 64) * 26**k for k, letter in enumerate(column[::-1])) for column in columns)
    return int(last_row) * max(numbers, default=0)


def _choose_sheet(book: Any, reading: Reading) -> Any:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    titles = [sheet.name for sheet in sheets]
    if not titles:
        raise TableError("the workbook has no worksheet")
    if reading.sheet is not None or len(titles) == 1:
        return book.get_sheet_by_name(reading.choose(titles, "sheet", titles[0]))
    visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible] or titles
    counts = [_count_numbers(book.get_sheet_by_name(title)) for title in visible]
    tables = [title for title, count in zip(visible, counts, strict=True) if count >= min(20, max(counts))]
    reading.choose(titles, "sheet", tables[0])
    if len(tables) > 1:
        reading.doubts.append(reading.notes.pop())
    return book.get_sheet_by_name(tables[0])


def _count_numbers(sheet: Any) -> int:
    cells = as_cells([_text(cell, ".") for row in sheet.to_python(nrows=100) for cell in row[:100]])
    return int(max((parse(cells, decimal)[1] == NUMBER).sum() for decimal in ".,"))


def _filled_rows(sheet: Any, reading: Reading) -> dict[int, list[Any]]:
    if sheet.start is None:
        return {}
    rows, characters, margin = {}, 0, [""] * sheet.start[1]
    for number, cells in enumerate(sheet.iter_rows(), start=1):
        while cells and isinstance(cells[-1], str) and not cells[-1].strip():
            cells.pop()
        if cells:
            rows[number] = margin + cells
            # The file is no guide to these: it omits empty cells, and holds a repeated text only once.
            characters += sum(len(cell) for cell in cells if isinstance(cell, str))
            reading.require(_BYTES_PER_CELL * sheet.width * len(rows) + 2 * characters)
    return rows


def _records(rows: dict[int, list[Any]], write: Callable[[Any], str]) -> Records:
    width = max(map(len, rows.values()))
    return Records.of(([*map(write, cells), *[""] * (width - len(cells))] for cells in rows.values()), rows)


def _text(cell: Any, decimal: str) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", decimal)
    if isinstance(cell, dt.datetime):
        return cell.isoformat(" ").removesuffix(" 00:00:00")
    return str(cell)
