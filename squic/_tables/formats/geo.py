"""The Gene Expression Omnibus: a series matrix, and SOFT files of a data set or of a family of samples."""

import re

import numpy as np
import pandas as pd

from squic._base.names import tidy
from squic._tables.columns.body import Body
from squic._tables.columns.choosing import refuse_text
from squic._tables.columns.labels import names_variables
from squic._tables.matrix import Matrix
from squic._tables.reading import Reading, TableError
from squic._tables.text.layout import find_body
from squic._tables.text.records import Records

_OPENING = re.compile(r"!(series|sample)_\w+|\^(database|dataset|series|sample|platform) = \S+|id_ref")
_SAMPLE = re.compile(r"GSM\d+")
_TABLES = ("!series_matrix_table", "!dataset_table", "!sample_table")


def recognises(cells: list[str]) -> bool:
    return _OPENING.fullmatch(cells[0]) is not None


def read(records: Records, reading: Reading) -> Body | Matrix | None:
    begins, ends = (
        np.flatnonzero(records.starting_with([table + edge for table in _TABLES]))
        for edge in ("_begin", "_end")
    )
    if len(begins) > len(ends):
        reading.doubts.append(
            f"the table from {records.place(begins[-1])} has no end: the file may be truncated"
        )
    ends = np.append(ends, len(records))
    tables = [records[begin + 1 : ends[np.searchsorted(ends, begin)]] for begin in begins]
    if not tables:  # the marks were deleted
        if not (headers := np.flatnonzero(records.starting_with(["ID_REF"]))).size:
            return None
        begins, tables = headers, [records[headers[0] : ends[0]]]
    if all(len(table) < 2 for table in tables):
        raise TableError(
            "the file's table is empty: GEO keeps the counts of sequencing in supplementary files"
        )
    reading.orient("rows", "GEO")
    if records.whole(begins[0]).lower().startswith("!sample_table"):
        return _join_samples(records, begins, tables, reading)
    body = find_body(tables[0], reading, headed=True)
    others = [k for k in range(1, body.values.shape[1]) if not _SAMPLE.fullmatch(body.given_name(k))]
    has_accessions = len(others) < body.values.shape[1] - 1
    body.index, body.annotations = [0], others if has_accessions else body.called({"identifier"})
    body.details = _characteristics(records[: begins[0]], body.values.shape[1])
    return body


def doubt_orientation(body: Body, reading: Reading) -> None:
    """For a table that has lost GEO's marks, as when R has written it."""
    width = body.values.shape[1]
    if reading.variables or width < 3 or names_variables(body.given_name(0)):  # which has its own warning
        return
    if all(_SAMPLE.fullmatch(body.given_name(k)) for k in range(1, width)):
        reading.doubt(
            "the columns are named as GEO's samples, but were taken as the variables: "
            "use {variables:rows}, or {variables:columns} if that is meant"
        )


def _characteristics(preamble: Records, width: int) -> dict[str, list[str]]:
    """Each sample's "tissue: liver" and the like, by what stands before the colon."""
    details: dict[str, list[str]] = {}
    for row in np.flatnonzero(preamble.starting_with(["!Sample_characteristics"])).tolist():
        for column, cell in enumerate(preamble.cells(row)[:width]):
            name, colon, value = cell.partition(":")
            if colon:
                details.setdefault(tidy(name), [""] * width)[column] = tidy(value)
    return details


def _join_samples(records: Records, begins: np.ndarray, tables: list[Records], reading: Reading) -> Matrix:
    """A family has a table for each sample."""
    titles = np.flatnonzero(records.starting_with(["^SAMPLE"]))
    samples = []
    for begin, table in zip(begins, tables, strict=True):
        if len(table) < 2:
            continue
        body = find_body(table, reading, headed=True)
        probes, column = body.column(0), np.array(body.called({"value"})[:1], dtype=int)
        if not (column.size and probes.is_unique and (titles < begin).any()):
            raise TableError(f"the table from {table.place(0)} needs a ^SAMPLE, and one VALUE for each probe")
        refuse_text(body, np.ones(len(probes), dtype=bool), column, reading)
        title = records.cells(titles[titles < begin][-1])[0].partition("=")[2]
        samples.append(pd.Series(body.values[:, column[0]], probes, name=tidy(title), copy=True))
    joined = pd.concat(samples, axis=1, sort=False)
    return Matrix.of(joined.to_numpy(), joined.index, joined.columns)
