"""MATLAB's .mat files: versions 5 to 7 by SciPy, and 7.3, which is HDF5."""

import re
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
import scipy.sparse as sp

from squic._base.names import listed, quoted
from squic._tables.columns.body import Body
from squic._tables.formats import arrays
from squic._tables.formats.hdf5_file import Hdf5File, open_hdf5
from squic._tables.matrix import Matrix
from squic._tables.reading import Reading, TableError, blaming
from squic._tables.source import Source

_HEADER_SIZE, _COMPRESSED = 128, 15
_BYTES_PER_BYTE = 4  # an array is read and then copied, and each short text is an array
_VARIABLE_NAMES = re.compile(
    r"names|(var|variable|gene|feature|roi|region|node|channel)s?_?(names|labels|ids)?", re.I
)
_NUMERIC = re.compile(r"double|single|logical|u?int\d+")


def read(source: Source, reading: Reading) -> Matrix | Body:
    from scipy.io import loadmat

    file = source.seekable(reading)
    with blaming("MATLAB file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about objects, which are not read
        _require_unpacked_size(file, "<" if source.start[126:128] == b"IM" else ">", reading)
        found = dict(_flattened(loadmat(file, simplify_cells=True), ""))
    return _table(found, reading)


def read_hdf5(source: Source, reading: Reading) -> Matrix | Body:
    with open_hdf5(source, reading) as file:
        found = dict(_flattened(_members(file, file.root), ""))
    return _table(found, reading)


def _require_unpacked_size(file: IO[bytes], order: str, reading: Reading) -> None:
    """A tag gives each variable's type and size. A packed one starts with such a tag too."""
    position, total = _HEADER_SIZE, 0
    while file.seek(position) and len(tag := file.read(8)) == 8:
        kind, size = struct.unpack(f"{order}II", tag)
        position += 8 + size
        if kind == _COMPRESSED:
            _, size = struct.unpack(f"{order}II", zlib.decompressobj().decompress(file.read(1024), 8))
        total += size
    if position != file.seek(0, 2):
        raise ValueError("its last variable does not end with it")
    reading.require(_BYTES_PER_BYTE * total)


def _members(file: Hdf5File, group: Any) -> dict[str, Any]:
    """As `loadmat` gives them. HDF5 holds each array transposed, and each cell as a reference."""
    found: dict[str, Any] = {}
    for key in (key for key in group if not key.startswith("#")):
        item = file.open(group, key)
        kind = file.attribute(item, "MATLAB_class")
        if "MATLAB_sparse" in item.attrs:
            data, rows, starts = (file.array(item, part) for part in ("data", "ir", "jc"))
            shape = int(item.attrs["MATLAB_sparse"]), len(starts) - 1
            found[key] = sp.csc_array((data, rows.astype(np.int64), starts.astype(np.int64)), shape)
        elif kind == "struct" and group is file.root:
            found[key] = _members(file, item)
        elif _NUMERIC.fullmatch(kind) and "MATLAB_empty" not in item.attrs:
            found[key] = file.array(item).T.squeeze()
        elif kind == "char":
            found[key] = np.array(_texts(file.array(item))).squeeze()
        elif kind == "cell" and "MATLAB_empty" not in item.attrs:
            cells = [file.root[reference] for reference in file.array(item).ravel()]
            if all(file.attribute(cell, "MATLAB_class") == "char" for cell in cells):
                found[key] = np.array([" ".join(_texts(file.array(cell))) for cell in cells])
    return found


def _texts(codes: np.ndarray) -> list[str]:
    return [row.astype("<u2").tobytes().decode("utf-16-le", "replace") for row in np.atleast_2d(codes.T)]


def _flattened(found: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    """The arrays of numbers and the lists of texts, also those in structures."""
    for key, item in found.items():
        if key.startswith("__"):
            continue
        if isinstance(item, dict):
            yield from _flattened(item, f"{prefix}{key}.")
        elif sp.issparse(item) or (
            type(item) is np.ndarray and item.size > 1 and item.dtype.kind in "biufcU"
        ):
            yield prefix + key, item
        elif type(item) is np.ndarray and item.size > 1 and all(isinstance(cell, str) for cell in item.flat):
            yield prefix + key, item.astype(str)


def _table(found: dict[str, Any], reading: Reading) -> Matrix | Body:
    texts = {key: item for key, item in found.items() if item.dtype.kind == "U" and item.ndim == 1}
    if len(texts) == len(found):
        raise TableError("the file holds no matrix of numbers. Only MATLAB reads its tables: use writetable")
    chosen = arrays.choose_arrays({key: (item.shape, item.dtype) for key, item in found.items()}, reading)
    if len(chosen) > 1:
        return arrays.columns_body({key: found[key] for key in chosen}, reading)
    matrix = arrays.array_matrix(found[chosen[0]], reading)
    fitting = {key: names for key, names in texts.items() if len(names) in matrix.values.shape}
    # MATLAB's own functions have the variables in columns, unless the name of a list says otherwise.
    side = matrix.values.shape[reading.variables != "rows"]
    lists = [key for key in fitting if _VARIABLE_NAMES.fullmatch(key.rpartition(".")[2])]
    lists = lists or [key for key, names in fitting.items() if len(set(names)) == len(names) == side]
    if len(lists) > 1:
        reading.doubt(
            "took the names from {0}, though {1} would fit too",
            quoted(lists[0]),
            listed(map(quoted, lists[1:])),
        )
    if len(set(matrix.values.shape)) == 1 and reading.variables is None and not reading.covariance:
        reading.variables = "columns"
        reading.doubt(
            "the matrix is square, and its columns were taken as variables; {variables:rows} turns it"
        )
    if lists:
        arrays.attach_names(matrix, fitting[lists[0]], lists[0], reading)
    arrays.note_skipped(list(found), chosen + lists[:1], reading)
    reading.orient("columns", "MATLAB")
    return matrix
