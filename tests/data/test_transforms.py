"""Reference figures are from SpiecEasi's formula in R 4.2, scanpy 1.11 and lavaan 0.6."""

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.io
import scipy.optimize
import scipy.sparse as sp
import scipy.stats
from scipy.special import ndtr, ndtri
from shared_data import data_file

import squic
from squic._data import transforms
from squic._data.transforms.ranks import scores

RNG = np.random.default_rng(0)
DAYS = pd.bdate_range("2020-01-06", periods=80)
PRICES = pd.DataFrame(np.exp(0.01 * RNG.standard_normal((80, 4)).cumsum(axis=0)), DAYS, list("abcd"))
COUNTS = RNG.poisson(1.5, (6, 40))


def values(Y, transform, **options):
    return squic.prepare(Y, transform, **options).to_frame().to_numpy().T


def correlations(Y, **options):
    return squic.sparse_covariance(squic.prepare(Y, "ordinal", **options), 0, standardize=True).toarray()


@pytest.mark.parametrize("transform", transforms.NAMES)
def test_every_container_gives_the_same_s(transform, tmp_path):
    Y = COUNTS + (transform == "log-returns")
    np.save(tmp_path / "y.npy", Y)
    expected = squic.sparse_covariance(squic.prepare(Y, transform), 0)
    for data in (
        sp.coo_array(Y),
        da.from_array(Y, (4, 25)),
        np.load(tmp_path / "y.npy", "r"),
        pd.DataFrame(Y.T),
    ):
        assert abs(squic.sparse_covariance(squic.prepare(data, transform), 0) - expected).max() < 1e-9


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("gaps", [0, 0.3])
def test_scores_against_scipy(dtype, gaps):
    rows = np.where(RNG.random((20, 50)) < gaps, np.nan, RNG.normal(0, 3, (20, 50)).round()).astype(dtype)
    ranks = scipy.stats.rankdata(rows.astype(float), axis=1, nan_policy="omit")
    np.testing.assert_allclose(
        scores(rows), ndtri(ranks / (np.isfinite(rows).sum(axis=1) + 1)[:, None]), atol=1e-14
    )


def test_ranks_see_through_wild_cells():
    Y, truth = squic.datasets.tridiagonal(40, 1000)
    Y[np.random.default_rng(0).random(Y.shape) < 0.02] *= 100
    np.testing.assert_array_equal(values(Y, "ranks"), squic.normal_scores(Y))
    assert squic.metrics.f1(squic.fit(squic.prepare(Y, "ranks"), 0.33), truth) > 0.95


def test_one_is_added_only_to_counts_and_where_there_are_zeros():
    for Y in (COUNTS, COUNTS + 1, COUNTS * 0.7):
        np.testing.assert_allclose(values(Y, "log"), np.log1p(Y))
    np.testing.assert_allclose(values(COUNTS + 0.5, "log"), np.log(COUNTS + 0.5))


def test_repeated_entries_of_a_sparse_matrix_are_one_value():
    Y = sp.csr_array((np.ones(4), [0, 0, 1, 2], [0, 3, 4]))
    np.testing.assert_allclose(values(Y, "log"), np.log1p(Y.toarray()))
    assert Y.nnz == 4


def test_huge_values_are_not_lost():
    np.testing.assert_allclose(values(1e200 * PRICES, "prewhiten"), 1e200 * values(PRICES, "prewhiten"))
    with pytest.raises(ValueError, match="overflows"):
        squic.fit(squic.prepare(1e200 * PRICES, covariates=np.arange(80)), 0.1)


def test_clr_of_shares_is_that_of_their_counts():
    counts = RNG.multinomial(200, [0.005, 0.1, 0.3, 0.595], 30).T
    logs = np.log(counts + 1)
    for Y in (counts, counts / 200, counts / 2, (counts + 1) / 204):
        np.testing.assert_allclose(values(Y, "clr"), logs - logs.mean(axis=0), atol=1e-12)


def test_counts_match_spieceasi_and_scanpy():
    gut = values(pd.read_csv(data_file("amgut.csv"), index_col=0), "clr")
    np.testing.assert_allclose(
        [*gut[:2, 0], (gut**2).sum()], [-1.03963101, 1.03981053, 146027.93389], rtol=1e-8
    )
    cells = scipy.io.mmread(data_file("exports/10x_v3/matrix.mtx.gz"))
    for transform, figures in {
        "log": [21677.700, 3.6109178],
        "log-normalize": [18328.493, 3.2525868],
    }.items():
        result = values(cells, transform)
        np.testing.assert_allclose([result.sum(), result.max()], figures, rtol=1e-6)


@pytest.mark.parametrize("transform", ["log", "clr", "log-normalize", "log-returns"])
def test_a_negative_amount_is_named(transform):
    with pytest.raises(ValueError, match=r"negative in variable 'c', sample 3 \(2020-01-09"):
        squic.prepare(PRICES.assign(c=PRICES.c.mask(DAYS[3] == DAYS, -1)), transform)


