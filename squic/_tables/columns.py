"""Taking the chosen columns out of a body, once no text is left among their numbers."""

from collections.abc import Hashable, Sequence

import numpy as np

from squic._base.names import counted, quoted
from squic._base.types import Indices, Mask
from squic._tables.body import Body, Finder, exclusions
from squic._tables.matrix import Matrix
from squic._tables.reading import AUTO, Reading, TableError
from squic._tables.roles import Roles, label_column
from squic._tables.spelling import EMPTY, NUMBER, TEXT, as_cells, parse


def choose_columns(body: Body, reading: Reading) -> Matrix:
    names = [body.name(column) for column in range(body.values.shape[1])]
    finder = Finder(names)
    present = (body.kinds != EMPTY).any(axis=0) | [bool(body.given_name(k)) for k in range(len(names))]
    asked = [k for wanted in reading.columns or [] for k in finder.find(wanted, "")]
    roles = Roles(body, present, set(asked), reading)
    label = label_column(roles, finder, reading)
    labels = None if label is None else roles.labels(label)
    excluded, rows = exclusions(finder, labels, len(body.values), reading)
    if reading.columns is None:
        columns = roles.variables(excluded | {label})
    else:
        columns = np.array([k for k in dict.fromkeys(asked) if k not in excluded], dtype=int)
    if not columns.size:
        raise TableError("no column of numbers is left; if one was taken for labels, use --labels none")
    _refuse_text(body, rows, columns, reading)
    return Matrix(
        values=_take(body.values, rows, columns),
        column_names=[names[k] for k in columns],
        row_names=None if labels is None else _take_labels(labels, rows),
        labels_name=None if label is None else body.given_name(label) or None,
        lines=body.lines[rows],
        unit=body.unit,
    )


def _refuse_text(body: Body, rows: Mask, columns: Indices, reading: Reading) -> None:
    is_text = _take(body.kinds, rows, columns) == TEXT
    if not (total := np.count_nonzero(is_text)):
        return
    row, column = divmod(int(np.argmax(is_text)), len(columns))
    row, column = int(np.flatnonzero(rows)[row]), int(columns[column])
    cell = body.cell(row, column)
    advice = "Mend it, declare it a gap with --missing-value, or leave the column out with --exclude"
    if parse(as_cells([cell]), "," if body.decimal == "." else ".")[1][0] == NUMBER:
        advice = f"Numbers were read with the decimal mark {body.decimal!r}: mend it, or use --decimal"
    elif body.names is None and row == 0:
        advice += f"; if the {body.unit} is the header, use --header {body.lines[0]}"
    elif column == 0 and reading.labels == AUTO:
        advice += "; if the column labels the rows, use --labels 1"
    others = f" ({counted(total - 1, 'more cell')} like it)" if total > 1 else ""
    raise TableError(
        f"{body.unit} {body.lines[row]}, column {body.title(column)} holds {quoted(cell)}, "
        f"which is not a finite number{others}. {advice}"
    )


def _take(array: np.ndarray, rows: Mask, columns: Indices) -> np.ndarray:
    """A view where that is possible."""
    adjacent = (np.diff(columns) == 1).all()
    array = array[:, columns[0] : columns[-1] + 1] if adjacent else array.take(columns, axis=1)
    return array if rows.all() else array[rows]


def _take_labels(labels: Sequence[Hashable], rows: Mask) -> Sequence[Hashable]:
    return labels if rows.all() else [labels[k] for k in np.flatnonzero(rows).tolist()]
