"""Cell Ranger's counts, with a row for each gene: a folder of three files, or HDF5."""

from pathlib import Path
from typing import Any

import numpy as np

from squic._base.messages import Message, message_of
from squic._base.names import counted, listed, quoted
from squic._tables.formats import matrix_market
from squic._tables.formats.arrays import array_matrix, require_orientation
from squic._tables.formats.hdf5_file import Hdf5File
from squic._tables.matrix import Matrix
from squic._tables.reading import Reading, TableError
from squic._tables.source import Source, open_source
from squic._tables.text.decoding import read_text
from squic._tables.text.records import Records
from squic._tables.text.separators import split_records

_GENES = "Gene Expression"


def matrix_in(folder: Path) -> Path:
    matrices = _files(folder, "*matrix.mtx")
    if len(matrices) == 1:
        return matrices[0]
    inside = sorted(folder.glob("*/matrix.mtx*"))
    if others := [quoted(path.relative_to(folder)) for path in matrices or inside]:
        raise TableError(f"name the matrix to read: the folder has {listed(others)}")
    raise TableError("this is a folder, and has no matrix.mtx as Cell Ranger's has: name a file in it")


def read_matrix(source: Source, reading: Reading) -> Matrix:
    """A Matrix Market file. Lists of genes and cells beside it show it to be Cell Ranger's."""
    prefix, named_so, _ = source.path.name.rpartition("matrix.mtx")
    folder = source.path.parent
    features, barcodes = (
        [
            path
            for name in names
            for path in _files(folder, f"*{name}.[tc]sv")
            if path.name.startswith(prefix + name)
        ]
        for names in (("features", "genes"), ("barcodes",))
    )
    if not (named_so and features):
        require_orientation("a Matrix Market file without features.tsv beside it", reading)
        return matrix_market.read(source, reading)
    values = matrix_market.read(source, reading).values
    genes = _read_list(features[0], values.shape[0], reading)
    cells = _read_list(barcodes[0], values.shape[1], reading).labels(0) if barcodes else None
    symbols, identifiers = genes.labels(1), genes.labels(0)
    return _counts(values, symbols.where(symbols != "", identifiers), genes.labels(2), cells, reading)


def read_hdf5(file: Hdf5File, groups: list[str], reading: Reading) -> Matrix:
    """Version 3 has one group, and before it each genome had its own."""
    group = file.open(file.root, reading.choose(groups, "genome", groups[0]) if groups[1:] else groups[0])
    values = array_matrix(file.compressed(group, file.array(group, "shape"), "csc"), reading).values
    if "features" in list(group):
        genes, types = file.names(group, "features/name"), file.names(group, "features/feature_type")
    else:
        genes, types = file.names(group, "gene_names"), []
    return _counts(values, genes, types, file.names(group, "barcodes"), reading)


def _files(folder: Path, pattern: str) -> list[Path]:
    """Of a file that is there both packed and unpacked, the latter."""
    found = {
        path.name.removesuffix(".gz"): path for end in (".gz", "") for path in folder.glob(pattern + end)
    }
    return sorted(path for path in found.values() if not path.name.startswith("."))


def _read_list(path: Path, length: int, reading: Reading) -> Records:
    try:
        with open_source(path, reading) as source:
            text, line_count = read_text(source, reading)
        first = text[:1000].tobytes().partition(b"\n")[0]
        separator = next((mark for mark in "\t;," if mark.encode() in first), "\t")
        records = split_records(text, line_count, separator)
    except TableError as error:
        raise TableError(Message("{0}: {1}", path.name, message_of(error))) from None
    if len(records) not in (length, length + 1):  # it may have a header
        raise TableError(
            f"{path.name} has {counted(len(records), 'line')}, but the matrix has {length:,} on that side"
        )
    return records[-length:]


def _counts(values: Any, genes: Any, types: Any, cells: Any, reading: Reading) -> Matrix:
    """Antibodies and guides are counted on other scales, so one type of feature is read."""
    matrix = Matrix.of(values, genes, cells)
    if len(distinct := list(dict.fromkeys(types))) > 1:
        chosen = reading.choose(distinct, "feature type", _GENES if _GENES in distinct else distinct[0])
        rows = np.flatnonzero(np.asarray(types) == chosen)
        matrix = Matrix.of(values[rows], [genes[k] for k in rows], cells)
    reading.orient("rows", "Cell Ranger")
    return matrix
