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


def recognises(cells: list[str]) -> bool:
    """The fields come first, or with `group_by="ticker"` the tickers."""
    if len(cells) < 3 or cells[0] not in ("price", "ticker", "attributes", ""):
        return False
    return cells[1] in _FIELDS or (cells[2] in (cells[1], "") and cells[1].lstrip("^")[:1].isalpha())


def read(records: Records, reading: Reading) -> Body | None:
    if len(records) < 3:
        return None
    headers = [[tidy(cell) for cell in records.cells(row)] for row in (0, 1)]
    if not (levels := _fields_and_tickers([cells[1:] for cells in headers])):
        return None
    third = [tidy(cell) for cell in records.cells(2)]
    names_the_index = third[0].isalpha() and not any(third[1:])
    body = find_body(records[np.r_[0, 2 + names_the_index : len(records)]], reading, headed=True)
    body.names, body.index = [third[0] if names_the_index else "Date"], [0]
    _name_columns(body, *levels, reading)
    return body


def choose_field(body: Body, reading: Reading) -> None:
    """For a typed table, whose columns are named by pairs."""
    pairs = list(body.names or [])[len(body.index) :]
    if not pairs or not all(isinstance(pair, tuple) and len(pair) == 2 for pair in pairs):
        return
    if levels := _fields_and_tickers([list(map(str, level)) for level in zip(*pairs, strict=True)]):
        body.names = list(body.names or [])[: len(body.index)]
        _name_columns(body, *levels, reading)


def _fields_and_tickers(headers: list[list[str]]) -> tuple[list[str], list[str]] | None:
    """None unless there are several tickers: the fields of a single one are an ordinary table."""
    for fields, tickers in (headers, headers[::-1]):
        known = {field.lower() for field in fields} - {""}
        if known and known <= _FIELDS and len(fields) == len(tickers):
            # A spreadsheet holds a merged cell only in its first column.
            fields, tickers = _filled_right(fields), _filled_right(tickers)
            is_table = len(set(fields)) == len(fields)  # a header above its first row
            return None if is_table or len(set(tickers)) < 2 else (fields, tickers)
    return None


def _filled_right(cells: list[str]) -> list[str]:
    return list(accumulate(cells, lambda before, cell: cell or before))


def _name_columns(body: Body, fields: list[str], tickers: list[str], reading: Reading) -> None:
    """Add a name for each column: the ticker alone for the field that is read."""
    distinct = list(dict.fromkeys(fields))
    best = next((field for price in _PRICES for field in distinct if field.lower() == price), distinct[0])
    chosen = reading.choose(distinct, "field", best)
    labels = list(body.names or [])
    pairs = list(zip(fields, tickers, strict=True))[: body.values.shape[1] - len(labels)]
    body.names = [*labels, *(ticker if field == chosen else f"{field} {ticker}" for field, ticker in pairs)]
    body.names += [""] * (body.values.shape[1] - len(body.names))
    body.annotations = [k for k, (field, _) in enumerate(pairs, start=len(labels)) if field != chosen]
