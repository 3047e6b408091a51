"""The kinds of cells, and the way from text to numbers as people spell them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from squic._base.types import Floats, Indices, Mask

# What a cell holds. Infinity counts as text: no fit can use it.
# A TRUTH is True or False, until `settle_truths` has seen its column.
EMPTY, GAP, NUMBER, TEXT, TRUTH = range(5)

_GAP_WORDS = [
    spelled
    for word in ("NA", "N/A", "#N/A", "#NA", "<NA>", "N.A.", "NaN", "-NaN", "NULL", "None", ".", "..", "\\N")
    for spelled in (word, word.lower(), word.upper())
] + ["Null", "N/a", "#N/A N/A"]
_TRUTHS = {1.0: ["True", "TRUE", "true", "WAHR", "VRAI"], 0.0: ["False", "FALSE", "false", "FALSCH", "FAUX"]}
WORDS = [*_GAP_WORDS, *_TRUTHS[1.0], *_TRUTHS[0.0]]
_SPACE = "[ \u00a0\u202f\u2009]"
_CURRENCY = f"(?:{_SPACE}?[$€£¥₹]{_SPACE}?)?"


def _pattern(decimal: str) -> str:
    """A number, perhaps with thousands marks, a currency or percent sign, and an accountant's minus."""
    other = "," if decimal == "." else r"\."
    grouped = rf"[1-9]\d{{0,2}}(?:(?:{other}\d{{3}})+|(?:{_SPACE}\d{{3}})+|(?:['’]\d{{3}})+)"
    indian = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if decimal == "." else ""
    digits = rf"(?:(?:\d+|{grouped}{indian})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?"
    unit = f"(?:{_SPACE}?%|{_CURRENCY})"
    amount = f"{_CURRENCY}{digits}{unit}"
    return rf"^(?:[-+]?{amount}|{_CURRENCY}(?:-{digits}{unit}|\({amount}\))|{amount}-)$"


_SPELLED = {decimal: _pattern(decimal) for decimal in ".,"}


def as_cells(texts: Sequence[str]) -> pa.Array:
    return pa.array(texts, type=pa.large_string())


def parse(cells: pa.Array, decimal: str, gap_words: Sequence[str] = ()) -> tuple[Floats, np.ndarray]:
    """The value of each cell, NaN where it is no number, and its kind."""
    cells = pc.utf8_trim_whitespace(cells)
    kinds = np.full(len(cells), TEXT, dtype=np.uint8)
    kinds[_mask(pc.is_in(cells, as_cells([*_GAP_WORDS, *gap_words])))] = GAP
    kinds[pc.binary_length(cells).to_numpy() == 0] = EMPTY
    values = np.full(len(cells), np.nan)
    if TEXT not in kinds:
        return values, kinds
    for value, words in _TRUTHS.items():
        truths = _mask(pc.is_in(cells, as_cells(words))) & (kinds == TEXT)
        values[truths], kinds[truths] = value, TRUTH
    if (rest := np.flatnonzero(kinds == TEXT)).size:
        numbers = _numbers(cells.take(rest), decimal)
        found = np.isfinite(numbers)
        values[rest[found]], kinds[rest[found]] = numbers[found], NUMBER
    return values, kinds


def settle_truths(values: Floats, kinds: np.ndarray) -> None:
    """True and False count as 1 and 0 in a column of their own. Among numbers or names they are text."""
    if kinds.max(initial=EMPTY) < TRUTH:
        return
    for column in np.flatnonzero(kinds.max(axis=0) == TRUTH):
        truths = kinds[:, column] == TRUTH
        if truths.sum() > np.isin(kinds[:, column], (NUMBER, TEXT)).sum():
            kinds[truths, column] = NUMBER
        else:
            values[truths, column], kinds[truths, column] = np.nan, TEXT


def count(mask: Mask, axis: int) -> Indices:
    """As `numpy.count_nonzero`, but much faster, in the narrowest type that has room to spare."""
    if mask.shape[axis] < 1 << 15:
        return mask.view(np.uint8).sum(axis=axis, dtype=np.uint8 if mask.shape[axis] < 1 << 7 else np.uint16)
    return np.array([np.count_nonzero(line) for line in (mask if axis else mask.T)])


def spread(items: Sequence[Any] | np.ndarray, most: int) -> list[Any]:
    """At most `most` items, evenly spaced from the first to the last."""
    if len(items) <= most:
        return list(items)
    return [items[k] for k in np.linspace(0, len(items) - 1, most).astype(int)]


def matches(cells: pa.Array, pattern: str) -> Mask:
    return _mask(pc.match_substring_regex(cells, pattern))


def _numbers(cells: pa.Array, decimal: str) -> Floats:
    values = np.full(len(cells), np.nan)
    if matches(cells, r"^[A-Za-z]").all():  # labels, and the pattern below is slow to compile
        return values
    cells = pc.replace_substring(pc.replace_substring(cells, "−", "-"), "–", "-")
    # Spreadsheets mark a number as text by an apostrophe before it, or by ="1.5".
    cells = pc.replace_substring_regex(cells, r"^(?:'(.*)|=\"(.*)\")$", r"\1\2")
    valid = matches(cells, _SPELLED[decimal])
    if not valid.any():
        return values
    cells = cells.filter(valid)
    sign = np.where(matches(cells, r"^[^\d]*[-(]|-$"), -1.0, 1.0)
    divisor = np.where(matches(cells, "%"), 100.0, 1.0)
    digits = pc.utf8_trim(cells, "+-()$€£¥₹% \u00a0\u202f\u2009")
    for mark in ("," if decimal == "." else ".") + " \u00a0\u202f\u2009'’":
        digits = pc.replace_substring(digits, mark, "")
    values[valid] = sign * pc.replace_substring(digits, ",", ".").cast(pa.float64()).to_numpy() / divisor
    return values


def _mask(booleans: pa.Array) -> Mask:
    return booleans.to_numpy(zero_copy_only=False)
