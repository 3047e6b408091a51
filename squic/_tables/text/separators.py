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
from squic._tables.source import Source
from squic._tables.text import _scan
from squic._tables.text.decoding import read_text
from squic._tables.text.records import BROKEN, ESCAPED, Records

_CANDIDATES = "\t;|, "  # the earlier wins a tie
_DECLARED = re.compile(rb'"?sep=([\t -!#-/:-@|~^])"?[,; \t]*(?=\n)', re.IGNORECASE)
_COMMA_NUMBER = re.compile(r"\s*-?\d+(,\d+)?\s*")
FIRST_LINES = 30  # within which a program's layout shows
_SAMPLED_LINES = 60
_SHORT_TEXT = 1 << 16


def read_records(source: Source, reading: Reading, is_known: Callable[[list[str]], object]) -> Records:
    """A line that `is_known` as a program's header shows the separator."""
    text, line_count = read_text(source, reading)
    head, declared = text[:_SHORT_TEXT].tobytes(), None
    if match := _DECLARED.match(head):
        declared, text[: match.end()] = match[1].decode(), ord(" ")
    separator = reading.separator or declared or _known_separator(head, is_known) or _find_separator(text)
    records = split_records(text, line_count, separator)
    records.threads = reading.threads
    breaks = np.count_nonzero(text[: records.starts[-1]] == ord(BROKEN)) if records.has(BROKEN) else 0
    if empty := records.lines[-1] - records.lines[0] + 1 - len(records) - breaks:
        reading.note("skipped {0}", counted(empty, "empty line"))
    return records


def split_records(text: np.ndarray, line_count: int, separator: str) -> Records:
    """Take over `text`, as `read_text` gives it."""
    (starts, lines), openers = np.empty((2, line_count), dtype=np.int64), np.empty(line_count, dtype=np.uint8)
    count, size, unclosed, quotes = _scan.split_records(text, ord(separator), starts, lines, openers)
    records = Records(text[:size], starts, lines, openers, "line", separator, may_escape=quotes)[:count]
    if unclosed := unclosed or _stray_quote(records):
        raise TableError(f"a quote opens in line {unclosed} and is not closed")
    if not count:
        raise TableError("the file is empty")
    return records


def _stray_quote(records: Records) -> int:
    """Two stray quotes make one cell of the rows between them. The line of the first, or 0."""
    if not records.has(BROKEN):
        return 0
    swallowing = records.holding(rf"({ESCAPED} *-?[\d.,]*\d){{2}}[ \t]*\r")
    return int(records.lines[swallowing[0]]) if swallowing.size else 0


def _known_separator(head: bytes, is_known: Callable[[list[str]], object]) -> str | None:
    for line in head.split(b"\n", FIRST_LINES)[:FIRST_LINES]:
        start = line[:400].decode(errors="ignore")
        for separator in _CANDIDATES.strip(" "):
            if separator in start and len(cells := _cells(start, separator)) > 1 and is_known(cells):
                return separator
    return None


def _find_separator(text: np.ndarray) -> str:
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


def _sample_lines(text: np.ndarray) -> list[str]:
    if len(text) <= _SHORT_TEXT:
        lines = text.tobytes().split(b"\n")
    else:
        ends = [_scan.find(text, ord("\n"), k) for k in spread(range(len(text)), _SAMPLED_LINES)]
        starts = dict.fromkeys([0, *(end + 1 for end in ends)])
        lines = [text[start : _scan.find(text, ord("\n"), start)].tobytes() for start in starts]
    filled = [line for line in lines if line.strip()]
    # The details above a table of the Gene Expression Omnibus may outnumber its rows.
    filled = [line for line in filled if not line.lstrip(b'"').startswith((b"!", b"^", b"#GSM"))] or filled
    # A long description may fill the start of a line, but seldom its end too.
    cut = [line if len(line) <= 600 else line[:300] + line[-300:] for line in spread(filled, _SAMPLED_LINES)]
    return [line.decode(errors="ignore") for line in cut]


def _share_of_numbers(sample: list[str], separator: str) -> float:
    """How much of the sample becomes numbers. Lines that do not split count against the separator."""
    if not any(separator in line or (separator == " " and "\t" in line) for line in sample):
        return 0.0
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
