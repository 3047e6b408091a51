"""What a table means: its header, labels and gaps, and the messages where that is in doubt."""

import numpy as np
import pandas as pd
import pytest
from shared_data import data_file

import squic

NOISE = np.random.default_rng(1).normal(size=(30, 3)).round(3)


def csv(frame, **options):
    return frame.to_csv(**{"index": False, "lineterminator": "\n", **options})


def noise(**columns):
    return pd.DataFrame({**columns, **dict(zip("abc", NOISE.T, strict=True))})


@pytest.mark.parametrize("gap", ["", " ", "NA", "N/A", "n/a", ".", "NaN", "nan", "null", "#N/A"])
@pytest.mark.parametrize("layout", ["a,b\n1.5,2\n\n3,{}\n5,8\n", "a;b\n1,5;2\n\n3;{}\n5;8\n"])
def test_a_gap_stops_the_run_with_its_place(read, gap, layout):
    content = layout.format(gap)
    with pytest.raises(ValueError, match=r"line 4, column 'b' has no value.*missing=.drop"):
        read(content)
    assert read(content, missing="drop").to_numpy().tolist() == [[1.5, 2], [5, 8]]
    assert read(content, missing="mean").to_numpy().tolist() == [[1.5, 2], [3, 5], [5, 8]]
    assert read(content, missing="keep")["b"].isna().tolist() == [False, True, False]


@pytest.mark.parametrize("row", [0, 1, -1])
@pytest.mark.parametrize("gap", ["", "NA"])
def test_a_sample_of_gaps_is_not_taken_for_a_remark(read, row, gap):
    frame = noise(sample=[f"s{k}" for k in range(30)])
    frame.iloc[row, 1:] = np.nan
    with pytest.raises(ValueError, match=f"line {row % 30 + 2} .*3 gaps"):
        read(csv(frame, na_rep=gap))


def test_gaps_follow_the_variables_into_rows(read):
    content = "gene,s1,s2,s3\ng1,1,,4\ng2,2,7,5\n"
    assert list(read(content, variables="rows", missing="drop").index) == ["s1", "s3"]
    assert read(content, variables="rows", missing="mean").loc["s2", "g1"] == 2.5


def test_dropping_everything_names_the_worst_variable(read):
    with pytest.raises(ValueError, match=r"only 1 of 3 samples.*'b'.*exclude"):
        read("a,b\n1,2\n3,\n5,\n", missing="drop")


def test_a_variable_without_values_is_left_out_with_a_warning(read):
    assert list(read("a,b,c\n1,,2\n4,NA,3\n", warns="without any value: 'b'")) == ["a", "c"]


@pytest.mark.parametrize(
    "cell", ["n.d.", "<0.1", "#DIV/0!", "12 kg", "1.2.3", "inf", "1e999", "-", "10²", "0x1"]
)
@pytest.mark.parametrize(("row", "column"), [(0, 0), (0, 2), (14, 0), (14, 1), (29, 0), (29, 2)])
def test_text_among_numbers_is_reported_even_when_gaps_are_dropped(read, cell, row, column):
    frame = noise().astype(object)
    frame.iloc[row, column] = cell
    with pytest.raises(ValueError, match=f"line {row + 2}, column '{'abc'[column]}' holds") as error:
        read(csv(frame), missing="drop")
    assert repr(cell) in str(error.value)


@pytest.mark.parametrize("column", ["a", "b"])
def test_a_column_of_mostly_censored_values_is_not_taken_for_labels(read, column):
    frame = noise().astype(object)
    frame.loc[2:, column] = "<LOD"
    with pytest.raises(ValueError, match=f"line 4, column '{column}' holds '<LOD'"):
        read(csv(frame))


def test_text_far_down_a_long_file_is_found(read):
    lines = ["1.5,2.5,3.25"] * 120_000
    lines[110_000] = "1.5,2..5,3"
    with pytest.raises(ValueError, match=r"line 110002, column 'b' holds '2\.\.5'"):
        read("a,b,c\r\n" + "\r\n".join(lines))


def test_a_column_of_text_is_left_out_with_a_warning(read):
    frame = read(csv(noise().assign(group=["x", "y"] * 15)), warns="1 column of text: 'group'")
    assert list(frame) == list("abc")
    assert "'group'" in frame.attrs["notes"][0]


def test_quantities_are_not_taken_for_labels_silently(read):
    read(csv(noise(mass=[f"{60 + k} kg" for k in range(30)])), warns="'60 kg' are not plain numbers")


