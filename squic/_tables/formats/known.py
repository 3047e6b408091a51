"""The table of formats. A file's content decides which one it has, whatever its name."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, TypeAlias

from squic._tables.columns.body import Body
from squic._tables.formats import (
    cell_ranger,
    feather,
    featurecounts,
    gct,
    geo,
    hdf5,
    matlab,
    matrix_market,
    numpy,
    otu,
    parquet,
    qualtrics,
    r,
    readstat,
    workbook,
    yfinance,
)
from squic._tables.matrix import Matrix
from squic._tables.reading import AUTO, Reading, TableError
from squic._tables.source import Source, open_source
from squic._tables.text.layout import find_body
from squic._tables.text.records import Records
from squic._tables.text.separators import FIRST_LINES, read_records
from squic._tables.text.square import find_square

Recogniser: TypeAlias = Callable[[Source], object]
Reader: TypeAlias = Callable[[Source, Reading], Records | Body | Matrix]


class Dialect(NamedTuple):
    """A program's way to lay a table out, in text or in a worksheet."""

    recognises: Callable[[list[str]], object]  # by the first cells of one of its first rows, in lower case
    read: Callable[
        [Records, Reading], Body | Matrix | None
    ]  # from that row on; None if it is not one after all


def _starts(pattern: bytes) -> Recogniser:
    return lambda source: re.match(pattern, source.start, re.DOTALL)


def _refused(reason: str) -> Reader:
    def refuse(source: Source, reading: Reading) -> Records:
        raise TableError(f"the file is {reason}")

    return refuse


def _read_text(source: Source, reading: Reading) -> Records:
    return read_records(source, reading, _dialect_of)


# The first that recognises a file reads it.
FORMATS: dict[str, tuple[Recogniser, Reader]] = {
    "npy": (_starts(rb"\x93NUMPY"), numpy.read_npy),
    "npz": (lambda source: source.is_npz, numpy.read_npz),
    "workbook": (lambda source: source.is_workbook, workbook.read),
    "Parquet": (_starts(rb"PAR1[\x15-\x1f]"), parquet.read),  # a header of text may start with the gene PAR1
    "Feather": (_starts(rb"ARROW1\0|FEA1\0"), feather.read),
    "Stata": (_starts(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01"), readstat.read_stata),
    "SPSS": (_starts(rb"\$FL[23]"), readstat.read_spss),
    "MATLAB": (_starts(rb".{124}(\0\x01IM|\x01\0MI)"), matlab.read),
    "MATLAB 7.3": (_starts(rb".{124}(\0\x02IM|\x02\0MI)"), matlab.read_hdf5),
    "R": (
        _starts(rb"(RD[XAB][23]\n)?(X\n\0\0\0[\x02\x03]|A\n[23]\n\d{6}\n\d{6}\n|B\n[\x02\x03]\0\0\0)"),
        r.read,
    ),
    "HDF5": (_starts(rb"\x89HDF"), hdf5.read),
    "Matrix Market": (matrix_market.recognises, cell_ranger.read_matrix),
    "pickle": (_starts(rb"\x80[\x02-\x05]"), _refused("a pickle, which could run code and is never loaded")),
    "tar": (_starts(rb".{257}ustar"), _refused("a tar archive: unpack it first")),
    "zstd": (_starts(rb"\x28\xb5\x2f\xfd"), _refused("packed with zstd: unpack it first")),
    "SAS": (
        _starts(rb"\0{12}\xc2\xea\x81|HEADER RECORD\*{7}"),
        _refused("in a format of SAS: save it as CSV"),
    ),
    "text": (lambda source: True, _read_text),
}
DIALECTS = {
    "GCT": Dialect(gct.recognises, gct.read),
    "GEO": Dialect(geo.recognises, geo.read),
    "featureCounts": Dialect(featurecounts.recognises, featurecounts.read),
    "OTU table": Dialect(otu.recognises, otu.read),
    "Qualtrics": Dialect(qualtrics.recognises, qualtrics.read),
    "yfinance": Dialect(yfinance.recognises, yfinance.read),
}


def read_file(path: Path, reading: Reading) -> Body | Matrix:
    found = read_as_stored(path, reading)
    table = _read_records(found, reading) if isinstance(found, Records) else found
    if isinstance(table, Body) and not reading.covariance:
        geo.doubt_orientation(table, reading)
    return table


def read_as_stored(path: Path, reading: Reading) -> Records | Body | Matrix:
    with open_source(cell_ranger.matrix_in(path) if path.is_dir() else path, reading) as source:
        return next(read for recognises, read in FORMATS.values() if recognises(source))(source, reading)


def _read_records(records: Records, reading: Reading) -> Body | Matrix:
    if reading.covariance:
        return find_square(records, reading)
    for row in range(min(len(records), FIRST_LINES)):
        dialect = _dialect_of(records.cells(row, 40))
        agrees = reading.header in (AUTO, records.lines[row])  # another header is another table
        if dialect and agrees and (table := dialect.read(records[row:], reading)):
            return table
    return find_body(records, reading)


def _dialect_of(cells: list[str]) -> Dialect | None:
    lowered = [cell[:100].strip().lower() for cell in cells[:40]]
    if lowered[0].lstrip("-")[:1].isdigit():
        return None  # a row of data
    return next((dialect for dialect in DIALECTS.values() if dialect.recognises(lowered)), None)
