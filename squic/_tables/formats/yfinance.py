"""Prices as yfinance saves them: two rows of headers, which name a field and a ticker for each column."""

from itertools import accumulate

import numpy as np

from squic._base.names import tidy
from squic._tables.columns.body import Body
from squic._tables.reading import Reading
from squic._tables.text.layout import find_body
from squic._tables.text.records import Records

_PRICES = ("adj close", "close", "open", "high", "low")  # the first that the file has is read
_FIELDS = {*_PRICES, "volume", "dividends", "stock splits", "capital gains", "repaired?"}
_CORNERS = {"price", "ticker", "attributes", "symbols"}  # the names of the two rows


def recognises(cells: list[str]) -> bool:
    """The fields come first, or with `group_by="ticker"` the tickers. Either repeats, or is a merged cell."""
    if len(cells) < 3 or cells[2] not in (cells[1], ""):
        return False
    return (
        cells[1] in _FIELDS or cells[0] == "ticker" or (not cells[0] and cells[1].lstrip("^")[:1].isalpha())
    )


def read(records: Records, reading: Reading) -> Body | None:
    if len(records) < 3:
        return None
    first, second, third = ([tidy(cell) for cell in records.cells(row)] for row in range(3))
    worded = all(any(map(str.isalpha, cell)) for cell in second if cell)  # but a ticker may be a number
    is_a_header = worded or not second[0] or not _CORNERS.isdisjoint(map(str.lower, second))
    if not is_a_header or not (levels := _fields_and_tickers(first, second)):
        return None
    words = [cell for cell in third if cell]
    names_the_index = bool(words) and not any(character.isdigit() for character in "".join(words))
    body = find_body(records[np.r_[0, 2 + names_the_index : len(records)]], reading, headed=True)
    dates = [k for k in body.called({*_CORNERS, ""})[:1] if body.column(k)[0]]
    body.names = [
        words[0] if k in dates and names_the_index else name for k, name in enumerate(body.names or [])
    ]
    body.index = dates
    _keep_one_field(body, *levels, reading)
    return body


def choose_field(body: Body, reading: Reading) -> None:
    """For a typed table, whose columns may be named by pairs."""
    pairs = [name if isinstance(name, tuple) and len(name) == 2 else ("", "") for name in body.names or []]
    if levels := _fields_and_tickers(*(list(map(str, level)) for level in zip(*pairs, strict=True))):
        _keep_one_field(body, *levels, reading)


def _fields_and_tickers(first: list[str], second: list[str]) -> tuple[list[str], list[str]] | None:
    """None unless a field has several tickers: those of a single one are an ordinary table."""
    # A spreadsheet holds a merged cell only in its first column.
    first = list(accumulate(first, lambda before, cell: cell or before, initial=""))[1:]
    for fields, tickers in ((first, second), (second, first)):
        pairs = {
            pair for pair in zip(fields, tickers, strict=False) if pair[0].lower() in _FIELDS and pair[1]
        }
        if len(pairs) > max(len({field for field, _ in pairs}), sum(map(bool, second)) / 2):
            return fields, tickers
    return None


def _keep_one_field(body: Body, fields: list[str], tickers: list[str], reading: Reading) -> None:
    """Its columns are called by their tickers alone."""
    names = list(body.names or [])
    columns = [
        k for k, field in enumerate(fields[: min(len(names), len(tickers))]) if field.lower() in _FIELDS
    ]
    columns = [k for k in columns if tickers[k]]
    distinct = list(dict.fromkeys(fields[k] for k in columns))
    best = next((field for price in _PRICES for field in distinct if field.lower() == price), distinct[0])
    chosen = reading.choose(distinct, "field", best)
    for k in columns:
        names[k] = tickers[k] if fields[k] == chosen else f"{fields[k]} {tickers[k]}"
    body.names, body.annotations = names, [k for k in columns if fields[k] != chosen]
