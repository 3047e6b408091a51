"""One table in the layout of each program, as the program saves it and as a spreadsheet saves it again."""

import csv
import io
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from shared_data import data_file

from squic._tables.reading import Reading
from squic._tables.table import read_contents

NAMES, SAMPLES = ["TP53", "MYC", "7157"], [f"GSM{k}" for k in range(11, 17)]
VALUES = np.random.default_rng(3).normal(20, 5, size=(6, 3)).round(2)
DAYS = [f"2024-01-{day}" for day in range(15, 21)]


def genes(*annotations, after=()):
    return [[name, *annotations, *row, *after] for name, row in zip(NAMES, VALUES.T.tolist(), strict=True)]


def responses(ids=True):
    details = ["StartDate", "Status", "Duration (in seconds)", "ResponseId", "LocationLatitude"]
    names = [*details, *NAMES, "Q4_Page Submit"]
    questions = [
        "Start Date",
        "Response Type",
        details[2],
        "Response ID",
        "",
        "Agree, or\nnot?",
        "1",
        "b",
        "Timing",
    ]
    identifiers = [[f'{{"ImportId":"QID{k}"}}' for k in range(len(names))]] * ids
    answers = [
        [DAYS[k], 0, 200 + k * k, f"R_{k}x", 47.5 - k, *row, 3.5 * k] for k, row in enumerate(VALUES.tolist())
    ]
    return [names, questions, *identifiers, *answers]


def quotes(by_ticker=False, corners=("Price", "Ticker")):
    fields = {"Close": VALUES + 1, "Adj Close": VALUES, "Volume": VALUES.round() * 1000}
    pairs = [(field, k) for field in fields for k in range(3)]
    pairs.sort(key=lambda pair: pair[1] * by_ticker)
    headers = [[corners[0], *(field for field, _ in pairs)], [corners[1], *(NAMES[k] for _, k in pairs)]]
    rows = [[day, *(float(fields[field][row, k]) for field, k in pairs)] for row, day in enumerate(DAYS)]
    return [*headers[:: -1 if by_ticker else 1], ["Date", *[""] * 9], *rows]


def family():
    rows = [["^DATABASE = GeoMiame"], ["^PLATFORM = GPL1"], ["!platform_table_begin"], ["ID", "GI"]]
    rows += [*([name, 5] for name in NAMES), ["!platform_table_end"]]
    for k, (sample, values) in enumerate(zip(SAMPLES, VALUES.tolist(), strict=True)):
        probes = [[name, value, "P"] for name, value in zip(NAMES, values, strict=True)][:: -1 if k else 1]
        rows += [[f"^SAMPLE = {sample}"], ["#VALUE = signal"], ["!sample_table_begin"]]
        rows += [["ID_REF", "VALUE", "ABS_CALL"], *probes, ["!sample_table_end"]]
    return rows


EXONS = ";".join(map(str, range(1000, 9000, 250)))
LAYOUTS = {
    "GCT 1.2": [["#1.2"], [3, 6], ["Name", "Description", *SAMPLES], *genes(5)],
    "GCT 1.3": [
        ["#1.3"],
        [3, 6, 2, 2],
        ["id", "entrez", "symbol", *SAMPLES],
        ["dose", "na", "na", 1, 2, 4, 1, 2, 4],
        ["tissue", "", "", *["liver", "lung"] * 3],
        *genes(672, "x"),
    ],
    "series matrix": [
        ["!Series_title", "A study, of 3; or 4"],
        [],
        ["!Sample_taxid_ch1", *[9606] * 6],
        ["!Sample_characteristics_ch1", *["tissue: liver", "tissue: lung"] * 3],
        ["!Sample_characteristics_ch1", *["dose: 1", "dose: 2", "dose: 4"] * 2],
        ["!series_matrix_table_begin"],
        ["ID_REF", *SAMPLES],
        *genes(),
        ["!series_matrix_table_end"],
    ],
    "SOFT data set": [
        ["^DATABASE = Geo"],
        *([f"!subset_sample_id = 1,2,{k}"] for k in range(80)),
        *([f"#{sample} = Value for {sample}: 2, 3; 4"] for sample in SAMPLES),
        ["!dataset_table_begin"],
        ["ID_REF", "IDENTIFIER", *SAMPLES, "Gene ID"],
        *genes("x", after=[672]),
        ["!dataset_table_end"],
    ],
    "SOFT family": family(),
    "featureCounts": [
        ['# Program:featureCounts v2.0.6; Command:"featureCounts" "-a" "x.gtf"'],
        ["Geneid", "Chr", "Start", "End", "Strand", "Length", *SAMPLES],
        *genes(1, EXONS, EXONS, "+;+", 1735),
    ],
    "OTU table": [
        ["# Constructed from biom file"],
        ["#OTU ID", *SAMPLES, "taxonomy", "Confidence"],
        *genes(after=["k__Bacteria; p__Firmicutes", 0.99]),
    ],
    "mothur": [
        ["label", "Group", "numOtus", *NAMES],
        *([0.03, sample, 3, *row] for sample, row in zip(SAMPLES, VALUES.tolist(), strict=True)),
    ],
    "Qualtrics": responses(),
    "Qualtrics without identifiers": responses(ids=False),
    "Qualtrics, spaced": [
        [re.sub("(?<=[a-z])(?=[A-Z])", " ", name) for name in responses()[0]],
        *responses()[3:],
    ],
    "yfinance": quotes(),
    "yfinance by ticker": quotes(by_ticker=True),
    "yfinance before 2024": quotes(corners=("", "")),
}


