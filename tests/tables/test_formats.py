"""Workbooks, Parquet and NumPy's files; damage; and the memory limit."""

import gzip
import io
import os
import threading
import tracemalloc
import zipfile
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.sparse as sp

import squic

VALUES = np.random.default_rng(2).normal(size=(12, 3)).round(3)
FRAME = pd.DataFrame(
    VALUES, columns=["a", "b", "c"], index=pd.date_range("2024-01-01", periods=12, name="day")
)
ROWS = [["a", "b", "c"], *VALUES.tolist()]


def workbook(**sheets):
    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def saved(save, *arrays, **named):
    save(buffer := io.BytesIO(), *arrays, **named)
    return buffer.getvalue()


def assert_same(frame):
    assert list(frame) == ["a", "b", "c"]
    np.testing.assert_array_equal(frame, VALUES)


def test_a_workbook_with_dates(read):
    frame = read(saved(FRAME.to_excel))
    assert_same(frame)
    assert frame.index[0] == "2024-01-01"


def test_a_table_anywhere_on_its_sheet(read):
    rows = [["Report"], [], *([None, *row] for row in ROWS), [], ["Source: survey"]]
    assert_same(read(workbook(data=rows)))


def test_numbers_stored_as_text_beside_true_ones(read):
    rows = [ROWS[0], *([str(a).replace(".", ","), b, c] for a, b, c in ROWS[1:])]
    assert_same(read(workbook(data=rows)))


def test_a_workbook_reports_its_own_row_numbers(read):
    with pytest.raises(ValueError, match="row 16, column 'b' holds '#REF!'"):
        read(workbook(data=[[], [], *ROWS, [1, "#REF!", 2]]))
    with pytest.raises(ValueError, match="row 14, column 'c' has no value"):
        read(workbook(data=[*ROWS, [1, 2]]))


def test_sheets(read):
    assert_same(read(workbook(notes=[["Made in", 2024]], data=ROWS)))
    two = workbook(first=ROWS, second=[["x", "y", "z"], *ROWS[1:]])
    assert_same(read(two, warns="read the sheet 'first', and skipped 'second'.*sheet"))
    assert list(read(two, sheet="second")) == list(read(two, sheet=2)) == ["x", "y", "z"]
    with pytest.raises(ValueError, match="no sheet 'third'; the sheets are 'first', 'second'"):
        read(two, sheet="third")


@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        FRAME.reset_index(),
        FRAME.reset_index(drop=True),
        FRAME.set_axis([9, 2, 4, 1, 7, 3, 8, 0, 5, 11, 20, 6]),
        FRAME.set_axis(list("ABCDEFGHIJKL")),
        FRAME.astype({"a": "Float64", "b": str}),
    ],
    ids=["dated", "date column", "plain", "row numbers", "names", "other types"],
)
def test_parquet(read, frame):
    assert_same(read(frame.to_parquet()))


def test_parquet_keeps_its_dates_and_reports_gaps_and_text(read):
    assert list(read(FRAME.to_parquet()).index) == list(FRAME.index)
    with pytest.raises(ValueError, match=r"row 2, column 'a' has no value"):
        read(pd.DataFrame({"a": pd.array([1, None, 3], "Int64"), "b": [4, 1, 2]}).to_parquet())
    with pytest.raises(ValueError, match="row 3, column 'b' holds 'low'"):
        read(pd.DataFrame({"a": [3, 1, 2], "b": ["1", "2", "low"]}).to_parquet())


def test_typed_values_are_never_guessed_at(read):
    exact = [Decimal("8.654"), Decimal("1.250"), Decimal("3.000")]
    frame = pd.DataFrame({"a": exact, "b": ["2,3", "1,5", "4"], "c": pd.Categorical([1.234, 2.5, 1.234])})
    expected = {"a": [8.654, 1.25, 3], "b": [2.3, 1.5, 4], "c": [1.234, 2.5, 1.234]}
    assert read(frame.to_parquet()).to_dict("list") == expected


