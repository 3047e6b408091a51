import dask.array
import numpy as np
import pandas as pd
import pytest

from squic import finance

PRICES = 80 * np.exp(np.cumsum(np.random.default_rng(0).normal(0, 0.01, 120)))
DATED = pd.Series(PRICES, pd.date_range("2020-01-01", periods=len(PRICES)))
each_method = pytest.mark.parametrize("method", ["paper", "conditional"])


@each_method
def test_prices_follow_from_the_returns(method):
    result = finance.forecast(PRICES, 20, 4, method=method)
    assert result.returns.shape == (4,)
    np.testing.assert_allclose(np.diff(np.log([PRICES[-1], *result.prices])), result.returns, atol=1e-14)


@each_method
@pytest.mark.parametrize("given", [DATED, DATED.astype("Float64"), DATED.to_frame(), PRICES.tolist()])
def test_every_form_of_series_gives_the_same(method, given):
    expected = finance.forecast(PRICES, 20, 3, method=method).returns
    np.testing.assert_array_equal(finance.forecast(given, 20, 3, method=method).returns, expected)


@each_method
@pytest.mark.parametrize("growth", [1, 1.01])
def test_a_constant_return_goes_on(method, growth):
    result = finance.forecast(3 * growth ** np.arange(60), 10, 2, method=method)
    np.testing.assert_allclose(result.prices, 3 * growth ** np.array([60, 61]))
    assert result.fits == ()


@pytest.mark.parametrize(("method", "needed"), [("paper", 23), ("conditional", 47)])
def test_a_short_history_is_told_exactly_what_it_needs(method, needed):
    assert np.isfinite(finance.forecast(PRICES[:needed], 20, 3, method=method).returns).all()
    with pytest.raises(ValueError, match=f"needs {needed} prices, but there are {needed - 1}"):
        finance.forecast(PRICES[: needed - 1], 20, 3, method=method)


@pytest.mark.parametrize(
    ("prices", "message"),
    [
        (DATED.mask(DATED.index == "2020-01-03", 0), r"positive, but position 2 \(2020-01-03"),
        (np.append(PRICES, -1), "positive, but position 120 holds -1"),
        (np.append(PRICES, np.nan), "NaN or infinity at position 120"),
        (np.ma.masked_greater(PRICES, 85), "NaN or infinity"),
        (np.append(PRICES, [1e-300, 1e300]), "too large"),
        (DATED[::-1], "oldest first"),
        (np.ones((60, 2)), "one series"),
        ([], "not empty"),
        (["a", "b"], "real numbers"),
        (PRICES + 1j, "real numbers"),
        (DATED.index, "real numbers"),
    ],
)
def test_bad_prices(prices, message):
    with pytest.raises(ValueError, match=message):
        finance.forecast(prices, 10)


@pytest.mark.parametrize(
    "options",
    [
        {"p": 1},
        {"p": 2.5},
        {"horizon": 0},
        {"eta": 0},
        {"eta": np.nan},
        {"n": 1},
        {"method": "x"},
        {"lam": 0.1},
    ],
)
def test_bad_settings(options):
    with pytest.raises(ValueError, match=f"^{next(iter(options))} "):
        finance.forecast(PRICES, **{"p": 10, **options})


def test_the_paper_has_no_intervals():
    with pytest.raises(ValueError, match="conditional"):
        finance.forecast(PRICES, 10).interval()


def test_a_masked_dask_array_is_not_read_without_its_mask():
    prices = dask.array.ma.masked_equal(dask.array.from_array(np.r_[np.arange(1.0, 30), 999, 30]), 999)
    with pytest.raises(ValueError, match="position 29"):
        finance.forecast(prices, 5)
