"""One small table, saved in the ways that people and their programs save it."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import squic

_rng = np.random.default_rng(0)
NAMES = ["alpha", "Größe", "gamma x", "count"]
VALUES = np.column_stack([(_rng.normal(size=(24, 3)) * [1, 3000, 0.1]).round(2), _rng.integers(1, 5000, 24)])
DAYS = pd.bdate_range("2024-01-01", periods=len(VALUES))

NUMBERS = {
    "plain": "{:g}".format,
    "fixed": "{:.2f}".format,
    "three places": "{:.3f}".format,
    "exponent": "{:.6e}".format,
    "capital exponent": "{:.6E}".format,
    "plus sign": "{:+g}".format,
    "padded": "{:12.2f}".format,
    "leading zeros": "{:09.2f}".format,
    "no leading zero": lambda x: re.sub(r"\b0\.", ".", f"{x:g}"),
    "thousands": lambda x: f"{x:,.2f}".removesuffix(".00"),
    "thousands spaces": lambda x: f"{x:,.2f}".replace(",", "\u00a0"),
    "thousands apostrophes": lambda x: f"{x:,.2f}".replace(",", "'"),
    "typographic minus": lambda x: f"{x:g}".replace("-", "−"),
    "brackets": lambda x: f"({-x:g})" if x < 0 else f"{x:g}",
    "trailing minus": lambda x: f"{-x:g}-" if x < 0 else f"{x:g}",
    "dollars": lambda x: f"{'-' * (x < 0)}${abs(x):,.2f}",
    "euros": lambda x: f"{x:.2f} €",
    "marked as text": "'{:g}".format,
    "formula of text": '="{:g}"'.format,
    "percent": lambda x: f"{100 * x:.0f}%",
}
LABELS = {
    "none": (None, None),
    "names": ("sample", [f"Zoë {k}" for k in range(len(VALUES))]),
    "names with separators": ("", [f'Smith, J; "{k}"' for k in range(len(VALUES))]),
    "pandas' row numbers": ("", range(len(VALUES))),
    "pandas' row numbers, saved twice": ("Unnamed: 0", _rng.permutation(len(VALUES))),
    "identifiers": ("patient_id", _rng.permutation(1000)[: len(VALUES)]),
    "years": ("Year", range(1990, 1990 + len(VALUES))),
    "serial dates": ("date", (DAYS - pd.Timestamp("1899-12-30")).days),
    "epoch seconds": ("timestamp", DAYS.as_unit("s").asi8),
    "months": ("X1", pd.period_range("1926-07", periods=len(VALUES), freq="M").strftime("%Y%m")),
} | {
    layout: ("when", DAYS.strftime(layout))
    for layout in (
        "%Y-%m-%d",
        "%d/%m/%Y",
        "%m/%d/%y",
        "%d.%m.%Y",
        "%Y%m%d",
        "%b %d, %Y",
        "%Y-%m-%dT%H:%M:%SZ",
    )
}


def rows(numbers="plain", labels="none", decimal="."):
    marks = str.maketrans(".,", ",." if decimal == "," else ".,")
    table = [NAMES, *([NUMBERS[numbers](x).translate(marks) for x in row] for row in VALUES.tolist())]
    title, column = LABELS[labels]
    if column is None:
        return table
    return [[str(label), *row] for label, row in zip([title, *column], table, strict=True)]


def text(table=None, separator=",", end="\n", quote_all=False):
    def quote(cell):
        needed = quote_all or separator in cell or '"' in cell
        return '"' + cell.replace('"', '""') + '"' if needed else cell

    return "".join(separator.join(map(quote, row)) + end for row in table or rows())


def zipped(content):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("table.csv", content)
    return buffer.getvalue()


def assert_same(frame, names=NAMES):
    assert list(frame.columns) == names
    np.testing.assert_allclose(frame.to_numpy(), VALUES, rtol=1e-14)


CLEAN, DATED = text(), text(rows(labels="%Y-%m-%d"))
HEADER, *LINES = CLEAN.splitlines(keepends=True)
BODY = "".join(LINES)
FILES = {
    "clean": CLEAN,
    "byte-order mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "byte-order mark before a quote": codecs.BOM_UTF8 + text(quote_all=True).encode(),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16, big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "one stray Windows byte": CLEAN.encode().replace("ß".encode(), b"\xdf"),
    "decomposed accents": CLEAN.replace("ö", "o\u0308"),
    "Excel's Unicode text": text(separator="\t", end="\r\n").encode("utf-16"),
    "CRLF": text(end="\r\n"),
    "CR": text(end="\r"),
    "CR CR LF": text(end="\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "DOS end mark": CLEAN + "\x1a",
    "tabs": text(separator="\t"),
    "semicolons": text(separator=";"),
    "bars": text(separator="|"),
    "spaces": text(separator=" "),
    "space after comma": CLEAN.replace(",", ", "),
    "decimal commas": text(rows(decimal=","), ";"),
    "decimal commas in quotes": text(rows(decimal=",")),
    "decimal commas and tabs": text(rows(decimal=","), "\t"),
    "declared separator": "sep=;\n" + text(separator=";"),
    "all in quotes": text(quote_all=True),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "trailing separator in the data only": HEADER + BODY.replace("\n", ",\n"),
    "trailing separator in the header only": HEADER.replace("\n", ",\n") + BODY,
    "empty first column": text([["", *row] for row in rows()]),
    "title": "Report 2024\n\n" + CLEAN,
    "title with commas": "Levels, by day, in 2024, for all, as of now, final\n" + CLEAN,
    "padded title": "Report,,,\n,,,\n" + CLEAN,
    "details with numbers": "Samples,24\nVersion,3\n\n" + DATED,
    "GEO's details": '!Sample_title,"w","x","y","z"\n!Sample_taxid,9606,9606,9606,9606\n!series_begin\n'
    + DATED,
    "comments": '# made by "x\n# 1,2,3,4\n' + HEADER + LINES[0] + "# break\n" + "".join(LINES[1:]),
    "header as a comment": "# " + CLEAN,
    "groups above the header": "Left,Left,Right,Right\n" + CLEAN,
    "code fence": f"```csv\n{CLEAN}```\n",
    "empty rows": HEADER + "\n" + "\n  \n,,,\n".join(LINES) + "\n\n,,,\n",
    "padded names": CLEAN.replace("alpha,", "  alpha\u00a0,").replace("count", "count\0\0"),
    "line break in a name": CLEAN.replace("gamma x", '"gamma\nx"'),
    "header repeated": HEADER + "".join(LINES[:9]) + HEADER + "".join(LINES[9:]),
    "footnote": CLEAN + "\nSource: our own survey, 2024\n",
    "padded footnote": DATED + "Source: survey,,,,\n",
    "totals": DATED + "Total," + ",".join(map(str, VALUES.sum(axis=0))) + "\n",
    "R's write.csv": text([["", *NAMES]], quote_all=True)
    + "".join(f'"{k + 1}",{x}' for k, x in enumerate(LINES)),
    "R's write.table": text([NAMES], " ", quote_all=True)
    + "".join(f'"s {k}" {line.replace(",", " ")}' for k, line in enumerate(LINES)),
    "dates last": text([[*row[1:], row[0]] for row in rows(labels="%d/%m/%Y")]),
    "gzip": gzip.compress(CLEAN.encode()),
    "gzip of UTF-16": gzip.compress(CLEAN.encode("utf-16")),
    "bzip2": bz2.compress(CLEAN.encode()),
    "bzip2, fast": bz2.compress(CLEAN.encode(), 1),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(CLEAN),
}


@pytest.mark.parametrize("kind", FILES)
def test_a_file_as_it_is_saved(read, kind):
    assert_same(read(FILES[kind]))


@pytest.mark.parametrize("numbers", NUMBERS)
@pytest.mark.parametrize(("separator", "decimal"), [(",", "."), (";", ",")])
def test_spellings_of_numbers(read, numbers, separator, decimal):
    assert_same(read(text(rows(numbers, decimal=decimal), separator)))


@pytest.mark.parametrize("labels", list(LABELS)[1:])
def test_a_first_column_of_labels_is_the_index_as_written(read, labels):
    frame = read(text(rows(labels=labels)))
    assert_same(frame)
    assert list(frame.index) == [str(label) for label in LABELS[labels][1]]


def test_no_header(read):
    assert_same(read(BODY), ["V1", "V2", "V3", "V4"])
    assert_same(read("A title\n" + BODY), ["V1", "V2", "V3", "V4"])


@pytest.mark.parametrize("labels", ["names", "%Y-%m-%d", "%Y%m%d"])
def test_no_header_and_labels(read, labels):
    assert_same(read(text(rows(labels=labels)[1:])), ["V2", "V3", "V4", "V5"])


def test_units_below_the_header_are_skipped_with_a_warning(read):
    assert_same(read(HEADER + "mg,cm,s,n\n" + BODY, warns="skipped line 2"))


@pytest.mark.parametrize("separator", [",", "\t"])
def test_variables_in_rows(read, separator):
    frame = read(text(list(zip(*rows(labels="names"), strict=True)), separator), variables="rows")
    assert_same(frame)
    assert frame.index[0] == "Zoë 0"


def test_the_graph_is_that_of_the_clean_table(read):
    clean = squic.fit(pd.DataFrame(VALUES, columns=NAMES), 0.05, standardize=True)
    messy = ("Bericht\r\n\r\n" + text(rows("thousands", "%d.%m.%Y", ","), ";", "\r\n")).encode("cp1252")
    assert len(clean.edges())
    pd.testing.assert_frame_equal(squic.fit(read(messy), 0.05, standardize=True).edges(), clean.edges())


@settings(max_examples=80, derandomize=True, deadline=None, database=None)
@given(
    numbers=st.sampled_from(list(NUMBERS)),
    labels=st.sampled_from(list(LABELS)),
    decimal=st.sampled_from(".,"),
    separator=st.sampled_from(",;\t|"),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    quote_all=st.booleans(),
    title=st.sampled_from(["", "Report\n", "Survey of 2024, part 2; draft\n\n", "# a\n# b: 1\n"]),
    footer=st.sampled_from(["", "\n\n", "\nCopyright 2024\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_the_ways_combine(
    tmp_path_factory, numbers, labels, decimal, separator, end, quote_all, title, footer, encoding
):
    path = tmp_path_factory.getbasetemp() / "combined.csv"
    content = title + text(rows(numbers, labels, decimal), separator, end, quote_all) + footer
    path.write_bytes(content.encode(encoding))
    assert_same(squic.read_table(path))


@settings(max_examples=120, derandomize=True, deadline=None, database=None)
@given(
    st.lists(
        st.sampled_from([*',,,;\t \n\n\n"#-.\r', "1", "2.5", "3,5", "1,234", "a", "NA", "id", "é"]),
        max_size=40,
    ),
    st.sampled_from([{}, {"header": None}, {"header": 2}, {"variables": "rows"}, {"missing": "mean"}]),
)
def test_any_text_gives_finite_numbers_or_a_message_about_the_file(tmp_path_factory, pieces, options):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_bytes("".join(pieces).encode())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            frame = squic.read_table(path, **options)
        except ValueError as error:
            assert str(error).startswith(f"{path}: ")
        else:
            assert frame.size and frame.columns.is_unique and np.isfinite(frame.to_numpy()).all()