def test_truths_and_categories_of_numbers(read):
    columns = {"a": [True, False, True], "b": [False, None, True], "c": pd.Categorical([30, 10, 30])}
    for content in (pd.DataFrame(columns).to_parquet(), saved(pd.DataFrame(columns).to_excel, index=False)):
        np.testing.assert_array_equal(
            read(content, missing="keep"), [[1, 0, 30], [0, np.nan, 10], [1, 1, 30]]
        )


@pytest.mark.parametrize(
    "index",
    [
        pd.Index([9, 2, 4, 1, 7, 3, 8, 0, 5, 11, 20, 6], name="eid"),
        pd.Index(VALUES[:, 0] * 3, name="depth"),
        pd.RangeIndex(12, name="visit"),
    ],
)
def test_a_stored_index_is_no_variable(read, index):
    frame = read(FRAME.set_axis(index).to_parquet())
    assert_same(frame)
    pd.testing.assert_index_equal(frame.index, index, exact=False)
    assert_same(read(FRAME.set_index([index, index.rename("twin")]).to_parquet(), warns="'twin'"))


@pytest.mark.parametrize("save", [np.save, np.savez])
def test_records_of_many_columns(read, save):
    frame = pd.DataFrame(np.tile(VALUES, 200)).add_prefix("measurement_")
    pd.testing.assert_frame_equal(read(saved(save, frame.to_records(index=False))), frame)


def test_a_strict_workbook(read):
    renamed = {
        b"schemas.openxmlformats.org/spreadsheetml/2006": b"purl.oclc.org/ooxml/spreadsheetml",
        b"schemas.openxmlformats.org/officeDocument/2006": b"purl.oclc.org/ooxml/officeDocument",
    }
    usual = zipfile.ZipFile(io.BytesIO(workbook(data=ROWS)))
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as strict:
        for name in usual.namelist():
            content = usual.read(name)
            for old, new in renamed.items():
                content = content.replace(old, new)
            strict.writestr(name, content)
    assert_same(read(buffer.getvalue()))


def test_text_that_starts_like_parquet(read):
    assert list(read("PAR1,PAR2\n1,2\n4,3\n")) == ["PAR1", "PAR2"]


@pytest.mark.parametrize("variables", ["columns", "rows"])
@pytest.mark.parametrize("dtype", ["float64", "float32", "int16"])
def test_npy_is_mapped_and_never_copied(write, variables, dtype):
    array = np.random.default_rng(0).normal(0, 10, (40, 5)).astype(dtype)
    frame = squic.read_table(write(saved(np.save, array)), variables=variables, memory_limit=1)
    np.testing.assert_array_equal(frame, array if variables == "columns" else array.T)
    base = np.asarray(frame)
    while not isinstance(base, np.memmap):
        base = base.base
    assert base.dtype == dtype


def test_gaps_in_npy_are_filled_without_touching_the_file(read, write):
    array = VALUES.astype("float32")
    array[4, 1], array[5, 2] = np.nan, -99.99
    path = write(content := saved(np.save, array))
    with pytest.raises(ValueError, match="row 5, column 1 has no value"):
        read(path)
    frame = read(path, missing="mean", missing_values=-99.99)
    assert frame.iloc[5, 2] == pytest.approx(np.delete(VALUES[:, 2], 5).mean(), abs=1e-6)
    assert path.read_bytes() == content


def test_columns_of_an_array_go_by_position(read):
    frame = read(saved(np.save, VALUES), exclude=0)
    assert list(frame) == [1, 2]
    np.testing.assert_array_equal(frame, VALUES[:, 1:])


