"""Taking the chosen columns out of a body, once no text is left among their numbers."""

import numpy as np
import scipy.sparse as sp

from squic._base.messages import Message
from squic._base.names import counted, quoted
from squic._base.types import Indices, Mask
from squic._tables.cells import EMPTY, NUMBER, TEXT, as_cells, parse
from squic._tables.columns.body import Body, Finder, as_detail, exclusions
from squic._tables.columns.roles import Roles, label_column
from squic._tables.matrix import Matrix, dense
from squic._tables.reading import AUTO, Reading, TableError


def choose_columns(body: Body, reading: Reading) -> Matrix:
    names = [body.name(column) for column in range(body.values.shape[1])]
    finder = Finder(names)
    present = (body.kinds != EMPTY).any(axis=0) | [bool(body.given_name(k)) for k in range(len(names))]
    asked = [k for wanted in reading.columns or [] for k in finder.find(wanted)]
    roles = Roles(body, present, set(asked), reading)
    label = label_column(roles, finder, reading)
    labels = None if label is None else roles.labels(label)
    excluded, rows = exclusions(finder, labels, len(body.values), reading)
    aside = {} if reading.variables == "rows" else {name: finder.by_name(name) for name in reading.aside}
    aside_columns = {name: found[0] for name, found in aside.items() if found}
    if reading.columns is None:
        columns = roles.variables(excluded | {label, *aside_columns.values()})
    else:
        columns = np.array([k for k in dict.fromkeys(asked) if k not in excluded], dtype=int)
    if not columns.size:
        raise TableError(
            Message("no column of numbers is left; if one was taken for labels, use {labels:None}")
        )
    refuse_text(body, rows, columns, reading)
    details = {name: body.detail(k) for name, k in aside_columns.items()}
    if reading.variables == "rows" and reading.aside:
        details = {
            name: as_detail([cells[k] for k in columns], body.decimal) for name, cells in body.details.items()
        }
    return Matrix(
        values=_take(body.values, rows, columns),
        column_names=[names[k] for k in columns],
        row_names=labels if labels is None or rows.all() else labels[rows],
        labels_name=None if label is None else body.given_name(label) or None,
        lines=body.lines if rows.all() else body.lines[rows],
        unit=body.unit,
        details=details,
    )


def refuse_text(body: Body, rows: Mask, columns: Indices, reading: Reading) -> None:
    is_text = _take(body.kinds, rows, columns) == TEXT
    if not (total := np.count_nonzero(is_text)):
        return
    row, column = divmod(int(np.argmax(is_text)), len(columns))
    row, column = int(np.flatnonzero(rows)[row]), int(columns[column])
    cell = body.cell(row, column)
    remedies = ["mend it", "declare it a gap with {missing_values}", "leave the column out with {exclude}"]
    if parse(as_cells([cell]), "," if body.decimal == "." else ".")[1][0] == NUMBER:
        remedies = ["numbers were read with the decimal mark {5!r}: mend it", "use {decimal}"]
    elif body.names is None and row == 0:
        remedies.append("use {header:{1}} if the {0} is the header")
    elif column == 0 and reading.labels == AUTO:
        remedies.append("use {labels:1} if the column labels the rows")
    others = f" ({counted(total - 1, 'more cell')} like it)" if total > 1 else ""
    cause = "{0} {1}, column {2} holds {3}, which is not a finite number{4}"
    values = body.unit, body.lines[row], body.title(column), quoted(cell), others, body.decimal
    raise TableError(Message(cause, *values, remedies=remedies))


def _take(array: np.ndarray, rows: Mask, columns: Indices) -> np.ndarray:
    """A view where that is possible."""
    adjacent = (np.diff(columns) == 1).all()
    array = array[:, columns[0] : columns[-1] + 1] if adjacent else array[:, columns]
    return array if rows.all() else array[rows]


def pick(matrix: Matrix, reading: Reading) -> None:
    """Apply `labels`, `columns` and `exclude` to a matrix. Unnamed columns go by position from 0."""
    labelled = reading.labels not in (AUTO, None) and not (reading.long or reading.covariance)
    if not (labelled or reading.exclude or reading.columns is not None):
        return
    height, width = matrix.values.shape
    row_names = list(range(height) if matrix.row_names is None else matrix.row_names)
    names = list(range(width) if matrix.column_names is None else matrix.column_names)
    finder = Finder(names)
    label = finder.find(reading.labels, "{labels}")[0] if labelled else None
    if label is not None:
        row_names = dense(matrix.values[:, [label]]).ravel().tolist()
    excluded, staying = exclusions(finder, row_names, height, reading)
    asked = [k for wanted in reading.columns or [] for k in finder.find(wanted)] or range(width)
    columns = [k for k in dict.fromkeys(asked) if k not in excluded and k != label]
    if not columns:
        raise TableError("no column of the array is left")
    rows = np.array(columns) if reading.covariance else np.flatnonzero(staying)
    if sp.issparse(matrix.values):
        matrix.values = matrix.values[rows][:, columns]
    else:
        reading.require(matrix.values.itemsize * len(rows) * len(columns))
        matrix.values = matrix.values[np.ix_(rows, np.array(columns))]
    matrix.column_names, matrix.row_names = [names[k] for k in columns], [row_names[k] for k in rows]
    matrix.lines = matrix.lines[rows]
