"""Whether a table writes 1.5 or 1,5."""

import re
from collections.abc import Sequence

import numpy as np

from squic._base.messages import Message
from squic._base.names import quoted
from squic._tables.cells import NUMBER, as_cells, parse, spread
from squic._tables.reading import Reading, TableError
from squic._tables.text.records import ESCAPED, Records

_SAMPLED_CELLS = 1_000
_PLAIN_LEAD = 3  # fewer telling cells may all be in a title
# A number that only one of the marks explains, and one that both do.
_SURE = r"((0?|\d{4,})[.,]\d+|\d+[.,](\d\d?|\d{4,})|\d+([.,]\d{3})+[.,]\d+)"
_UNSURE = r"\d+[.,]\d{3}"


def find_decimal(records: Records, reading: Reading) -> str:
    """The mark that explains more cells. Where both explain all, stop unless the file's kind settles it."""
    if reading.decimal is not None:
        return reading.decimal
    comma = ESCAPED if records.separator == "," else ","
    if not records.has(comma) and (records.separator == "," or not records.has(".")):
        return "."
    count = max(3, _SAMPLED_CELLS // len(records.cells(len(records) - 1)))
    sample = _Sample(records, spread(range(len(records)), count))
    if abs(sample.leaning) < _PLAIN_LEAD:
        sample = _Sample(records, [*sample.rows, *_telling(records, _SURE)])
    if not (sample.leaning or sample.unsure):
        sample = _Sample(records, [*sample.rows, *_telling(records, _UNSURE)])
    if sample.leaning:
        return "." if sample.leaning > 0 else ","
    return _by_custom(sample, records, reading) if sample.unsure else "."


class _Sample:
    """Some records, read with each mark."""

    def __init__(self, records: Records, rows: Sequence[int]) -> None:
        self.rows = sorted(set(rows))
        placed = [(k, cell, row) for row in self.rows for k, cell in enumerate(records.cells(row))]
        cells = as_cells([cell for _, cell, _ in placed])
        (point, point_kinds), (comma, comma_kinds) = parse(cells, "."), parse(cells, ",")
        self.leaning = int(np.sum(point_kinds == NUMBER) - np.sum(comma_kinds == NUMBER))
        differ = np.flatnonzero(abs(point - comma) > 0)
        self.unsure = [placed[k][1].strip() for k in differ]
        self.first_unsure = placed[differ[0]][2] if differ.size else 0
        # 705 in the column of 4.366 speaks for thousands: decimals would be padded, or of several lengths.
        bare = {placed[k][0] for k in np.flatnonzero((point == comma) & (abs(point) < 1000))}
        self.beside_integers = any(placed[k][0] in bare for k in differ)


def _telling(records: Records, number: str) -> list[int]:
    """A few records from the whole table that hold such a number."""
    edge = re.escape(records.separator)
    sign = rf"[^\pL\d.,\n{ESCAPED}{edge}]*"
    number = number.replace("[.,]", f"[.{ESCAPED}]" if records.separator == "," else "[.,]")
    return spread(records.holding(rf"(^|{edge}){sign}{number}([eE][-+]?\d+)?{sign}[{edge}\n]"), 50)


def _by_custom(sample: _Sample, records: Records, reading: Reading) -> str:
    marks = {"," if "," in cell else "." for cell in sample.unsure}
    example = sample.unsure[0]
    if marks == {"."} and records.separator == ",":
        return "."
    customary = "," if records.separator == ";" and marks == {","} else "."
    as_decimal = marks == {customary} and not sample.beside_integers
    if as_decimal or (marks == {","} and records.separator == ","):
        reading.doubt(
            "the mark in {0} was read as a {1} mark, though no cell proves it; "
            "if it is not, use {decimal:{2}}",
            quoted(example),
            "decimal" if as_decimal else "thousands",
            "," if customary == "." else ".",
        )
        return customary
    cause = "{0} in {1} may have a decimal mark or a thousands mark, and no other cell tells which"
    place = records.place(sample.first_unsure)
    raise TableError(Message(cause, quoted(example), place, remedies=["use {decimal:.}", "{decimal:,}"]))
