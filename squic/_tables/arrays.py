"""Tables in NumPy's `.npy` and `.npz` files."""

import math
import os
import tokenize
import zipfile
from collections.abc import Hashable
from typing import IO

import numpy as np
import pandas as pd

from squic._base.names import listed, quoted, tidy
from squic._base.npz import LONGEST_HEADER, describe_member, read_member
from squic._tables.body import Body, Finder, exclusions
from squic._tables.frames import frame_body
from squic._tables.matrix import Matrix
from squic._tables.reading import AUTO, Reading, TableError

_USUAL_KEYS = ("Y", "X", "data")


def read_npy(path: str | os.PathLike[str] | None, file: IO[bytes], reading: Reading) -> Matrix | Body:
    """Map the file at `path`. Without a path, `file` is a pipe's content and is read."""
    try:
        array = np.load(path or file, mmap_mode="r" if path else None, max_header_size=LONGEST_HEADER)
    except (ValueError, EOFError, SyntaxError, tokenize.TokenError) as error:
        if "max_header_size" in str(error):
            raise TableError("the array has too many named fields: save a plain array, or Parquet") from None
        if "object" in str(error).lower():
            raise TableError("the array holds pickled objects, which are never loaded") from None
        raise TableError(f"the .npy file is truncated or damaged: {error}") from None
    return _from_array(array, None, reading)


def read_npz(archive: zipfile.ZipFile, reading: Reading) -> Matrix | Body:
    keys = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
    if {"format_version", "precision_data"} <= set(keys):
        raise TableError("the file is a saved fit, not a table of data: squic.load reads it")
    if {"format", "shape", "data"} <= set(keys):
        raise TableError("the file is a sparse matrix: give scipy.sparse.load_npz(path) to squic.fit")
    try:
        members = {key: describe_member(archive, key) for key in keys}
        chosen = _choose_arrays(members, reading)
        named = "names" in members and "names" not in chosen and len(chosen) == 1
        if named and members["names"][1].hasobject:
            reading.doubts.append("skipped 'names', which is pickled: save it as an array of str")
            named = False
        wanted = chosen + ["names"] * named
        reading.require(sum(math.prod(members[key][0]) * members[key][1].itemsize for key in wanted))
        arrays = {key: read_member(archive, key) for key in wanted}
    except ValueError as error:
        raise TableError(str(error)) from None
    if others := [quoted(key) for key in keys if key not in wanted]:
        reading.notes.append(
            f"read {listed(map(quoted, chosen))}, and skipped {listed(others)} (--sheet chooses)"
        )
    if len(chosen) > 1:
        return _from_columns(arrays, reading)
    return _from_array(arrays[chosen[0]], arrays["names"] if named else None, reading)


def _choose_arrays(members: dict[str, tuple[tuple[int, ...], np.dtype]], reading: Reading) -> list[str]:
    """One matrix, or vectors of one length that are the columns."""
    if reading.sheet is not None:
        if reading.sheet not in members:
            raise TableError(
                f"there is no array {quoted(reading.sheet)}, only {listed(map(quoted, members), 12)}"
            )
        return [str(reading.sheet)]
    matrices = [key for key, (shape, dtype) in members.items() if len(shape) == 2 and dtype.kind in "biuf"]
    usual = [key for key in matrices if key in _USUAL_KEYS]
    for candidates in (list(members), matrices, usual):
        if len(candidates) == 1:
            return candidates
    vectors = {key: shape for key, (shape, _) in members.items() if len(shape) == 1}
    if not matrices and len(set(vectors.values())) == 1:
        return list(vectors)
    raise TableError(f"the file holds the arrays {listed(map(quoted, members), 12)}: choose one with --sheet")


def _from_columns(columns: dict[str, np.ndarray], reading: Reading) -> Body:
    reading.require(sum(2 * column.nbytes + 24 * len(column) for column in columns.values()))
    return frame_body(pd.DataFrame(columns), reading)


def _from_array(array: np.ndarray, names: np.ndarray | None, reading: Reading) -> Matrix | Body:
    if array.dtype.names and array.ndim == 1 and not any(array.dtype[key].shape for key in array.dtype.names):
        return _from_columns({key: array[key] for key in array.dtype.names}, reading)
    if array.dtype.kind not in "biuf":
        raise TableError(f"the array holds {array.dtype}, not real numbers")
    if array.ndim not in (1, 2) or not array.size:
        raise TableError(f"the array has shape {array.shape}, but a table needs rows and columns")
    values = array.reshape(len(array), -1)
    if values.dtype.kind == "b":
        values = values.view(np.uint8)
    if not values.dtype.isnative or values.dtype == np.float16:
        reading.require(2 * values.nbytes)
        values = values.astype(np.float32 if values.dtype == np.float16 else values.dtype.newbyteorder("="))
    matrix = Matrix(values, None, None, None, np.arange(1, len(values) + 1), "row")
    if names is not None:
        _attach_names(matrix, names, reading)
    _pick(matrix, reading)
    return matrix


def _attach_names(matrix: Matrix, names: np.ndarray, reading: Reading) -> None:
    """Names that fit only one side also say where the variables are."""
    fits_rows, fits_columns = (names.shape == (size,) for size in matrix.values.shape)
    if reading.variables is None and fits_rows and fits_columns:
        raise TableError("the array is square, so its names fit both sides: use --variables rows or columns")
    if reading.variables is None and fits_rows:
        reading.variables = "rows"
        reading.notes.append("took the rows as variables, because 'names' has one for each row")
    listed_names = (
        np.char.decode(names, errors="replace").tolist() if names.dtype.kind == "S" else names.tolist()
    )
    if fits_rows or fits_columns:
        tidied = [tidy(name) if isinstance(name, str) else name for name in listed_names]
        if fits_rows and (reading.variables == "rows" or not fits_columns):
            matrix.row_names = tidied
        else:
            matrix.column_names = tidied
    else:
        reading.doubts.append(f"skipped 'names', whose shape {names.shape} fits neither side of the array")


def _pick(matrix: Matrix, reading: Reading) -> None:
    """Apply `labels`, `columns` and `exclude`, which need a copy. Unnamed columns go by position from 0."""
    labelled = reading.labels not in (AUTO, None)
    if not (labelled or reading.exclude or reading.columns is not None):
        return
    height, width = matrix.values.shape
    row_names: list[Hashable] = list(range(height) if matrix.row_names is None else matrix.row_names)
    names: list[Hashable] = list(range(width) if matrix.column_names is None else matrix.column_names)
    finder = Finder(names)
    label = finder.find(reading.labels, "--labels")[0] if labelled else None
    if label is not None:
        row_names = matrix.values[:, label].tolist()
    excluded, rows = exclusions(finder, row_names, height, reading)
    asked = [k for wanted in reading.columns or [] for k in finder.find(wanted, "")] or range(width)
    columns = [k for k in dict.fromkeys(asked) if k not in excluded and k != label]
    if not columns:
        raise TableError("no column of the array is left")
    reading.require(matrix.values.itemsize * int(rows.sum()) * len(columns))
    matrix.values = matrix.values[np.ix_(rows, np.array(columns))]
    matrix.column_names = [names[k] for k in columns]
    matrix.row_names = [row_names[k] for k in np.flatnonzero(rows)]
    matrix.lines = matrix.lines[rows]
