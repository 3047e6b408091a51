"""Gaps, covariates and weights, and `Prepared` wherever Y goes."""

import pickle
import pickletools
import tracemalloc

import dask.array as da
import naive
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import squic
from squic._data.checking import as_source
from squic._data.correlations import opening

RNG = np.random.default_rng(0)
Y = squic.datasets.tridiagonal(10, 120)[0] * np.arange(1, 11)[:, None] + 5
NAMES = list("abcdefghij")
FRAME = pd.DataFrame(Y.T, columns=NAMES)
GAPPY = FRAME.mask(RNG.random(FRAME.shape) < 0.2)
SITE, AGE = np.array(list("uvwxyz") * 20), RNG.uniform(20, 60, 120)
DESIGN = np.column_stack([pd.get_dummies(SITE).to_numpy(float), AGE])
REPEATS = RNG.integers(0, 4, 120)
COUNTS = RNG.poisson(np.exp(squic.datasets.tridiagonal(10, 120)[0] - 0.5)).astype(float)


def covariance(data, **options):
    return squic.sparse_covariance(data, 0, **options).toarray()


def pairwise(frame):
    deviation = frame.std(ddof=0).to_numpy()
    return frame.corr().to_numpy() * np.outer(deviation, deviation)


def regressed(column, design):
    seen = ~np.isnan(column)
    return column - design @ np.linalg.lstsq(design[seen], column[seen])[0]


def test_drop_and_mean():
    dropped, filled = (squic.prepare(GAPPY, missing=missing) for missing in ("drop", "mean"))
    pd.testing.assert_frame_equal(dropped.to_frame(), GAPPY.dropna())
    pd.testing.assert_frame_equal(filled.to_frame(), GAPPY.fillna(GAPPY.mean()))
    assert (dropped.names, dropped.n_samples) == (NAMES, len(GAPPY.dropna()))


@pytest.mark.parametrize("tabulated", [0, 512])
def test_pairwise_uses_every_value(tabulated, monkeypatch):
    monkeypatch.setattr(opening, "_MOST_TABULATED", tabulated)
    prepared = squic.prepare(GAPPY + 1e6, missing="pairwise")
    np.testing.assert_allclose(covariance(prepared), pairwise(GAPPY), atol=1e-7)
    fit = squic.fit(prepared, 0.1, standardize=True)
    assert naive.residual(GAPPY.corr().to_numpy(), 0.1, fit.precision) <= 1e-4
    np.testing.assert_allclose([fit.mean - 1e6, fit.scale], [GAPPY.mean(), GAPPY.std(ddof=0)])


@pytest.mark.parametrize("transform", [None, "ordinal"])
def test_every_way_to_read_s_agrees(transform, context, monkeypatch):
    monkeypatch.setattr(opening, "_MOST_TABULATED", 0)
    monkeypatch.setattr("squic._data.correlations.pairwise._TALLEST_TILE", 8)
    data = squic.datasets.tridiagonal(50, 120)[0]
    data[5:] = data[5:].round()
    data[np.random.default_rng(1).random(data.shape) < 0.1] = np.nan
    prepared = squic.prepare(data, transform, missing="pairwise", covariates=AGE, sample_weight=REPEATS + 1)
    source, everyone = as_source(prepared, None, True, context)[0], np.arange(50, dtype=np.intc)
    S = source.block(everyone, everyone, context)
    first, second = (side.astype(np.intc) for side in np.triu_indices(50))
    np.testing.assert_allclose(source.entries(first, second, context), S[first, second], atol=1e-8)
    some = everyone[3::4].copy()
    np.testing.assert_allclose(
        source.subset(some).block(everyone[:12], everyone[:12], context), S[3::4, 3::4], atol=1e-8
    )
    large = np.argwhere(np.triu(abs(S) > 0.2, 1))
    for parts, expected in (
        (source.tiles(0.2, None, context), large),
        (source.neighbours(some, 0.2, context), large[np.isin(large, some).any(axis=1)]),
    ):
        assert sorted(pair for part in parts for pair in zip(part.rows, part.columns, strict=True)) == list(
            map(tuple, expected)
        )


def test_the_screen_keeps_a_pair_that_float32_cannot_resolve(monkeypatch):
    monkeypatch.setattr(opening, "_MOST_TABULATED", 0)
    frame = pd.DataFrame(np.random.default_rng(0).standard_normal((120, 40)))
    frame[1] = frame[0][:60]
    frame[0] += 1e4 * (np.arange(120) < 60)  # so it hardly varies where the two are both seen
    S = squic.sparse_covariance(squic.prepare(frame, missing="pairwise"), 0.9, standardize=True)
    assert (S.nnz, S[0, 1]) == (42, pytest.approx(1))