def as_text(rows, separator="\t", decimal=".", padded=False, **dialect):
    width = max(map(len, rows)) * padded
    spelled = [[str(x).replace(".", decimal) if isinstance(x, float) else x for x in row] for row in rows]
    writer = csv.writer(buffer := io.StringIO(), delimiter=separator, **{"lineterminator": "\n", **dialect})
    writer.writerows(row + [""] * (width - len(row)) for row in spelled)
    return buffer.getvalue()


def as_workbook(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


SAVED = {
    "as written": as_text,
    "Unicode text": lambda rows: as_text(rows, padded=True, lineterminator="\r\n").encode("utf-16"),
    "CSV": lambda rows: as_text(rows, ",", padded=True, quoting=csv.QUOTE_ALL).encode("utf-8-sig"),
    "German CSV": lambda rows: as_text(rows, ";", ",", padded=True, lineterminator="\r\n"),
    "workbook": as_workbook,
}


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_program_s_table_is_the_clean_one(read, layout, saved):
    frame = read(SAVED[saved](LAYOUTS[layout]))
    assert list(frame) == NAMES
    np.testing.assert_array_equal(frame, VALUES)
    assert frame.index[0] in ("GSM11", "R_0x", DAYS[0])


def test_the_report_says_which_way_the_variables_lie_and_a_flag_wins(read):
    content = as_text(LAYOUTS["featureCounts"])
    assert "took the rows as variables, as featureCounts has them" in read(content).attrs["notes"]
    assert list(read(content, variables="columns")) == SAMPLES
    assert list(read(content, header=2).index) == SAMPLES
    assert list(read(content, exclude="MYC,GSM12").index) == [SAMPLES[0], *SAMPLES[2:]]
    assert list(read(as_text(LAYOUTS["GCT 1.3"]), labels="symbol", warns="'id'")) == ["x", "x.1", "x.2"]


@pytest.mark.parametrize("layout", ["GCT 1.3", "series matrix"])
def test_details_of_the_samples_can_be_set_aside(write, layout):
    aside = read_contents(write(as_text(LAYOUTS[layout])), Reading(aside=["tissue", "dose", "MYC"])).aside
    assert list(aside["tissue"]) == ["liver", "lung"] * 3
    assert list(aside["dose"]) == [1, 2, 4] * 2
    np.testing.assert_array_equal(aside["MYC"], VALUES[:, 1])


@pytest.mark.parametrize(("layout", "cut"), [("GCT 1.2", 1), ("series matrix", 2)])
def test_a_table_that_is_cut_short_warns(read, layout, cut):
    assert list(read(as_text(LAYOUTS[layout][:-cut]), warns="may be truncated")) == NAMES[:2]


def test_a_series_matrix_without_rows_says_where_they_are(read):
    with pytest.raises(ValueError, match="supplementary files"):
        read(as_text([row for row in LAYOUTS["series matrix"] if not row or row[0] not in NAMES]))


def test_another_of_yfinance_s_fields_can_be_chosen(read):
    np.testing.assert_array_equal(read(as_text(quotes()), sheet="Close"), VALUES + 1)
    with pytest.raises(ValueError, match="no field 'Low'; the fields are 'Close', 'Adj Close', 'Volume'"):
        read(as_text(quotes()), sheet="Low")


@pytest.mark.parametrize("save", ["to_parquet", "to_feather", "to_excel"])
def test_yfinance_s_frame_in_other_formats(read, save):
    frame = pd.read_csv(io.StringIO(as_text(quotes(), ",")), header=[0, 1], index_col=0, parse_dates=True)
    getattr(frame, save)(buffer := io.BytesIO())
    assert list(read(buffer.getvalue())) == NAMES
    np.testing.assert_array_equal(read(buffer.getvalue()), VALUES)


def test_the_fields_of_one_ticker_are_an_ordinary_table(read):
    rows = [["Price", "Close", "High"], ["Ticker", "X", "X"], *(row[:3] for row in quotes()[2:])]
    assert list(read(as_text(rows), warns="skipped line")) == ["Close", "High"]


def test_the_broad_institute_s_gct(read):
    frame = read(data_file("exports/p100.gct"), missing="keep")
    assert frame.shape == (96, 96)
    assert frame.loc["PM7-27493-001A01-3", "10011_DYRK_Y321_IYQY[+80]IQSR"] == 0.918157217057044


def test_geo_s_data_set(read):
    frame = read(data_file("exports/GDS507.soft.gz"))
    assert frame.shape == (17, 22645)
    assert frame.loc["GSM11832", "200001_at"] == 12010.7


@pytest.mark.parametrize("corner", ["GSM10", "probe", ""])
def test_geo_s_samples_in_a_plain_table_are_doubted(corner, read):
    text = f"{corner},GSM11,GSM12\n" + "".join(f"{k},{k**2 % 7}.5,{k**3 % 5}.5\n" for k in (5, 2, 9, 4))
    assert len(read(text, warns="taken as the variables")) == 4
    assert len(read(text, variables="columns")) == 4


def test_a_header_that_repeats_a_field_is_not_yfinance_s(read):
    assert read("Price,Close,Close\n5,2,3\n1,4,8\n2,2,1\n").shape == (3, 3)
