"""An HDF5 file that is read within the memory limit, and never beyond itself."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import scipy.sparse as sp

from squic._base.names import quoted
from squic._tables.formats.arrays import BYTES_PER_ENTRY, BYTES_PER_NAME, as_names
from squic._tables.reading import Reading, TableError, blaming, library
from squic._tables.source import Source


class Hdf5File:
    def __init__(self, h5py: Any, root: Any, reading: Reading) -> None:
        self._h5py, self.root, self._reading = h5py, root, reading
        self._held = 0

    def open(self, group: Any, path: str) -> Any:
        for key in path.split("/"):
            if key in list(group) and not isinstance(group.get(key, getlink=True), self._h5py.HardLink):
                raise TableError(
                    f"{quoted(path)} is a link, which could lead to another file and is not followed"
                )
            group = group[key]
        return group

    def is_group(self, item: Any) -> bool:
        return isinstance(item, self._h5py.Group)

    def attribute(self, item: Any, name: str) -> str:
        value = item.attrs.get(name, "")
        return value.decode() if isinstance(value, bytes) else str(value)

    def array(self, item: Any, path: str | None = None) -> np.ndarray:
        item = item if path is None else self.open(item, path)
        if item.external or item.is_virtual:
            raise TableError(f"{quoted(item.name)} is stored in another file, which is not read")
        self._held += item.size * (item.dtype.itemsize + BYTES_PER_NAME * (item.dtype.kind in "OSV"))
        self._reading.require(self._held)
        return np.asarray(item[()])

    def names(self, group: Any, path: str) -> list[Any]:
        return as_names(self.array(group, path))

    def compressed(self, group: Any, shape: Any, by: str) -> Any:
        """The sparse matrix in a group with `data`, `indices` and `indptr`; `by` is "csr" or "csc"."""
        self._reading.require(self._held + BYTES_PER_ENTRY * self.open(group, "data").size)
        parts = tuple(self.array(group, part) for part in ("data", "indices", "indptr"))
        return {"csr": sp.csr_array, "csc": sp.csc_array}[by](parts, shape=tuple(map(int, shape)))


@contextmanager
def open_hdf5(source: Source, reading: Reading) -> Iterator[Hdf5File]:
    h5py = library("h5py", "HDF5 files")
    file = source.seekable(reading)
    with blaming("HDF5 file"), h5py.File(file, "r") as root:
        yield Hdf5File(h5py, root, reading)