def test_masks_are_gaps():
    masked = np.ma.masked_equal(GAPPY.fillna(-999).to_numpy().T, -999)
    for data in (masked, da.ma.masked_equal(da.from_array(masked.data, (4, 50)), -999)):
        np.testing.assert_allclose(covariance(squic.prepare(data, missing="pairwise")), pairwise(GAPPY))


def test_a_pair_with_too_little_in_common_is_named():
    def with_overlap(count):
        return FRAME.assign(c=FRAME.c[: 60 + count], h=FRAME.h[60:])

    with pytest.raises(ValueError, match="'c' and 'h' are never seen together"):
        squic.prepare(with_overlap(0), missing="pairwise")
    with pytest.raises(ValueError, match="'c' and 'h' are seen together in only 2"):
        squic.prepare(with_overlap(2), missing="pairwise")
    with pytest.warns(UserWarning, match="'c' and 'h' are seen together in only 5"):
        squic.prepare(with_overlap(5), missing="pairwise")


@pytest.mark.parametrize(
    ("data", "covariates"),
    [
        (FRAME.assign(site=SITE, age=AGE), ["site", "age"]),
        (FRAME, pd.DataFrame({"site": pd.Categorical(np.arange(120) % 6), "age": AGE})[::-1]),
        (Y, {"site": list(SITE), "age": 1e9 + AGE, "again": SITE == "u"}),
        (Y, [SITE, AGE]),
        (FRAME.set_axis(np.arange(120)[::-1]), {"site": SITE, "age": AGE}),
        (Y, DESIGN),
        (sp.csc_array(Y), DESIGN.T),
        (da.from_array(Y, (4, 50)), DESIGN),
    ],
)
def test_covariates_are_regressed_out(data, covariates, context):
    prepared = squic.prepare(data, covariates=covariates)
    residuals = np.array([regressed(row, DESIGN) for row in Y])
    np.testing.assert_allclose(covariance(prepared), naive.covariance(residuals), atol=1e-6)
    assert (prepared.n_samples, prepared.degrees_of_freedom) == (120, 113)
    source = as_source(prepared, None, False, context)[0]
    np.testing.assert_allclose(source.mean, Y.mean(axis=1))
    assert source.effective_samples == 114


def test_each_variable_is_regressed_on_the_samples_that_it_has():
    gappy = GAPPY.assign(a=GAPPY.a.mask(SITE == "v"))
    expected = gappy.apply(lambda column: regressed(column.to_numpy(), DESIGN))
    prepared = squic.prepare(gappy, missing="pairwise", covariates=DESIGN)
    np.testing.assert_allclose(covariance(prepared), pairwise(expected), atol=1e-9)


def test_a_gap_in_a_covariate():
    age = np.where(np.arange(120) < 7, np.nan, AGE)
    with pytest.raises(ValueError, match="covariate 'age' has no value for sample 0"):
        squic.prepare(FRAME.assign(age=age), covariates="age")
    assert squic.prepare(Y, covariates=age, missing="drop").degrees_of_freedom == 111
    assert squic.prepare(Y, covariates=age, missing="pairwise").degrees_of_freedom == 117


def test_a_variable_that_the_covariates_explain_is_constant():
    prepared = squic.prepare(np.vstack([Y, 3 * AGE + 1]), covariates=AGE)
    assert not covariance(prepared, standardize=True)[-1].any()


@pytest.mark.filterwarnings("error")
def test_numbers_that_only_label_groups():
    codes = np.arange(120) % 15 + 100
    with pytest.warns(UserWarning, match="its 15 values differ as groups do"):
        squic.prepare(Y + 5 * np.random.default_rng(2).standard_normal((10, 115))[:, codes], covariates=codes)
    assert squic.prepare(Y + codes, covariates=codes).degrees_of_freedom == 118


@pytest.mark.parametrize("transform", [None, "ranks", "log", "clr", "log-normalize", "ordinal"])
@pytest.mark.parametrize("missing", ["drop", "pairwise"])
def test_whole_weights_are_repeats(transform, missing):
    data = np.where(GAPPY.isna().T & (np.arange(10) < 2)[:, None], np.nan, COUNTS)
    weighted = squic.prepare(data, transform, missing=missing, covariates=AGE, sample_weight=REPEATS)
    repeated = squic.prepare(
        data.repeat(REPEATS, 1), transform, missing=missing, covariates=AGE.repeat(REPEATS)
    )
    assert repr(weighted) == repr(repeated)
    np.testing.assert_allclose(covariance(weighted), covariance(repeated), atol=1e-8)
    np.testing.assert_allclose(squic.fit(weighted, 0.01).mean, squic.fit(repeated, 0.01).mean, atol=1e-12)


