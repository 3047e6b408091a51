"""From a text to its records: which character parts the cells."""

import csv
import re
from collections import Counter
from collections.abc import Callable
from itertools import chain

import numpy as np

from squic._base.names import counted
from squic._tables.cells import GAP, NUMBER, TRUTH, as_cells, parse, spread
from squic._tables.reading import Reading, TableError
from squic._tables.text import _scan
from squic._tables.text.decoding import count_lines
from squic._tables.text.records import BROKEN, ESCAPED, Records

_CANDIDATES = "\t;|, "  # the earlier wins a tie
_DECLARED = re.compile(rb'"?sep=([\t -!#-/:-@|~^])"?[,; \t]*(?=\n)', re.IGNORECASE)
_COMMA_NUMBER = re.compile(r"\s*-?\d+(,\d+)?\s*")
FIRST_LINES = 30  # within which a program's layout shows
_SAMPLED_LINES = 60
_SHORT_TEXT = 1 << 16


def split_text(text: bytearray, reading: Reading, is_known: Callable[[list[str]], object]) -> Records:
    """Take `text` over. A line that `is_known` as a program's header shows the separator."""
    declared = None
    if match := _DECLARED.match(text):
        declared = match[1].decode()
        text[: match.end()] = b" " * match.end()
    separator = reading.separator or declared or _known_separator(text, is_known) or _find_separator(text)
    starts, lines = np.empty((2, count_lines(text)), dtype=np.int64)
    count, size, unclosed = _scan.split_records(text, ord(separator), starts, lines)
    del text[size:]
    records = Records(text, starts[:count], lines[:count], "line", separator)
    if not (count or unclosed):
        raise TableError("the file is empty")
    breaks = text.count(BROKEN.encode(), 0, starts[count - 1]) if count and BROKEN.encode() in text else 0
    if unclosed := unclosed or _stray_quote(records):
        raise TableError(f"a quote opens in line {unclosed} and is not closed")
    if empty := lines[count - 1] - lines[0] + 1 - count - breaks:
        reading.note("skipped {0}", counted(empty, "empty line"))
    return records


def _stray_quote(records: Records) -> int:
    """Two stray quotes make one cell of the rows between them. The line of the first, or 0."""
    if BROKEN.encode() not in records.text:
        return 0
    swallowing = records.holding(rf"({ESCAPED} *-?[\d.,]*\d){{2}}[ \t]*\r")
    return int(records.lines[swallowing[0]]) if swallowing.size else 0


def _known_separator(text: bytearray, is_known: Callable[[list[str]], object]) -> str | None:
    for line in text[:_SHORT_TEXT].split(b"\n", FIRST_LINES)[:FIRST_LINES]:
        start = line[:1000].decode(errors="ignore")
        for separator in _CANDIDATES.strip(" "):
            if separator in start and len(cells := _cells(start, separator)) > 1 and is_known(cells):
                return separator
    return None


def _find_separator(text: bytearray) -> str:
    sample = _sample_lines(text)
    one_name = len(sample) > 1 and "," not in sample[0] and not _COMMA_NUMBER.fullmatch(sample[0])
    if one_name and all(map(_COMMA_NUMBER.fullmatch, sample[1:])):
        return ";"  # a single column, with decimal commas
    scores = {separator: _share_of_numbers(sample, separator) for separator in _CANDIDATES}
    # Spaces also split at tabs and inside labels such as "day 1", so they must do much better than tabs.
    if scores["\t"] and 1 - scores[" "] > (1 - scores["\t"]) / 2:
        del scores[" "]
    best = max(scores, key=scores.__getitem__)
    if 0 < scores[best] <= 2 / 3 and best in ", ":
        # Where few cells are numbers, their commas and spaces make more of them, but do not split the header.
        alike = {mark: _lines_alike(sample, mark) for mark in scores if scores[mark]}
        return next((mark for mark in "\t;|" if alike.get(mark, 0) > alike[best]), best)
    if scores[best]:
        return best
    return next((mark for mark in _CANDIDATES.strip(" ") if sample and mark in sample[-1]), ",")


def _sample_lines(text: bytearray) -> list[str]:
    if len(text) <= _SHORT_TEXT:
        lines = text.split(b"\n")
    else:
        starts = dict.fromkeys(text.rfind(b"\n", 0, k) + 1 for k in spread(range(len(text)), _SAMPLED_LINES))
        lines = [text[start : text.index(b"\n", start)] for start in starts]
    filled = [line for line in lines if line.strip()]
    # The details above a table of the Gene Expression Omnibus may outnumber its rows.
    filled = [line for line in filled if not line.lstrip(b'"').startswith((b"!", b"^", b"#GSM"))] or filled
    # A long description may fill the start of a line, but seldom its end too.
    ends = [line if len(line) <= 600 else line[:300] + line[-300:] for line in spread(filled, _SAMPLED_LINES)]
    return [line.decode(errors="ignore") for line in ends]


def _share_of_numbers(sample: list[str], separator: str) -> float:
    """How much of the sample becomes numbers. Lines that do not split count against the separator."""
    rows = [_cells(line, separator) for line in sample]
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


def _lines_alike(sample: list[str], separator: str) -> int:
    """How many lines split into the commonest number of cells."""
    widths = Counter(len(_cells(line, separator)) for line in sample)
    return max((lines for width, lines in widths.items() if width > 1), default=0)


def _cells(line: str, separator: str) -> list[str]:
    line = line.replace("\t", " ").strip() if separator == " " else line
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