def test_words_can_be_declared_gaps(read):
    frame = read("a,b\n1,ND\n2,4\n7,6\n", missing_values="ND", missing="mean")
    assert frame["b"].tolist() == [5, 4, 6]


@pytest.mark.parametrize(
    ("code", "spread"), [(-99.99, 1), (-99.99, 3000), (-999, 1), (9999, 1), (-9, 1), (-77, 1)]
)
def test_a_repeated_code_warns_until_it_is_declared(read, code, spread):
    frame = noise() * spread
    frame.loc[[3, 9, 20], "b"] = code
    assert len(read(csv(frame), warns=f"{code} occurs 3 times, in 'b'.*missing_values={code}")) == 30
    assert len(read(csv(frame), missing_values=[code], missing="drop")) == 27
    with pytest.raises(ValueError, match="line 5, column 'b' has no value"):
        read(csv(frame), missing_values=code)


def test_honest_repeats_do_not_warn(read):
    rng = np.random.default_rng(0)
    columns = {
        "counts": rng.poisson(3, 500),
        "yes": rng.integers(0, 2, 500),
        "score": rng.integers(1, 10, 500),
        "percent": rng.integers(0, 100, 500),
        "floor": np.maximum(1, rng.lognormal(size=500)),
        "zeros": rng.normal(50, 1, 500) * rng.integers(0, 2, 500),
        "whole": rng.normal(0, 200, 500).round(),
    }
    assert read(csv(pd.DataFrame(columns))).shape == (500, 7)


def test_repeated_names_stay_distinct(read):
    frame = read("a,a,a.1,a \n1,2,3,4\n5,6,7,9\n")
    assert list(frame) == ["a", "a.2", "a.1", "a.3"]
    assert frame.iloc[0].tolist() == [1, 2, 3, 4]
    assert list(read("g,s,t\nx,1,2\nx,5,3\n", variables="rows")) == ["x", "x.1"]


def test_names_that_look_like_values_stay_names(read):
    assert list(read("Na,NA,Inf,K\n1,2,3,4\n5,6,7,9\n")) == ["Na", "NA", "Inf", "K"]
    frame = read("symbol,s,t\nNA,1,2\nTP53,5,3\n007,4,4\nMYC,0,1\nnan,2,2\n", variables="rows")
    assert list(frame) == ["NA", "TP53", "007", "MYC", "nan"]


@pytest.mark.parametrize(
    "content",
    ["a\tb\n1,234\t2,500\n3,100\t12\n", "a;b\n1.234;2.500\n705;12\n", "a;b\n1,234;2.500\n3,100;1.000\n"],
)
def test_a_mark_that_could_be_either_asks_for_the_flag(read, content):
    with pytest.raises(ValueError, match=r"'1[.,]234' in line 2 .*decimal"):
        read(content)
    assert {read(content, decimal=mark).iloc[0, 0] for mark in ".,"} == {1.234, 1234}


@pytest.mark.parametrize(
    ("content", "value"),
    [
        ("a;b\n1.234;2.500\n3.100;1.012\n", 1.234),
        ("a;b\n1,234;2,500\n3,100;1,012\n", 1.234),
        ('a,b\n"1,234",5\n3,2\n', 1234),
    ],
)
def test_a_mark_that_only_custom_settles_warns(read, content, value):
    assert read(content, warns="no cell proves it.*decimal").iloc[0, 0] == value


def test_a_later_column_without_a_name(read):
    assert list(read(csv(noise().assign(**{"": range(30)})))) == list("abc")
    assert list(read("a,,c\n1,2,3\n5,1,2\n", warns="column 2 has no name")) == ["a", "V2", "c"]


def test_one_cell_anywhere_settles_the_mark(read):
    lines = ["1,234\t705"] * 9000
    lines[4321] = "1,5\t705"
    assert read("a\tb\n" + "\n".join(lines))["a"].unique().tolist() == [1.234, 1.5]


def test_mixed_marks_are_reported(read):
    with pytest.raises(ValueError, match=r"line 3, column 'b' holds '2,5'.*decimal"):
        read("a;b\n1.5;2.25\n3.5;2,5\n1.75;0.5\n")
    with pytest.raises(ValueError, match=r"column 'c' holds '2,5'.*decimal"):
        read("a;b;c\n1.5;2.25;2,5\n3.5;2.5;1,5\n")


