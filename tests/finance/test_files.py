import numpy as np
import pandas as pd
import pytest
from shared_data import data_file

from squic import finance

DAYS = pd.bdate_range("2019-12-20", periods=30)
VALUES = np.round(np.random.default_rng(0).uniform(1, 2, 30), 4)


@pytest.fixture
def write(tmp_path):
    def write(labels, values=VALUES):
        path = tmp_path / "prices.csv"
        pd.DataFrame({"Date": labels, "Rate": values}).to_csv(path, index=False)
        return path

    return write


@pytest.mark.parametrize(
    ("name", "column", "count", "skipped", "first", "last"),
    [
        ("fred_DEXSZUS.csv", "DEXSZUS", 12731, 509, "1971-01-04", 0.9297),
        ("french_49_Industry_Portfolios.csv", "Soda", 698, 444, "1963-07-01", -0.09),
        ("histdata_USDCHF_M1_201501.csv", 5, 30118, 0, "2015-01-01 13:01", 0.92048),
        ("yahoo_CHF=X.csv", "Close", 1282, 0, "2016-01-01", 0.88158),
    ],
)
def test_publishers_files(name, column, count, skipped, first, last):
    series = finance.read_prices(data_file(f"exports/{name}"), column, returns=name.startswith("french"))
    assert (len(series), series.attrs["skipped"]) == (count, skipped)
    assert (series.index[0], series.iloc[-1]) == (pd.Timestamp(first), last)


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%m/%d/%y", "%y-%m-%d"),
        *("%d-%b-%y", "%b %d, %Y", "%A, %B %d, %Y", "%d %B %Y", "%Y%m%d %H%M%S", "%Y.%m.%d %H:%M"),
        *("%d.%m.%Y %H:%M:%S.000", "%m/%d/%Y %I:%M %p", "%Y-%m-%dT%H:%M:%SZ", "%d%b%Y"),
    ],
)
def test_newest_first_in_any_form_of_date(write, form):
    moments = DAYS + pd.Timedelta("15:30:00") if "%M" in form else DAYS
    series = finance.read_prices(write(moments.strftime(form)[::-1], VALUES[::-1]))
    assert series.index.tolist() == moments.tolist()
    np.testing.assert_array_equal(series, VALUES)
    assert "put the rows in date order: they were newest first" in series.attrs["notes"]


@pytest.mark.parametrize(
    "labels",
    [
        1_600_000_000 + 60 * np.arange(30),
        np.arange(1990, 2020),
        pd.period_range("2000", periods=30, freq="Q").astype(str),
        pd.period_range("2000", periods=30, freq="M").strftime("%b %Y"),
        pd.date_range("1955-03-20", periods=30, freq="400D").strftime("%m/%d/%y"),
        pd.date_range("2020-10-24 12:00", periods=30, freq="h", tz="Europe/Zurich").astype(str),
    ],
    ids=["unix", "years", "quarters", "months", "the sixties", "clocks go back"],
)
def test_other_times_are_put_in_order(write, labels):
    np.testing.assert_array_equal(finance.read_prices(write(labels[::-1], VALUES[::-1])), VALUES)


def test_shuffled_rows_with_gaps_and_a_copy(write):
    order = np.random.default_rng(0).permutation([*range(30), 20])
    values = np.where(np.arange(30) < 2, np.nan, VALUES)
    series = finance.read_prices(write(DAYS[order], values[order]))
    np.testing.assert_array_equal(series, VALUES[2:])
    assert series.attrs["skipped"] == 2
    assert "skipped 1 row with the date and value of another" in series.attrs["notes"]


def test_day_and_month_are_never_guessed(write):
    months = pd.date_range("2018-01-01", periods=30, freq="MS")
    path = write(months.strftime("%d/%m/%Y"))
    with pytest.raises(ValueError, match=r"day and month cannot be told apart .* '01/02/2018'.*%d/%m/%Y"):
        finance.read_prices(path)
    assert finance.read_prices(path, date_format="%d/%m/%Y").index.tolist() == months.tolist()
    with pytest.raises(ValueError, match="'01/01/2018' does not fit"):
        finance.read_prices(path, date_format="%Y-%m-%d")


@pytest.mark.parametrize(
    ("label", "message"),
    [
        ("31/02/2020", "'31/02/2020' is not a date like '20/12/2019'"),
        ("01/30/2020", "'01/30/2020' is not a date like"),
        ("20/12/2019", "2019-12-20 00:00:00 has more than one value"),
        ("27/12/2019 25:61", "'25:61' is not a time"),
        ("", "has no date"),
    ],
)
def test_one_bad_date_is_named(write, label, message):
    labels = list(DAYS.strftime("%d/%m/%Y"))
    labels[5] = label
    with pytest.raises(ValueError, match=message):
        finance.read_prices(write(labels))
    assert len(finance.read_prices(write(labels), "Rate", labels=None)) == 30


def test_only_returns_may_be_zero_or_negative(write):
    path = write(DAYS, np.where(np.arange(30) == 3, 0, VALUES))
    with pytest.raises(ValueError, match=r"positive, but column 'Rate' holds 0 at '2019-12-25'.*use returns"):
        finance.read_prices(path)
    assert len(finance.read_prices(path, returns=True)) == 30


def test_several_columns_need_a_choice(tmp_path):
    path = tmp_path / "two.parquet"
    pd.DataFrame({"EUR": VALUES, "GBP": 2 * VALUES}, index=DAYS)[::-1].to_parquet(path)
    with pytest.raises(ValueError, match="choose one of the columns 'EUR', 'GBP'"):
        finance.read_prices(path)
    np.testing.assert_array_equal(finance.read_prices(path, "GBP"), 2 * VALUES)


def test_a_file_without_dates_keeps_its_order(tmp_path):
    np.save(tmp_path / "bare.npy", VALUES)
    series = finance.read_prices(tmp_path / "bare.npy")
    np.testing.assert_array_equal(series, VALUES)
    assert any("no dates" in note for note in series.attrs["notes"])
