"""From lines to records: which character parts the cells, and where quotes override it."""

import csv
import re
from collections.abc import Iterator
from itertools import chain

import numpy as np

from squic._base.names import counted
from squic._tables.reading import Reading, TableError
from squic._tables.records import ESCAPED, Records, join, spread
from squic._tables.spelling import GAP, NUMBER, TRUTH, as_cells, parse

_CANDIDATES = "\t;|, "  # the earlier wins a tie
_DECLARED = re.compile(r'"?sep=([\t -!#-/:-@|~^])"?[,;\s]*', re.IGNORECASE)
_COMMA_NUMBER = re.compile(r"\s*-?\d+(,\d+)?\s*")


def split_lines(lines: list[str], reading: Reading) -> Records:
    """Consume `lines`, so that the text is in memory only once."""
    declared = _DECLARED.fullmatch(lines[0])
    separator = reading.separator or (declared[1] if declared else _find_separator(lines))
    records = Records([], [], "line", separator)
    numbered = _drain(lines)
    if declared:
        next(numbered)
    is_blank = re.compile(rf"[\s{re.escape(separator)}]*").fullmatch
    empty = trailing = 0
    for number, line in numbered:
        text = _record(number, line, separator, numbered)
        if is_blank(text):
            trailing += bool(records.texts)
        else:
            records.texts.append(text)
            records.lines.append(number)
            empty, trailing = empty + trailing, 0
    if empty:
        reading.notes.append(f"skipped {counted(empty, 'empty line')}")
    return records


def _drain(lines: list[str]) -> Iterator[tuple[int, str]]:
    for k, line in enumerate(lines):
        lines[k] = ""
        yield k + 1, line


def _find_separator(lines: list[str]) -> str:
    filled = [line for line in lines if line and not line.isspace()]
    sample = [_ends_of(line) for line in spread(filled, 60)]
    one_name = len(sample) > 1 and "," not in sample[0] and not _COMMA_NUMBER.fullmatch(sample[0])
    if one_name and all(map(_COMMA_NUMBER.fullmatch, sample[1:])):
        return ";"  # a single column, with decimal commas
    scores = {separator: _share_of_numbers(sample, separator) for separator in _CANDIDATES}
    # Spaces also split at tabs and inside labels such as "day 1", so they must do much better than tabs.
    if scores["\t"] and 1 - scores[" "] > (1 - scores["\t"]) / 2:
        del scores[" "]
    best = max(scores, key=scores.__getitem__)
    return best if scores[best] else ","


def _ends_of(line: str) -> str:
    """Enough of a line to judge it. A long description may fill its start, but seldom its end too."""
    return line if len(line) <= 600 else line[:300] + line[-300:]


def _share_of_numbers(sample: list[str], separator: str) -> float:
    """How much of the sample becomes numbers. Lines that do not split count against the separator."""
    rows = [_cells(iter([line]), separator) for line in sample]
    split = [row for row in rows if len(row) > 1]
    if not split:
        return 0.0
    cells = as_cells(list(chain.from_iterable(split)))
    kinds = [parse(cells, decimal)[1] for decimal in ".,"]
    good = np.isin(kinds, (NUMBER, GAP, TRUTH)).any(axis=0)
    weights = np.concatenate([np.full(len(row), 1 / len(row)) for row in split])
    share = float(good @ weights) / len(rows)
    # A single column of numbers, under a title that happens to hold the separator.
    whole = np.mean(parse(as_cells(sample), ".")[1] == NUMBER)
    return round(share, 9) if len(split) > whole * len(rows) / 2 else 0.0


def _cells(lines: Iterator[str], separator: str) -> list[str]:
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return next(csv.reader(lines, delimiter=separator, skipinitialspace=True), [])


def _record(number: int, line: str, separator: str, following: Iterator[tuple[int, str]]) -> str:
    """The line without its quotes. A quoted line break draws more lines from `following`."""
    if separator == " ":
        line = line.strip()
        if line.startswith("# "):  # the mark of a comment is no cell
            return "#" + ESCAPED + _record(number, line.lstrip("# "), separator, following)
    if '"' not in line or line.startswith(("# ", "##")):
        return " ".join(line.split()) if separator == " " else line
    # The csv module is slow, so it is spared the two common cases: quoted labels, and quotes everywhere.
    if line.startswith('"'):
        label, found, rest = line[1:].partition(f'"{separator}')
        if found and separator != " " and '"' not in label and '"' not in rest:
            return label.replace(separator, ESCAPED) + separator + rest
        if line.endswith('"') and len(line) > 1:
            inner = line[1:-1].replace(f'"{separator}"', separator)
            if '"' not in inner and len(line) - len(inner) == 2 * (inner.count(separator) + 1):
                return inner
    return _quoted_record(number, line, separator, following)


def _quoted_record(number: int, line: str, separator: str, following: Iterator[tuple[int, str]]) -> str:
    unclosed = TableError(f"a quote opens in line {number} and is not closed")

    def continued() -> Iterator[str]:
        yield line + "\n"
        yield from (text + "\n" for _, text in following)
        raise unclosed

    try:
        cells = _cells(continued(), separator)
    except csv.Error:
        raise unclosed from None
    # Two stray quotes would make one cell of the rows between them.
    swallowed = re.compile(rf"({re.escape(separator)} *-?[\d.,]*\d){{2}}\s*\n")
    if any("\n" in cell and swallowed.search(cell) for cell in cells):
        raise unclosed
    return join(cells, separator)