def test_one_column_with_decimal_commas_is_not_two(read):
    assert read("price\n1,5\n2,25\n3,75\n")["price"].tolist() == [1.5, 2.25, 3.75]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b,c\n1,2,3\n4,5\n7,8,9\n2,2,1\n", "line 3 has 2 cells"),
        ("a,b,c\n1,2,3\n4,1,500,6\n7,8,9\n2,2,1\n", "line 3 has 4 cells"),
        ("a,b,c,\n1,2,3,\n4,1,500,6,\n7,8,9,\n2,2,1,\n", "line 3 has 5 cells"),
        ("a,b\n" + "1,2\n" * 700 + "1,2,3\n" + "3,4\n" * 900, "line 702 has 3 cells"),
        ("a,b,c\n1,2,3\n4,5,6\n7,8,9\n2,2", "line 5 has 2 cells"),
        ("a,b\n1,5,2,5\n3,5,4,25\n", "line 1 has 2 names, but the rows below have 4"),
        ("a,b,c\n1.5,2,3,4\n2.5,6,7,8\n", "has 3 names, but the rows have 4"),
        ('a,b\n1,2\n"3,4\n5,6\n', "quote opens in line 3"),
        ('n,a,b\nx,1,2\n",3,4\n",5,6\ny,7,8\n', "quote opens in line 3"),
        ("", "is empty"),
        ("a,b,c\n", "no rows of numbers"),
        ("a,b\nx,y\n", "no numbers"),
        (bytes(range(256)) * 4, "not text"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "workbook is truncated or damaged"),
    ],
    ids=range(14),
)
def test_a_broken_file_is_refused_with_its_cause(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content, missing="drop")


def test_one_of_several_tables_is_chosen_by_its_header(read):
    content = "Monthly\n,a,b\n1,2,3\n2,5,4\n\nYearly\n,c,d\n1,7,8\n2,9,6\n"
    with pytest.raises(ValueError, match=r"several tables.*line 7.*header=2"):
        read(content)
    assert read(content, header=2).to_dict("list") == {"a": [2, 5], "b": [3, 4]}
    assert read(content, header=7).to_dict("list") == {"c": [7, 9], "d": [8, 6]}


@pytest.mark.parametrize("names", [[0, 1, 2], [1990, 1995, 2005], [7157, 672, 1956], [400.5, 410.2, 423.9]])
def test_a_header_of_numbers_is_recognised(read, names):
    frame = pd.DataFrame(NOISE, columns=names)
    assert list(read(csv(frame), warns="header=None")) == list(map(str, names))
    assert list(read(csv(frame), header=1)) == list(map(str, names))
    assert len(read(csv(frame), header=None)) == 31
    np.testing.assert_array_equal(read(csv(frame, index=True)), NOISE)


def test_two_years_as_a_header(read):
    assert list(read("country,2020,2021\nA,5,3\nB,1,9\n", warns="header=None")) == ["2020", "2021"]


def test_details_above_a_narrow_table(read):
    frame = read("Rows,2\nUnit,USD\n\ndate,price\n2024-01-02,1.5\n2024-01-03,1.25\n")
    assert frame["price"].tolist() == [1.5, 1.25]


def test_spaces_and_tabs_in_one_line(read):
    assert read(" a  b\tc\n 1.5  2\t3\n 4  0.5\t6\n 2  7\t1\n").iloc[0].to_dict() == {
        "a": 1.5,
        "b": 2,
        "c": 3,
    }


@pytest.mark.parametrize("content", ["a\n1\n2\n#DIV/0!\n", "a,b\n1,5\n2,3\nfailed,\n"])
def test_text_in_the_last_row_is_no_footnote(read, content):
    with pytest.raises(ValueError, match="line 4, column 'a' holds"):
        read(content)


def test_a_first_row_of_counts_is_data(read):
    counts = np.random.default_rng(0).poisson(20, (30, 5))
    np.testing.assert_array_equal(read(csv(pd.DataFrame(counts), header=False)), counts)


def test_a_steady_first_column_is_taken_for_labels_with_a_warning(read):
    content = csv(noise(dose=range(30)))
    assert list(read(content, warns="'dose' counts steadily.*labels=None")) == list("abc")
    assert list(read(content, labels=None)) == ["dose", *"abc"]


def test_a_sorted_first_variable_is_kept_with_a_warning(read):
    content = csv(noise(size=np.arange(30) ** 2))
    assert list(read(content, warns="'size' is in order.*labels=1")) == ["size", *"abc"]
    assert list(read(content, labels=1)) == list(read(content, labels="size")) == list("abc")


def test_a_measured_time_is_a_variable(read):
    assert "time" in read(csv(noise(time=np.random.default_rng(0).integers(1, 900, 30))))


def test_dates_win_over_row_numbers_and_take_their_clock_times(read):
    frame = read(",day,at,x\n0,2024.01.02,09:30,1.5\n1,2024.01.02,09:31,2.5\n")
    assert frame["x"].to_dict() == {"2024.01.02 09:30": 1.5, "2024.01.02 09:31": 2.5}


