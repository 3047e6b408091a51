"""A long table, with a row for each value, as a matrix of samples and variables."""

import numpy as np
import pandas as pd

from squic._base.messages import Message
from squic._base.names import quoted
from squic._tables.cells import NUMBER
from squic._tables.columns.body import Body, Finder
from squic._tables.columns.choosing import refuse_text
from squic._tables.matrix import Matrix
from squic._tables.reading import Reading, TableError

_BYTES_PER_CELL = 24


def widen(body: Body | Matrix, reading: Reading) -> Matrix:
    """Samples and variables come in the order in which they first appear, but numbered samples in theirs."""
    if isinstance(body, Matrix):
        raise TableError(Message("{long} needs a table with named columns, but the file holds a matrix"))
    finder = Finder([body.name(column) for column in range(body.values.shape[1])])
    sample, variable, value = (finder.find(wanted, "{long}")[0] for wanted in reading.long)
    if len({sample, variable, value}) < 3:
        raise TableError(Message("{long} must name three different columns"))
    refuse_text(body, np.ones(len(body.lines), dtype=bool), np.array([value]), reading)
    rows, samples, first_rows = _coded(body, sample, by_number=True)
    columns, variables, _ = _coded(body, variable, by_number=False)
    reading.require(_BYTES_PER_CELL * len(samples) * len(variables))
    places = rows * len(variables) + columns
    if (repeats := np.flatnonzero(pd.Index(places).duplicated())).size:
        first, again = np.argmax(places == places[repeats[0]]), repeats[0]
        raise TableError(
            f"{body.unit}s {body.lines[first]} and {body.lines[again]} both give "
            f"{quoted(variables[columns[again]])} for {quoted(samples[rows[again]])}: keep one of them, or "
            "name a column that tells their samples apart"
        )
    values = np.full((len(samples), len(variables)), np.nan)
    values[rows, columns] = body.values[:, value]
    matrix = Matrix.of(values, samples, variables)
    matrix.labels_name, matrix.unit = body.given_name(sample) or None, "sample"
    for name in reading.aside:
        if found := finder.by_name(name):
            matrix.details[name] = _one_for_each(body, found[0], rows, first_rows)
    titles = map(body.title, (value, sample, variable))
    reading.note("spread {0} into a sample for each {1} and a variable for each {2}", *titles)
    return matrix


def _coded(body: Body, column: int, by_number: bool) -> tuple[np.ndarray, pd.Index, np.ndarray]:
    """Which label each row has, the labels, and the first row of each."""
    labels = body.column(column)
    if (unnamed := labels.isna() | (labels == "")).any():
        raise TableError(
            f"{body.unit} {body.lines[np.argmax(unnamed)]}, column {body.title(column)} is empty"
        )
    codes, labels = labels.factorize()
    first_rows = np.flatnonzero(~pd.Index(codes).duplicated())
    if by_number and (body.kinds[:, column] == NUMBER).all():
        order = np.argsort(body.values[first_rows, column], kind="stable")
        return np.argsort(order)[codes], labels[order], first_rows[order]
    return codes, labels, first_rows


def _one_for_each(body: Body, column: int, rows: np.ndarray, first_rows: np.ndarray) -> object:
    detail = body.detail(column)
    codes, _ = pd.factorize(detail)
    if (differing := np.flatnonzero(codes != codes[first_rows][rows])).size:
        lines = body.lines[first_rows[rows[differing[0]]]], body.lines[differing[0]]
        raise TableError(
            f"{body.title(column)} differs within one sample, in {body.unit}s {lines[0]} and {lines[1]}"
        )
    return detail[first_rows]