@pytest.mark.parametrize(
    "relabel",
    [
        lambda frame: frame,
        lambda frame: frame.to_period("D"),
        lambda frame: frame.set_axis(frame.index.date),
        lambda frame: frame.set_axis(frame.index.strftime("%Y-%m-%d")),
        lambda frame: frame.set_axis(frame.index.strftime("%d/%m/%Y")),
        lambda frame: pl.from_pandas(frame.reset_index()),
    ],
)
def test_time_follows_the_dates(relabel):
    shuffled = relabel(PRICES.assign(w=np.arange(80) % 3).sample(frac=1, random_state=0))
    kept = np.arange(1, 80) % 3 > 0
    for transform, expected in (
        ("differences", PRICES.diff()[1:].T),
        ("log-returns", np.log(PRICES).diff()[1:].T),
        ("prewhiten", values(PRICES.to_numpy().T, "prewhiten")),
    ):
        np.testing.assert_allclose(
            values(shuffled, transform, sample_weight="w"), np.asarray(expected)[:, kept], atol=1e-14
        )


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (DAYS[:3].repeat(2), "has several samples"),
        (pd.DatetimeIndex([*DAYS[:5], None]), "sample 5 has no date"),
        (["01/02/2020", "05/01/2020", "03/04/2020", "02/03/2020", "01/01/2020", "04/04/2020"], "in one way"),
    ],
)
def test_dates_that_give_no_order(labels, message):
    with pytest.raises(ValueError, match=message):
        squic.prepare(PRICES[:6].set_axis(labels), "differences")


def test_a_missing_price():
    holed = PRICES.assign(b=PRICES.b.mask(DAYS[9] == DAYS))
    returns = np.log(holed).diff()[1:]
    expected = {
        "drop": np.log(holed.dropna()).diff()[1:],
        "mean": returns.fillna(returns.mean()),
        "pairwise": returns,
    }
    for missing, frame in expected.items():
        pd.testing.assert_frame_equal(
            squic.prepare(holed, "log-returns", missing=missing).to_frame(), frame, check_freq=False
        )


@pytest.mark.parametrize("coefficients", [[0], [0.8], [1], [1.5, -0.7], [0.2, 0, 0, 0.6]])
def test_prewhitening_recovers_the_innovations(coefficients):
    shocks = np.random.default_rng(0).standard_normal((5, 1000))
    Y = shocks.copy()
    for t in range(4, 1000):
        Y[:, t] += sum(phi * Y[:, t - lag] for lag, phi in enumerate(coefficients, 1))
    assert (values(Y + 100, "prewhiten") - shocks[:, 1:])[:, 4:].std(axis=1).max() < 0.15


def test_levels_reveal_the_hidden_correlations():
    R = np.array([[1, 0.9, -0.6, 0.5], [0.9, 1, -0.5, 0.3], [-0.6, -0.5, 1, 0], [0.5, 0.3, 0, 1]])
    hidden = np.linalg.cholesky(R) @ np.random.default_rng(0).standard_normal((4, 20_000))
    cuts = [[0, 0.6, 1.2, 1.8], [-1.8, -1.2, -0.6, 0], [0.5]]
    Y = np.vstack([*map(np.digitize, hidden, cuts), 10 * hidden[3]])
    assert abs(correlations(Y) - R).max() < 0.03
    assert abs(np.corrcoef(Y) - R).max() > 0.3
    partial = R[:3, :3] - np.outer(R[3, :3], R[3, :3])
    deviation = np.sqrt(partial.diagonal())
    assert abs(correlations(Y[:3], covariates=Y[3]) - partial / np.outer(deviation, deviation)).max() < 0.03


@pytest.mark.parametrize("rho", [-0.2, 0.6, 0.97])
def test_polychoric_against_a_plain_search(rho):
    x, other = np.random.default_rng(1).standard_normal((2, 400))
    Y = np.array(
        [np.digitize(x, [-1, 0, 0.4]), np.digitize(rho * x + np.sqrt(1 - rho**2) * other, [-0.3, 0.5])]
    )
    table = pd.crosstab(*Y).to_numpy()
    h, k = (np.clip(ndtri(np.append(0, table.sum(axis).cumsum() / 400)), -8, 8) for axis in (1, 0))
    nodes, weights = np.polynomial.legendre.leggauss(200)
    z, dz = h[:-1, None] + np.outer(np.diff(h), (nodes + 1) / 2), np.outer(np.diff(h), weights)

    def loss(r):
        given_z = np.diff(ndtr((k - r * z[..., None]) / np.sqrt(1 - r**2)))
        return -(table * np.log(np.einsum("az,azb->ab", np.exp(-(z**2) / 2) * dz, given_z) + 1e-300)).sum()

    best = scipy.optimize.minimize_scalar(loss, bounds=(-0.99, 0.99), options={"xatol": 1e-8}).x
    assert correlations(Y)[0, 1] == pytest.approx(best, abs=1e-6)


def test_bfi_matches_lavaan():
    survey = pd.read_csv(data_file("bfi.csv"), index_col=0)
    R = pd.DataFrame(correlations(survey, missing="pairwise"), survey.columns, survey.columns)
    np.testing.assert_allclose([R.A1.A2, R.N1.N2, R.gender.N5], [-0.4084507, 0.7642397, 0.2913926], atol=1e-6)
    assert pytest.approx(-0.1854, abs=0.01) == R.age.A1


def test_ordered_categories_are_levels():
    frame = pd.DataFrame(COUNTS.T.clip(0, 2))
    worded = frame.apply(
        lambda codes: pd.Categorical.from_codes(codes, ["never", "at times", "often"], ordered=True)
    )
    np.testing.assert_array_equal(correlations(worded), correlations(frame))
    with pytest.raises(ValueError, match="no variable is ordinal"):
        squic.prepare(PRICES, "ordinal")
