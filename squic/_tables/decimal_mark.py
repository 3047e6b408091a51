"""Whether a table writes 1.5 or 1,5."""

import re
from collections.abc import Sequence
from itertools import islice

import numpy as np

from squic._base.names import quoted
from squic._tables.reading import Reading, TableError
from squic._tables.records import ESCAPED, Records, split, spread
from squic._tables.spelling import NUMBER, as_cells, matches, parse

_SAMPLED_CELLS = 5_000
_SEARCHED_CHARACTERS = 1 << 21
# A number that only one of the marks explains, and one that both do.
_SURE = r"((0?|\d{4,})[.,]\d+|\d+[.,](\d\d?|\d{4,})|\d+([.,]\d{3})+[.,]\d+)"
_UNSURE = r"\d+[.,]\d{3}"


def find_decimal(records: Records, reading: Reading) -> str:
    """The mark that explains more cells. Where both explain all, stop unless the file's kind settles it."""
    if reading.decimal is not None:
        return reading.decimal
    texts, separator = records.texts, records.separator
    comma = ESCAPED if separator == "," else ","
    marked = [text for text in texts if comma in text or (separator != "," and "." in text)]
    if not marked:
        return "."
    count = max(3, _SAMPLED_CELLS // (marked[-1].count(separator) + 1))
    sample = _Sample([*spread(marked, count // 2 + 1), *spread(texts, count // 2 + 1)], separator)
    if not sample.leaning:
        sample = _Sample([*sample.texts, *_telling(marked, separator)], separator)
    if sample.leaning:
        return "." if sample.leaning > 0 else ","
    return _by_custom(sample, records, reading) if sample.unsure else "."


class _Sample:
    """Some records, read with each mark."""

    def __init__(self, texts: Sequence[str], separator: str) -> None:
        self.texts = texts
        placed = [pair for text in texts for pair in enumerate(split(text, separator))]
        cells = as_cells([cell for _, cell in placed])
        (point, point_kinds), (comma, comma_kinds) = parse(cells, "."), parse(cells, ",")
        self.leaning = int(np.sum(point_kinds == NUMBER) - np.sum(comma_kinds == NUMBER))
        differ = np.flatnonzero(abs(point - comma) > 0)
        self.unsure = [placed[k][1].strip() for k in differ]
        # 705 in the column of 4.366 speaks for thousands: decimals would be padded, or of several lengths.
        bare = {placed[k][0] for k in np.flatnonzero((point == comma) & (abs(point) < 1000))}
        self.beside_integers = any(placed[k][0] in bare for k in differ)


def _telling(texts: Sequence[str], separator: str) -> list[str]:
    """A few records from the whole table that have a mark in a number."""
    edge = re.escape(separator)
    sign = rf"[^\pL\d.,{ESCAPED}{edge}]*"
    marks = f"[.{ESCAPED}]" if separator == "," else "[.,]"
    patterns = [
        rf"(^|{edge}){sign}{number.replace('[.,]', marks)}([eE][-+]?\d+)?{sign}({edge}|$)"
        for number in (_SURE, _UNSURE)
    ]
    step, found = max(1, _SEARCHED_CHARACTERS // (len(texts[-1]) + 1)), []
    for start in range(0, len(texts), step):
        cells = as_cells(texts[start : start + step])
        found += [
            texts[start + k] for pattern in patterns for k in np.flatnonzero(matches(cells, pattern))[-3:]
        ]
    return spread(found, 50)


def _by_custom(sample: _Sample, records: Records, reading: Reading) -> str:
    marks = {"," if "," in cell else "." for cell in sample.unsure}
    example = sample.unsure[0]
    if marks == {"."} and records.separator == ",":
        return "."
    customary = "," if records.separator == ";" and marks == {","} else "."
    as_decimal = marks == {customary} and not sample.beside_integers
    if as_decimal or (marks == {","} and records.separator == ","):
        reading.doubts.append(
            f"the mark in {quoted(example)} was read as a {'decimal' if as_decimal else 'thousands'} mark, "
            f"though no cell proves it; if it is not, use --decimal {',' if customary == '.' else '.'}"
        )
        return customary
    lines = (line for line, text in zip(records.lines, records.texts, strict=False) if example in text)
    place = "".join(f" in {records.unit} {line}" for line in islice(lines, 1))
    raise TableError(
        f"{quoted(example)}{place} may have a decimal mark or a thousands mark, "
        "and no other cell tells which: use --decimal . or --decimal ,"
    )