@pytest.mark.parametrize(
    "arrays",
    [
        {"Y": VALUES.T, "names": ["a", "b", "c"], "other": VALUES},
        {"anything": VALUES.astype(">f8"), "names": [b"a", b"b", b"c"]},
        {"time": FRAME.index.to_numpy(), "a": VALUES[:, 0], "b": VALUES[:, 1], "c": VALUES[:, 2]},
        {"records": FRAME.to_records(index=False)},
    ],
)
def test_npz(read, arrays):
    assert_same(read(saved(np.savez_compressed, **arrays)))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (saved(np.savez, one=VALUES, two=VALUES), "'one', 'two': choose one with sheet"),
        (saved(np.savez, Y=VALUES[:3], names=["a", "b", "c"]), "square.*variables"),
        (saved(np.savez, Y=VALUES.astype(object)), "pickled"),
        (saved(np.save, VALUES.astype(object)), "pickled"),
        (saved(np.save, VALUES * 1j), "complex128"),
        (saved(np.save, np.zeros((2, 2, 2))), r"shape \(2, 2, 2\)"),
        (saved(np.save, np.zeros((0, 2))), r"shape \(0, 2\)"),
        (saved(np.save, [[1, 2], [np.inf, 3]]), "row 2, column 0 holds inf"),
        (saved(sp.save_npz, sp.eye_array(3, format="csr")), "sparse matrix"),
    ],
    ids=range(9),
)
def test_arrays_that_are_no_table(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_a_saved_fit_is_no_table(read, tmp_path):
    squic.fit(FRAME, 0.3).save(tmp_path / "fit.npz")
    with pytest.raises(ValueError, match=r"squic\.load"):
        read(tmp_path / "fit.npz")


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(FRAME.to_csv().encode()),
        workbook(data=ROWS),
        FRAME.to_parquet(),
        saved(np.save, VALUES),
        saved(np.savez, VALUES),
    ],
    ids=["gzip", "xlsx", "parquet", "npy", "npz"],
)
@pytest.mark.parametrize("share", [0.1, 0.5, 0.98])
def test_a_truncated_file_is_refused(read, content, share):
    with pytest.raises(ValueError, match="truncated or damaged"):
        read(content[: int(share * len(content))])


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
@pytest.mark.parametrize("content", [FRAME.to_csv().encode(), FRAME.to_parquet()], ids=["text", "parquet"])
def test_a_pipe(read, tmp_path, content):
    os.mkfifo(path := tmp_path / "pipe")
    threading.Thread(target=path.write_bytes, args=[content], daemon=True).start()
    assert_same(read(path))


def repeated_gzip(piece):
    """Two gigabytes of text."""
    return gzip.compress(piece * (1_000_000 // len(piece))) * 2000


def large_workbook():
    with zipfile.ZipFile(buffer := io.BytesIO(workbook(data=ROWS)), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet2.xml", bytes(20_000_000))
    return buffer.getvalue()


def workbook_with_a_far_cell():
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["ZZ100000"] = 1
    return saved(book.save)


@pytest.mark.parametrize(
    "make",
    [
        lambda: b"1,2,3,4\n" * 2_000_000,
        lambda: repeated_gzip(b"1,2,3,4\n"),
        lambda: repeated_gzip(b"1"),
        lambda: repeated_gzip(b"\n"),
        large_workbook,
        workbook_with_a_far_cell,
        lambda: pd.DataFrame(np.zeros((500_000, 4))).to_parquet(),
        lambda: saved(np.savez_compressed, np.zeros((1_000_000, 4))),
    ],
    ids=["text", "gzip", "one endless line", "empty lines", "xlsx", "far cell", "parquet", "npz"],
)
def test_too_large_a_file_is_refused_before_it_is_unpacked(write, make):
    path, read_table = write(make()), squic.read_table
    tracemalloc.start()
    try:
        with pytest.raises(MemoryError, match=r"Reading the file needs .* 20 MB"):
            read_table(path, memory_limit="20MB")
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "line", ["2024-01-02 09:{0:07},1.25,-0.5,{0}", "{0},7", "sample {0},1,2,3,4,5,6,7,8"]
)
def test_a_narrow_file_takes_no_more_than_the_limit_that_lets_it_through(write, line):
    path = write("\n".join(map(line.format, range(60_000))))
    squic.read_table(write("a,b\n1,2\n", "small.csv"))  # imports are not part of the measure
    tracemalloc.start()
    try:
        squic.read_table(path, labels=1, n_jobs=1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    with pytest.raises(MemoryError):
        squic.read_table(path, labels=1, memory_limit=peak)
