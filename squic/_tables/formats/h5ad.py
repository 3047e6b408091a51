"""AnnData's h5ad. Only the chosen matrix and its names are read, however much else the file holds."""

from typing import Any

import numpy as np
import pandas as pd

from squic._tables.formats.arrays import array_matrix, as_names
from squic._tables.formats.hdf5_file import Hdf5File
from squic._tables.matrix import Matrix
from squic._tables.reading import Reading, TableError


def read(file: Hdf5File, reading: Reading) -> Matrix:
    root = file.root
    paths = {"X": "X"} if "X" in list(root) else {}
    if "layers" in list(root):
        paths |= {layer: f"layers/{layer}" for layer in file.open(root, "layers")}
    if "raw" in list(root) and file.is_group(raw := file.open(root, "raw")) and "X" in list(raw):
        paths["raw"] = "raw/X"
    if not paths:
        raise TableError("the AnnData has neither X nor a layer")
    path = paths[reading.choose(list(paths), "layer", next(iter(paths)))]
    cells, genes = file.open(root, "obs"), file.open(root, "raw/var" if path == "raw/X" else "var")
    values = array_matrix(_matrix(file, file.open(root, path)), reading).values
    matrix = Matrix.of(values, _index(file, cells), _index(file, genes))
    reading.orient("columns", "AnnData")
    if reading.aside and reading.variables == "columns" and file.is_group(cells):
        keys = as_names(cells.attrs.get("column-order", []))
        matrix.details = {key: _column(file, cells, key) for key in keys}
    return matrix


def _matrix(file: Hdf5File, item: Any) -> Any:
    if not file.is_group(item):
        return file.array(item)
    by = file.attribute(item, "encoding-type") or file.attribute(item, "h5sparse_format")
    return file.compressed(item, item.attrs.get("shape", item.attrs.get("h5sparse_shape")), by[:3])


def _index(file: Hdf5File, table: Any) -> list[Any]:
    if not file.is_group(table):  # before version 0.7, an array of records
        return as_names(file.array(table)[table.dtype.names[0]])
    return as_names(_column(file, table, file.attribute(table, "_index")))


def _column(file: Hdf5File, table: Any, key: str) -> Any:
    item = file.open(table, key)
    if not file.is_group(item):
        values = file.array(item)
        if "categories" in item.attrs:  # version 0.7
            return pd.Categorical.from_codes(values, file.names(table, f"__categories/{key}"))
        return values if values.dtype.kind in "biuf" else np.array(as_names(values), dtype=object)
    if "codes" in list(item):
        return pd.Categorical.from_codes(file.array(item, "codes"), _column(file, item, "categories"))
    return pd.Series(_column(file, item, "values")).mask(file.array(item, "mask")).to_numpy()
