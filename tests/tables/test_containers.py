"""The binary files of R, MATLAB, Stata, SPSS, Arrow and single-cell genomics, and Matrix Market."""

import gzip
import io
import pickle
import sys
import tarfile
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pyreadstat
import pytest
import scipy.io
import scipy.sparse as sp
import xlwt
from shared_data import data_file

from squic._tables.reading import Reading
from squic._tables.table import read_contents

NAMES, SAMPLES = ["a", "b", "c"], ["s1", "s2", "s3", "s4"]
VALUES = np.array([[1.5, 0, 3, 0], [2, 0.25, 0, 7], [0, 4, 1, 9]]).T
FRAME = pd.DataFrame(VALUES, columns=NAMES)
R_FILES = Path(__file__).with_name("r")


def saved(save, *arguments, **options):
    save(buffer := io.BytesIO(), *arguments, **options)
    return buffer.getvalue()


def hdf5(items, **options):
    """A path with "@" is an attribute."""
    with h5py.File(buffer := io.BytesIO(), "w", **options) as file:
        for path, value in items.items():
            path, _, attribute = path.partition("@")
            if attribute:
                file[path].attrs[attribute] = value
            else:
                file[path] = value(file) if callable(value) else value
    return buffer.getvalue()


def parts(path, matrix):
    return {f"{path}/{part}": getattr(matrix, part) for part in ("data", "indices", "indptr")}


def h5ad(layout=sp.csr_array, **more):
    X = {"X": VALUES}
    if layout is not None:
        X = parts("X", layout(VALUES)) | {
            "X@shape": (4, 3),
            "X@encoding-type": f"{layout(VALUES).format}_matrix",
        }
    obs = {"obs/cell": SAMPLES, "obs@_index": "cell", "obs@column-order": ["site", "depth"]}
    obs |= {"obs/site/codes": [0, 1, 1, -1], "obs/site/categories": ["x", "y"], "obs/depth": [5, 3, 8, 1]}
    var = {"var/_index/values": NAMES, "var/_index/mask": [False] * 3, "var@_index": "_index"}
    return hdf5(X | obs | var | more)


def matlab_hdf5():
    def cells(file):
        for name in NAMES:
            file[f"#refs#/{name}"] = np.array([[ord(name)]], dtype=np.uint16)
            file[f"#refs#/{name}"].attrs["MATLAB_class"] = b"char"
        return np.array([[file[f"#refs#/{name}"].ref] for name in NAMES], dtype=h5py.ref_dtype)

    items = {"X": VALUES.T, "X@MATLAB_class": b"double", "names": cells, "names@MATLAB_class": b"cell"}
    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM" + hdf5(items, userblock_size=512)[128:]


def xls():
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for (row, column), cell in np.ndenumerate(np.array([NAMES, *VALUES.tolist()], dtype=object)):
        sheet.write(row + 2, column + 1, cell)
    return saved(book.save)


def sav(folder, frame=FRAME, **options):
    pyreadstat.write_sav(frame, folder / "written.sav", **options)
    return (folder / "written.sav").read_bytes()


def cell_ranger(types=(b"Gene Expression",) * 3):
    about = {
        "shape": [3, 4],
        "barcodes": SAMPLES,
        "features/name": NAMES,
        "features/feature_type": list(types),
    }
    return hdf5(
        parts("matrix", sp.csc_array(VALUES.T)) | {f"matrix/{key}": item for key, item in about.items()}
    )


FILES = {
    "Stata 14": lambda _: saved(FRAME.to_stata, write_index=False, version=118),
    "Stata 10": lambda _: saved(FRAME.to_stata, write_index=False, version=114),
    "SPSS": sav,
    "SPSS, packed": lambda folder: sav(folder, compress=True),
    "Feather": lambda _: saved(FRAME.to_feather),
    "xls": lambda _: xls(),
    "ods": lambda _: saved(FRAME.to_excel, index=False, engine="odf"),
    "MATLAB": lambda _: saved(
        scipy.io.savemat, {"X": VALUES, "names": np.array(NAMES, dtype=object), "n": 4}
    ),
    "MATLAB, in rows": lambda _: saved(
        scipy.io.savemat, {"s": {"expr": VALUES.T, "genes": NAMES, "ids": SAMPLES}}, do_compression=True
    ),
    "MATLAB, vectors": lambda _: saved(scipy.io.savemat, dict(zip(NAMES, VALUES.T, strict=True))),
    "MATLAB 7.3": lambda _: matlab_hdf5(),
    "rds": lambda _: (R_FILES / "matrix.rds").read_bytes(),
    "h5ad, dense": lambda _: h5ad(None),
}
SPARSE_FILES = {
    "MATLAB, sparse": lambda _: saved(scipy.io.savemat, {"X": sp.csc_array(VALUES), "names": NAMES}),
    "h5ad": lambda _: h5ad(),
    "h5ad, by columns and packed": lambda _: gzip.compress(h5ad(sp.csc_array)),
    "Cell Ranger 3": lambda _: cell_ranger(),
    "Cell Ranger 2": lambda _: hdf5(
        parts("hg19", sp.csc_array(VALUES.T))
        | {"hg19/shape": [3, 4], "hg19/barcodes": SAMPLES, "hg19/gene_names": NAMES}
    ),
    "BIOM": lambda _: hdf5(
        parts("observation/matrix", sp.csr_array(VALUES.T))
        | {"observation/ids": NAMES, "sample/ids": SAMPLES}
    ),
}


