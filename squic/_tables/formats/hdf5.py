"""HDF5 is a container: the groups in a file say which format it has."""

from squic._base.names import listed, quoted
from squic._tables.formats import arrays, cell_ranger, h5ad
from squic._tables.formats.hdf5_file import Hdf5File, open_hdf5
from squic._tables.matrix import Matrix
from squic._tables.reading import Reading, TableError
from squic._tables.source import Source


def read(source: Source, reading: Reading) -> Matrix:
    with open_hdf5(source, reading) as file:
        keys = list(file.root)
        if {"obs", "var"} <= set(keys):
            return h5ad.read(file, reading)
        if {"observation", "sample"} <= set(keys):
            return _read_biom(file, reading)
        groups = {key: item for key in keys if file.is_group(item := file.open(file.root, key))}
        if matrices := [key for key, group in groups.items() if {"barcodes", "indptr"} <= set(group)]:
            return cell_ranger.read_hdf5(file, matrices, reading)
    raise TableError(
        f"the HDF5 file holds {listed(map(quoted, keys)) or 'nothing'}, and so is not from AnnData, "
        "Cell Ranger, BIOM or MATLAB: save its table as Parquet or .npy"
    )


def _read_biom(file: Hdf5File, reading: Reading) -> Matrix:
    taxa, samples = (file.names(file.root, f"{side}/ids") for side in ("observation", "sample"))
    counts = file.compressed(file.open(file.root, "observation/matrix"), (len(taxa), len(samples)), "csr")
    reading.orient("rows", "BIOM")
    return Matrix.of(arrays.array_matrix(counts, reading).values, taxa, samples)
