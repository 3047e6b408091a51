"""NumPy's `.npy` and `.npz` files, and SciPy's sparse ones."""

import math
import tokenize
import zipfile

import numpy as np
import scipy.sparse as sp

from squic._base.npz import LONGEST_HEADER, describe_member, read_member
from squic._tables.columns.body import Body
from squic._tables.formats import arrays
from squic._tables.matrix import Matrix
from squic._tables.reading import Reading, TableError, blaming
from squic._tables.source import Source


def read_npy(source: Source, reading: Reading) -> Matrix | Body:
    """A plain file is mapped."""
    file = source.path if source.is_plain_file else source.seekable(reading)
    try:
        array = np.load(file, mmap_mode="r" if source.is_plain_file else None, max_header_size=LONGEST_HEADER)
    except (ValueError, EOFError, SyntaxError, tokenize.TokenError) as error:
        if "max_header_size" in str(error):
            raise TableError("the array has too many named fields: save a plain array, or Parquet") from None
        if "object" in str(error).lower():
            raise TableError("the array holds pickled objects, which are never loaded") from None
        raise TableError(f"the .npy file is truncated or damaged: {error}") from None
    return _table(array, reading)


def read_npz(source: Source, reading: Reading) -> Matrix | Body:
    keys = [name.removesuffix(".npy") for name in source.members]
    if {"format_version", "precision_data"} <= set(keys):
        raise TableError("the file is a saved fit, not a table of data: squic.load reads it")
    with zipfile.ZipFile(source.file) as archive:
        if {"format", "shape", "data"} <= set(keys):
            return _read_sparse(source, sum(member.file_size for member in archive.infolist()), reading)
        try:
            members = {key: describe_member(archive, key) for key in keys}
            chosen = arrays.choose_arrays(members, reading)
            named = "names" in members and "names" not in chosen and len(chosen) == 1
            if named and members["names"][1].hasobject:
                reading.doubts.append("skipped 'names', which is pickled: save it as an array of str")
                named = False
            wanted = chosen + ["names"] * named
            reading.require(sum(math.prod(members[key][0]) * members[key][1].itemsize for key in wanted))
            found = {key: read_member(archive, key) for key in wanted}
        except ValueError as error:
            raise TableError(*error.args) from None
    arrays.note_skipped(keys, wanted, reading)
    if len(chosen) > 1:
        return arrays.columns_body(found, reading)
    table = _table(found[chosen[0]], reading)
    if named and isinstance(table, Matrix):
        arrays.attach_names(table, found["names"], "names", reading)
    return table


def _read_sparse(source: Source, size: int, reading: Reading) -> Matrix:
    arrays.require_orientation("a sparse matrix", reading)
    reading.require(size)
    source.file.seek(0)
    with blaming("sparse matrix"):
        return arrays.array_matrix(sp.load_npz(source.file), reading)


def _table(array: np.ndarray, reading: Reading) -> Matrix | Body:
    if array.dtype.names and array.ndim == 1 and not any(array.dtype[key].shape for key in array.dtype.names):
        return arrays.columns_body({key: array[key] for key in array.dtype.names}, reading)
    return arrays.array_matrix(array, reading)