def assert_same(frame, sparse=False):
    assert list(frame) == NAMES
    assert all(isinstance(dtype, pd.SparseDtype) == sparse for dtype in frame.dtypes)
    np.testing.assert_array_equal(frame, VALUES)


@pytest.mark.parametrize("kind", FILES | SPARSE_FILES)
def test_a_file_is_read_within_its_limit_and_refused_if_cut_short(read, tmp_path, kind):
    content = (FILES | SPARSE_FILES)[kind](tmp_path)
    assert_same(read(content), kind in SPARSE_FILES)
    with pytest.raises(MemoryError):
        read(content, memory_limit=100)
    for share in (0.5, 0.9):
        with pytest.raises(ValueError, match="truncated or damaged"):
            read(content[: int(share * len(content))])


@pytest.mark.parametrize(("kind", "module"), [("SPSS", "pyreadstat"), ("rds", "rdata"), ("h5ad", "h5py")])
def test_a_missing_library_is_named_with_its_command(read, tmp_path, monkeypatch, kind, module):
    content = (FILES | SPARSE_FILES)[kind](tmp_path)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=f"pip install {module}"):
        read(content)


def test_labelled_values_stay_numbers_and_declared_ones_are_gaps(read, tmp_path):
    frame = pd.DataFrame({"q": [2.0, 9, 1], "r": [1.0, 3, 3]})
    content = sav(
        tmp_path, frame, variable_value_labels={"q": {1: "no", 2: "yes"}}, missing_ranges={"q": [9]}
    )
    np.testing.assert_array_equal(read(content, missing="keep")["q"], [2, np.nan, 1])


def test_r_s_objects(read):
    path = R_FILES / "objects.rda"
    with pytest.raises(
        ValueError, match=r"'values', 'frame', 'sparse', 'counts', 'study\$data', 'nested': choose one"
    ):
        read(path)
    assert_same(read(path, sheet="study$data"))
    assert list(read(path, sheet="values").index) == SAMPLES
    assert_same(read(path, sheet="sparse", variables="rows"), sparse=True)
    np.testing.assert_array_equal(read(path, sheet="counts", missing="keep"), [[4, 7], [np.nan, 1], [2, 1]])
    frame = read(path, sheet="frame", missing="keep", warns="1 column of text: 'site'")
    assert frame.index[1] == pd.Timestamp("2024-01-02")
    expected = [[1.5, 3, 1, 10], [0, np.nan, 0, 30], [3, 1, np.nan, 10], [0, 8, 1, np.nan]]
    np.testing.assert_array_equal(frame, expected)


def test_what_r_holds_and_a_table_cannot(read):
    with pytest.raises(MemoryError):
        read(R_FILES / "sequence.rds")
    with pytest.raises(ValueError, match="a matrix or a frame as a column"):
        read(R_FILES / "objects.rda", sheet="nested")
    with pytest.raises(ValueError, match="repeated names"):
        read(R_FILES / "repeated.rds")


def test_an_anndata_s_layers_and_details(read, write):
    content = h5ad(**{"layers/counts": 2 * VALUES})
    assert "skipped 'counts'" in read(content).attrs["notes"][0]
    np.testing.assert_array_equal(read(content, sheet="counts"), 2 * VALUES)
    contents = read_contents(write(content), Reading(aside=["site", "depth"], exclude="b"))
    assert sp.issparse(contents.values) and list(contents.variables) == ["a", "c"]
    assert (list(contents.aside["site"].codes), list(contents.aside["depth"])) == (
        [0, 1, 1, -1],
        [5, 3, 8, 1],
    )


def test_gaps_in_a_sparse_matrix(read):
    with pytest.raises(ValueError, match=r"row 2 \('s2'\), column 'c' has no value"):
        read(h5ad(), missing_values=4)
    assert list(read(h5ad(), missing_values=4, missing="drop").index) == ["s1", "s3", "s4"]
    assert read(cell_ranger(), missing_values=4, missing="mean")["c"].tolist() == [
        0,
        pytest.approx(10 / 3),
        1,
        9,
    ]


def test_one_type_of_feature_is_read(read):
    content = cell_ranger([b"Gene Expression", b"Antibody Capture", b"Gene Expression"])
    assert list(read(content)) == ["a", "c"]
    assert list(read(content, sheet="Antibody Capture")) == ["b"]