def test_an_unlabelled_total_warns(read):
    read(csv(pd.concat([noise(), noise().sum().to_frame().T])), warns="line 32 is the sum")


def test_a_table_of_genes_asks_for_its_orientation(read):
    content = "Gene,s1,s2\nTP53,1,2\nMYC,5,3\n"
    read(content, warns="variables=.rows")
    assert list(read(content, variables="columns")) == ["s1", "s2"]


def test_columns_are_left_out_or_chosen_by_name_or_number(read):
    content = 'day,a,"b,c",d\nx,1,2,?\ny,3,5,4\nz,0,1,1\n'
    for exclude, left in [("d", ["a", "b,c"]), (["b,c", 4], ["a"]), ("a,d", ["b,c"])]:
        assert list(read(content, exclude=exclude)) == left
    assert read(content, columns="a")["a"].to_dict() == {"x": 1, "y": 3, "z": 0}
    assert list(read(content, columns=[3, "a"])) == ["b,c", "a"]
    assert list(read(content, variables="rows", exclude="x")) == ["y", "z"]
    with pytest.raises(ValueError, match="no column 'e' for exclude; the columns are 'day', 'a'"):
        read(content, exclude="e")
    with pytest.raises(ValueError, match="line 2, column 'day' holds 'x'"):
        read(content, columns="day")


def test_another_encoding_can_be_named(read):
    content = "рост,вес\n1,2\n3,5\n".encode("cp1251")
    assert "encoding" in read(content).attrs["notes"][0]
    assert list(read(content, encoding="cp1251")) == ["рост", "вес"]
    with pytest.raises(ValueError, match="not valid utf-8"):
        read(content, encoding="utf-8")


def test_numbers_come_back_to_the_last_bit_on_any_number_of_threads(read):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(400, 500)) * 10.0 ** rng.integers(-200, 200, 500)
    content = "\n".join(",".join(map(repr, row)) for row in values.tolist())
    for n_jobs in (1, 3):
        np.testing.assert_array_equal(read(content, n_jobs=n_jobs), values)


@pytest.mark.parametrize(
    "option",
    [
        {"variables": "row"},
        {"missing": None},
        {"header": 0},
        {"header": True},
        {"labels": True},
        {"separator": ",,"},
        {"decimal": ";"},
        {"encoding": "zip"},
        {"memory_limit": "lots"},
        {"columns": []},
    ],
)
def test_a_bad_option_is_named(read, option):
    with pytest.raises(ValueError, match=next(iter(option))):
        read("a,b\n1,2\n3,5\n", **option)


def test_french_portfolios(read):
    path = data_file("exports/french_49_Industry_Portfolios.csv")
    frame = read(path, warns="-99.99 occurs")
    assert frame.shape == (1142, 49)
    assert (frame.index[0], frame.columns[1], frame.iloc[0, 0]) == ("192607", "Food", 2.37)
    assert read(path, missing_values=-99.99, missing="drop").min().min() > -99


@pytest.mark.parametrize(
    ("name", "column", "first", "rows", "gaps"),
    [
        ("fred_DEXSZUS.csv", "DEXSZUS", ("1971-01-04", 4.318), 13240, 509),
        ("histdata_USDCHF_M1_201501.csv", 5, ("20150101 130100", 0.99372), 30118, 0),
        ("yahoo_CHF=X.csv", "Adj Close", ("01/01/2016", 1.00136), 1282, 0),
    ],
)
def test_publishers_prices(name, column, first, rows, gaps):
    prices = squic.read_table(data_file(f"exports/{name}"), columns=column, missing="keep").iloc[:, 0]
    assert (next(prices.items()), len(prices), prices.isna().sum()) == (first, rows, gaps)


@pytest.mark.parametrize("words", [("True", "False"), ("TRUE", "FALSE"), ("true", "false")])
def test_true_and_false_are_one_and_zero(read, words):
    flags = NOISE > 0
    frame = pd.DataFrame(np.where(flags, *words), columns=["x", "y", "z"])
    np.testing.assert_array_equal(read(csv(frame, sep=";")), flags)
    np.testing.assert_array_equal(read(csv(noise(x=frame["x"])))["x"], flags[:, 0])


def test_a_stray_truth_is_text(read):
    with pytest.raises(ValueError, match="line 3, column 'b' holds 'TRUE'"):
        read("a,b\n1,2\n5,TRUE\n3,4\n")
    assert list(read("True,False\n1,0\n0,0\n1,1\n")) == ["True", "False"]
