import tracemalloc
import warnings

import dask.array as da
import naive
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp
from shared_data import data_file

import squic
from squic._data.misleading import warn_if_misleading


def warnings_for(Y, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warn_if_misleading(Y, **options)
    return " | ".join(str(warning.message) for warning in caught)


def noise(p, n, seed=0):
    return np.random.default_rng(seed).standard_normal((p, n))


def series(phi, p=40, n=120):
    Y = noise(p, n)
    for t in range(1, n):
        Y[:, t] += phi * Y[:, t - 1]
    return Y


@pytest.mark.parametrize(
    ("Y", "remedy"),
    [
        (series(0.8), "prewhiten"),
        (series(0.5), "prewhiten"),
        (series(-0.6), "prewhiten"),
        (series(0.8, 3, 60), "prewhiten"),
        (series(1), "log-returns"),
        (series(1) + 5 * series(1)[0], "log-returns"),
        (np.vstack([noise(100, 300, 1), series(1, 2, 300)]), "variable 10[01] .*log-returns"),
        (
            squic.prepare(np.where(noise(40, 120, 1) > 1, np.nan, series(0.8)), missing="pairwise"),
            "prewhiten",
        ),
        (
            pd.DataFrame(series(0.8).T, pd.date_range("2020", periods=120)).sample(frac=1, random_state=0),
            "prewhiten",
        ),
    ],
)
def test_serial_correlation(Y, remedy):
    with pytest.warns(UserWarning, match=f"serially correlated.*{remedy}") as caught:
        warn_if_misleading(Y)
    assert len(caught) == 1
    assert not warnings_for(squic.prepare(Y, "prewhiten"))


@pytest.mark.parametrize(("p", "n"), [(20, 200), (300, 60), (1500, 500)])
@pytest.mark.parametrize(
    ("derived", "finding"),
    [
        (lambda Y: Y[[2, 5, 6]].sum(axis=0), "variable 9 is a sum of variables 2, 5 and 6."),
        (lambda Y: Y[12:17].mean(axis=0), "variable 9 is a sum of variables 12, 13, 14, 15 and 16."),
        (lambda Y: Y[3] + Y[4] - Y[7] - Y[8], "9 is a sum and difference of variables 3, 4, 7 and 8."),
        (
            lambda Y: np.delete(Y, 9, axis=0).sum(axis=0),
            "variable 9 is a sum of variables 0, 1, 2, 3, 4, 5 and",
        ),
        (lambda Y: 32 - Y[4], "variable 9 is a copy of variable 4"),
    ],
)
def test_totals_and_copies_survive_rounding(p, n, derived, finding):
    Y = noise(p, n) + 0.5 * noise(1, n, 1)
    Y[9] = derived(Y)
    text = warnings_for(Y.round(2))
    assert finding in text
    assert "Leave out variable 9" in text


@pytest.mark.parametrize("shape", [(30, 100), (200, 80)])
@pytest.mark.parametrize(
    "container",
    [
        sp.csc_array,
        lambda Y: da.from_array(Y, (70, 50)),
        lambda Y: squic.prepare(Y, "ranks"),
        lambda Y: squic.prepare(Y, covariates=noise(2, Y.shape[1], 1)),
        lambda Y: squic.prepare(
            np.where(np.eye(*Y.shape) * (np.arange(Y.shape[1]) < 9), np.nan, Y), missing="pairwise"
        ),
    ],
)
def test_any_container(shape, container):
    Y = noise(*shape)
    Y[0] = Y[1:4].sum(axis=0)
    assert "variable 0 is a sum of variables 1, 2 and 3" in warnings_for(container(Y))


def test_a_total_that_only_the_graph_or_its_name_gives_away():
    Y = noise(300, 100)
    Y[150] = Y[[7, 80, 200]].sum(axis=0)
    Y /= Y.std(axis=1, keepdims=True) / np.linspace(1, 1.01, 300)[:, None]
    assert "variable 150 is a sum" in warnings_for(Y, precision=squic.fit(Y, 0.35).precision)
    assert "'Total' is a sum" in warnings_for(pd.DataFrame(Y.T).rename(columns={150: "Total"}))


def test_several_totals_and_shares_of_a_whole():
    items = pd.DataFrame(noise(6, 100).T, columns=list("abcdef"))
    text = warnings_for(items.assign(x=items.a + items.b + items.c, y=items.d + items.e + items.f))
    assert "'x' is a sum of variables 'a', 'b' and 'c'; variable 'y' is a sum of variables 'd'" in text
    shares = np.exp(items).div(np.exp(items).sum(axis=1), axis=0)
    assert 'transform="clr"' in warnings_for(shares.round(3))
    assert not warnings_for(squic.prepare(shares, "clr"))


def test_the_checks_stay_within_the_memory_limit(context):
    Y = noise(900, 3000)
    Y[-1] = Y[:3].sum(axis=0)
    tracemalloc.start()
    text = warnings_for(Y, context=context.within(15e6))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 15e6
    assert "variable 899 is a sum" in text


def test_a_covariance():
    S = naive.covariance(noise(100, 60))
    assert "but 40 samples give at most 39" in warnings_for(squic.Covariance(S, 40))
    for n_samples in (None, 60, 1000):
        assert "rank" not in warnings_for(squic.Covariance(S, n_samples))
    assert not warnings_for(squic.Covariance(S.round(2), 60))
    Y = noise(10, 200)
    R = np.corrcoef(np.vstack([Y, Y.sum(axis=0)]))
    for decimals in (15, 4, 3):
        assert "10 is a sum of" in warnings_for(squic.Covariance(R.round(decimals), 200))


@pytest.mark.parametrize(
    "Y",
    [
        squic.datasets.tridiagonal(200, 225)[0],
        naive.factor_model(2000, 25, strength=10),
        noise(40, 160) + 2 * noise(40, 20, 1).repeat(8, axis=1),  # sorted by group
        noise(40, 160) + 3 * noise(40, 2, 1).repeat(80, axis=1),
        np.vstack([noise(10, 100) + np.linspace(0, 4, 100), np.arange(100)]),  # sorted by a variable
        np.where(np.arange(100) == 7, 1e6, noise(10, 100)),  # one wild sample
        np.random.default_rng(0).poisson(0.01, (400, 200)),
        *(
            noise(p, n) + noise(p, n)[0] * (np.arange(p) > 0)[:, None] for p, n in [(600, 200), (600, 700)]
        ),  # a hub
        np.ones((5, 50)),
        np.ones((50, 15)),
        noise(3, 2),
    ],
)
def test_ordinary_data_gets_no_warning(Y):
    assert not warnings_for(Y)


@pytest.mark.parametrize(
    "name",
    [
        *(f"{name}.npz" for name in ("golub", "all_leukemia", "riboflavin", "orl_faces", "sp500")),
        *(f"{name}.csv" for name in ("sachs", "bfi", "amgut", "soil_counts")),
        "exports/10x_v3/matrix.mtx.gz",
    ],
)
def test_real_data_gets_no_warning(name):
    if name.endswith("csv"):
        Y = pd.read_csv(data_file(name), index_col=None if name == "sachs.csv" else 0).dropna()
    else:
        Y = np.load(data_file(name))["Y"] if name.endswith("npz") else scipy.io.mmread(data_file(name))
    assert not warnings_for(Y)