def test_other_weights_count_in_proportion():
    prepared = squic.prepare(FRAME.assign(w=AGE / 1e4), sample_weight="w")
    np.testing.assert_allclose(covariance(prepared), np.cov(Y, aweights=AGE, bias=True))
    assert prepared.n_samples == round(AGE.sum() ** 2 / (AGE @ AGE))


@pytest.mark.filterwarnings("ignore:.*grid")
@pytest.mark.parametrize(
    "options",
    [{"covariates": SITE}, {"sample_weight": REPEATS}, {"missing": "pairwise"}, {"transform": "ordinal"}],
)
def test_each_criterion_takes_it(options):
    data, truth = squic.datasets.tridiagonal(10, 120)
    data = np.where(GAPPY.isna().T, np.nan, data) if "missing" in options else data.round()
    prepared = squic.prepare(data, **options)
    for criterion in ("ebic", "cv"):
        chosen = squic.select(prepared, criterion, [3, 0.3], folds=2)
        assert chosen.best_index == 1
        assert squic.metrics.f1(chosen.best, truth) > 0.5


def test_folds_that_have_too_little():
    with pytest.raises(ValueError, match=r"3 samples is too small.*fewer folds"):
        squic.select(squic.prepare(GAPPY, missing="pairwise"), "cv", [1], folds=40)
    halves = [(np.arange(60), np.arange(60, 120))]
    with pytest.raises(ValueError, match="'c' has no values in one of the folds"):
        squic.select(squic.prepare(FRAME.assign(c=FRAME.c[:60]), missing="pairwise"), "cv", [1], folds=halves)


@pytest.mark.parametrize(
    "options",
    [{"transform": name} for name in ("ranks", "log", "differences", "clr", "log-normalize")]
    + [{"covariates": np.arange(1000.0), "sample_weight": np.arange(1000) % 3}],
)
def test_sparse_data_is_never_made_dense(options):
    counts = sp.random_array((3000, 1000), density=0.005, format="csr", random_state=0).ceil()
    tracemalloc.start()
    prepared = squic.prepare(counts, **options)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 2e6
    if "transform" not in options:
        expected = squic.prepare(counts[:20].toarray(), **options)
        np.testing.assert_allclose(squic.fit(prepared, 0.003).mean[:20], squic.fit(expected, 1e-5).mean)


def test_a_pickle_names_only_the_public_class():
    prepared = squic.prepare(GAPPY.assign(site=SITE), "ranks", missing="pairwise", covariates="site")
    saved = pickle.dumps(prepared)
    assert {text for _, text, _ in pickletools.genops(saved) if "squic" in str(text)[:5]} == {"squic"}
    np.testing.assert_array_equal(covariance(pickle.loads(saved)), covariance(prepared))


def test_a_second_transform_keeps_the_rest():
    first = squic.prepare(GAPPY, "differences", missing="pairwise", covariates=AGE)
    direct = squic.prepare(GAPPY.diff()[1:], "ranks", missing="pairwise", covariates=AGE[1:])
    for second in (squic.prepare(first, "ranks"), squic.normal_scores(first)):
        np.testing.assert_allclose(covariance(second), covariance(direct))


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (Y, {"transform": "sqrt"}, 'transform must be one of "ranks"'),
        (Y, {"missing": None}, "missing must be one of"),
        (GAPPY, {}, 'NaN in variable .a., sample .*missing="pairwise"'),
        (FRAME.assign(b=np.inf), {"missing": "drop"}, "infinity in variable 'b'"),
        (FRAME.assign(b=np.nan), {"missing": "drop"}, "only 0 of the 120 samples"),
        (FRAME.assign(b=np.nan), {"missing": "mean"}, "'b' has no values"),
        (FRAME, {"covariates": "site"}, "no column 'site'"),
        (Y, {"covariates": "site"}, "no column 'site'"),
        (Y, {"covariates": ["site", "age"]}, "2 rows, but Y has 120"),
        (Y, {"covariates": AGE[1:]}, "119 rows, but Y has 120"),
        (FRAME.set_axis(AGE), {"covariates": pd.Series(SITE, -AGE)}, "no row for sample"),
        (Y, {"covariates": AGE.astype(str)}, "120 categories"),
        (Y, {"covariates": np.eye(120)}, "no degrees of freedom"),
        (Y, {"sample_weight": -AGE}, "not negative"),
        (Y, {"sample_weight": 0 * AGE}, "zero for every sample"),
        (Y, {"sample_weight": SITE}, "one number for each sample"),
        (squic.Covariance(np.eye(2)), {}, "needs the samples"),
    ],
)
def test_bad_input_is_named(data, options, message):
    with pytest.raises(ValueError, match=message):
        squic.prepare(data, **options)
