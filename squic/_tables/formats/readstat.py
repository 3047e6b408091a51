"""Stata's .dta and SPSS's .sav. Labelled values stay numbers, and missing ones become gaps."""

from typing import Any

from squic._tables.columns.body import Body
from squic._tables.reading import Reading, blaming, library
from squic._tables.source import Source
from squic._tables.typed import frame_body

_BYTES_PER_CELL = 80  # pyreadstat makes an object of each


def read_stata(source: Source, reading: Reading) -> Body:
    return _read(library("pyreadstat", "Stata's files").read_dta, "Stata file", source, reading)


def read_spss(source: Source, reading: Reading) -> Body:
    return _read(library("pyreadstat", "SPSS's files").read_sav, "SPSS file", source, reading)


def _read(read: Any, kind: str, source: Source, reading: Reading) -> Body:
    file = source.seekable(reading)
    with blaming(kind):
        _, about = read(file, metadataonly=True)
        row_size = _BYTES_PER_CELL * about.number_columns + sum(about.variable_storage_width.values()) + 1
        reading.require(row_size * (about.number_rows or 0))
        file.seek(0)
        # A file need not state its rows.
        frame, _ = read(
            file, row_limit=0 if about.number_rows else min(reading.memory_limit // row_size + 1, 2**31 - 1)
        )
        reading.require(row_size * len(frame))
    return frame_body(frame, reading)