def test_hdf5_leads_to_no_other_file(read, write):
    other = write(hdf5({"X": VALUES}), "other.h5")
    outside = {
        "a link": h5py.ExternalLink(str(other), "X"),
        "stored in another": lambda file: file.create_dataset(
            "Z", (4, 3), float, external=[(str(other), 0, 96)]
        ),
    }
    for message, item in outside.items():
        with pytest.raises(ValueError, match=message):
            read(h5ad(None, X=item))


def test_sizes_are_checked_before_anything_is_unpacked(read):
    with pytest.raises(MemoryError, match="Reading the file"):
        read(h5ad(None, X=lambda file: file.create_dataset("Z", (10**6, 10**6), float, chunks=(9, 9))))
    zeros = np.zeros((300_000, 4))
    for content in (
        saved(scipy.io.savemat, {"X": zeros}, do_compression=True),
        saved(pd.DataFrame(zeros).to_feather),
        b"%%MatrixMarket matrix coordinate real general\n900000000 5 1\n1 1 1\n",
    ):
        with pytest.raises(MemoryError, match="Reading the file"):
            read(content, variables="rows", memory_limit="5MB")


def tar():
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("matrix.mtx"))
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (pickle.dumps(FRAME), "pickle, which could run code"),
        (tar(), "tar archive: unpack"),
        (hdf5({"other": VALUES}), "holds 'other', and so is not from AnnData"),
        (h5ad(**{"X/indices": np.arange(8) * 1000}), "sparse matrix is damaged"),
        (h5ad(**{"obs/cell": SAMPLES[:3]}), "3 names for 4 rows"),
        (saved(scipy.io.savemat, {"title": "text"}), "no matrix of numbers"),
        (saved(scipy.io.savemat, {"A": VALUES, "B": VALUES}), "'A', 'B': choose one"),
        (saved(scipy.io.mmwrite, sp.coo_array(VALUES)), "does not say where its variables are"),
    ],
    ids=range(8),
)
def test_refusals(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


MARKET = saved(scipy.io.mmwrite, sp.coo_array(VALUES.T), comment="by me, 2024").decode()
SAVED_AGAIN = {
    "as written": str.encode,
    "packed": lambda text: gzip.compress(text.encode()),
    "Windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "Unicode text": lambda text: text.replace(" ", "\t").encode("utf-16"),
    "CSV": lambda text: text.replace(" ", ",").replace("\t", ",").replace("\n", ",,\n").encode(),
    "German CSV": lambda text: text.replace(" ", ";").replace("\t", ";").replace(".", ",").encode(),
    "as integers": lambda text: text.replace("real", "integer").rstrip().encode(),
}


@pytest.mark.parametrize("how", SAVED_AGAIN)
def test_cell_ranger_s_folder(read, write, tmp_path, how):
    save = SAVED_AGAIN[how]
    write(save("".join(f"ENSG{k}\t{name}\n" for k, name in enumerate(NAMES))), "GSM1_genes.tsv")
    write(save("\n".join(SAMPLES) + "\n"), "GSM1_barcodes.tsv")
    for path in (write(save(MARKET), "GSM1_matrix.mtx"), tmp_path):
        assert_same(frame := read(path), sparse=True)
        assert list(frame.index) == SAMPLES


def test_a_folder_that_does_not_add_up(read, write, tmp_path):
    with pytest.raises(ValueError, match=r"has no matrix\.mtx"):
        read(tmp_path)
    write(MARKET, "matrix.mtx")
    write("x\ta\n", "features.tsv")
    with pytest.raises(ValueError, match=r"features\.tsv has 1 line,"):
        read(tmp_path)
    for damaged in (MARKET[:-20], MARKET.replace("1.5", "1 500"), MARKET.replace("1.5", "1.5x")):
        write(damaged, "matrix.mtx")
        with pytest.raises(ValueError, match="truncated or damaged"):
            read(tmp_path)


def test_a_sparse_matrix_alone_is_read_either_way(read):
    for content in (MARKET, saved(sp.save_npz, sp.csr_array(VALUES.T))):
        np.testing.assert_array_equal(read(content, variables="rows"), VALUES)
        np.testing.assert_array_equal(read(content, variables="columns"), VALUES.T)


def test_the_files_of_10x_genomics_agree(read):
    folder, file = (read(data_file(f"exports/{name}")) for name in ("10x_v3", "10x_v3.h5"))
    assert (folder.shape, folder.sparse.to_coo().nnz) == ((1107, 507), 23866)
    assert list(folder) == list(file) and list(folder.index) == list(file.index)
    np.testing.assert_array_equal(folder, file)


def test_r_s_own_copy_of_a_survey(read):
    stored, text = (read(data_file(name), missing="keep") for name in ("exports/bfi.rda", "bfi.csv"))
    assert list(stored) == list(text) and list(stored.index.astype(str)) == list(text.index)
    np.testing.assert_array_equal(stored, text)
