import dask.array as da
import naive
import numpy as np
import pytest
import scipy.sparse as sp
from coarse_rows import coarsened
from hypothesis import given, settings
from hypothesis import strategies as st

import squic
from squic._base.pattern import Entries
from squic._covariance.screens.deterministic import largest_entry
from squic._covariance.sources import samples
from squic._covariance.sources.samples import Samples
from squic._covariance.tiles import kernels, schedule


def correlated(p, n, seed=0):
    return squic.datasets.tridiagonal(p, n, random_state=seed)[0]


def with_outliers(rng):
    Y = correlated(600, 300)
    Y[::7, 11] = 1e4 * rng.standard_normal(len(Y[::7]))
    return Y


HARD = {
    "gaussian": lambda rng: correlated(700, 500),
    "heavy tails": lambda rng: correlated(600, 200) * rng.standard_t(1.5, (600, 200)),
    "six decades": lambda rng: correlated(600, 100) * 10 ** rng.uniform(-3, 3, (600, 1)),
    "large offsets": lambda rng: correlated(600, 100) + 1e8 * rng.random((600, 1)),
    "sparse counts": lambda rng: rng.poisson(0.02 * rng.random((600, 1)), (600, 300)),
    "outliers": with_outliers,
    "signs": lambda rng: np.tile(rng.choice([-1.0, 1.0], (300, 1030)), (2, 1)),
    "two samples": lambda rng: rng.standard_normal((600, 2)),
    "many samples": lambda rng: (
        np.random.default_rng(1).random((6, 1)) * rng.random(150_000) + rng.random((6, 150_000))
    ),
}


def threshold_for(S, count):
    """Midway between two entries, so that rounding cannot decide."""
    sizes = np.unique(abs(S[np.triu_indices(len(S), 1)]))
    gaps = np.flatnonzero(np.diff(sizes) > 1e-7 * sizes[1:])
    place = gaps[max(len(gaps) - count, len(gaps) // 2)]
    return (sizes[place] + sizes[place + 1]) / 2


def assert_screened(found, S, threshold):
    expected = np.where((abs(S) > threshold) | np.eye(len(S), dtype=bool), S, 0)
    np.testing.assert_array_equal(found.toarray() != 0, expected != 0)
    np.testing.assert_allclose(found.toarray(), expected, rtol=1e-7)


@pytest.mark.parametrize("case", HARD)
def test_misses_no_entry(kernel, case, monkeypatch):
    monkeypatch.setattr(samples, "_EVER_HELD", 0)
    Y = HARD[case](np.random.default_rng(0))
    S = naive.covariance(Y)
    threshold = threshold_for(S, len(S) // 2)
    assert_screened(squic.sparse_covariance(Y, threshold), S, threshold)


@pytest.mark.parametrize("name", kernels.available_kernels())
@settings(derandomize=True, max_examples=40, deadline=None)
@given(
    rows=st.integers(1, 200), n=st.integers(1, 1200), power=st.sampled_from([0, 1, 5]), upper=st.booleans()
)
def test_a_kernel_returns_every_large_pair_and_few_others(name, rows, n, power, upper):
    rng = np.random.default_rng([rows, n])
    noise = rng.standard_normal((rows + 70, n)) + rng.standard_normal(n) * rng.uniform(-2, 2, (rows + 70, 1))
    data = np.sign(noise) * abs(noise) ** power
    left, right = data[:rows], data[:rows] if upper else data[rows:]
    product = abs(left @ right.T)
    threshold = float(np.quantile(product, 0.8))
    a, b = coarsened(left, threshold, name), coarsened(right, threshold, name)
    found = np.zeros(product.shape, dtype=bool)
    found[a.search(b, upper, product.size)] = True
    region = np.triu(np.ones_like(found), 1) if upper else np.ones_like(found)
    assert found[(product > threshold) & region].all()
    assert not found[~region].any()
    slack = np.outer(np.linalg.norm(left, axis=1), np.linalg.norm(right, axis=1))
    assert (product + 0.4 * slack >= threshold)[found].all()
    assert a.confirm(b, *np.array(np.nonzero(product > threshold), dtype=np.intc, order="C")).all()


@pytest.mark.parametrize("n", [1, 8, 20, 32, 57, 64, 500, 1100])
def test_single_pairs_get_the_verdict_of_the_search(kernel, n):
    rng = np.random.default_rng(n)
    data = rng.standard_normal((128, n)) + rng.standard_normal(n) * rng.uniform(-2, 2, (128, 1))
    threshold = float(np.median(abs(data[:64] @ data[64:].T)))
    a, b = (coarsened(half, threshold, kernel) for half in (data[:64], data[64:]))
    found = np.zeros((64, 64), dtype=bool)
    found[a.search(b, False, found.size)] = True
    confirmed = a.confirm(b, *np.indices(found.shape, dtype=np.intc).reshape(2, -1))
    assert not found.all()
    np.testing.assert_array_equal(confirmed, True if kernel == "float32" else found.ravel())


def test_a_crowded_search_gives_up(kernel):
    rows = coarsened(np.ones((40, 9)), 1.0, kernel)
    assert rows.search(rows, False, 1599) is None
    assert len(rows.search(rows, False, 1600)[0]) == 1600


def test_unknown_kernel(monkeypatch):
    monkeypatch.setenv("SQUIC_KERNEL", "neon")
    with pytest.raises(ValueError, match=r"SQUIC_KERNEL.*float32"):
        squic.sparse_covariance(correlated(5, 9), 0.1)


@pytest.mark.parametrize("options", [{"n_jobs": 1}, {"n_jobs": 3}, {"memory_limit": "6MB"}])
def test_threads_and_bands_change_nothing(options):
    Y = correlated(5000, 500)
    assert (squic.sparse_covariance(Y, 0.5, **options) != squic.sparse_covariance(Y, 0.5)).nnz == 0


@pytest.mark.parametrize("convert", [np.asfortranarray, sp.csr_array, sp.csc_matrix, np.float32, np.int16])
def test_any_layout_with_no_room_for_a_copy(convert):
    Y = np.round(3 * correlated(900, 900)).clip(0)
    S = naive.covariance(Y)
    threshold = threshold_for(S, 500)
    assert_screened(squic.sparse_covariance(convert(Y), threshold, memory_limit="12MB"), S, threshold)


@pytest.mark.parametrize(("p", "threshold", "held"), [(20, 0.9, True), (301, 0.2, True), (301, 0.9, False)])
def test_a_small_crowded_matrix_is_held_and_answers_as_before(p, threshold, held, context):
    Y = naive.factor_model(p, 50) * np.arange(1, p + 1)[:, None]
    S, source = np.corrcoef(Y), Samples.measure(Y, True, context)
    found = Entries.join(source.tiles(threshold, None, context))
    assert (context.backends["kernel"] == {"float64"}) == held
    assert_screened(found.to_matrix(source.variance), S, threshold)
    chosen, everyone = np.random.default_rng(0).permutation(p)[: p - 2], np.arange(p - 2)
    part, expected = source.subset(chosen), S[np.ix_(chosen, chosen)]
    np.testing.assert_allclose(part.block(everyone, everyone, context), expected, atol=1e-12)
    np.testing.assert_allclose(part.block(everyone[3:], everyone[:5], context), expected[3:, :5], atol=1e-12)
    np.testing.assert_allclose(
        part.entries(everyone[1:], everyone[:-1], context), expected.diagonal(1), atol=1e-12
    )


def test_a_rough_screen_computes_fewer_pairs_and_finds_the_same(context, monkeypatch):
    source, computed = Samples.measure(correlated(1100, 500), True, context), []
    products = source.products
    monkeypatch.setattr(source, "products", lambda *pairs: computed.append(len(pairs[0])) or products(*pairs))
    exact, for_exact = Entries.join(source.tiles(0.2, None, context)), sum(computed)
    np.testing.assert_array_equal(Entries.join(source.rough_tiles(0.2, context)), exact)
    assert kernels.chosen_kernel() == "float32" or sum(computed) - for_exact < for_exact / 2


def test_threshold_zero_and_standardize():
    Y = correlated(300, 20)
    np.testing.assert_allclose(
        squic.sparse_covariance(Y, 0, standardize=True).toarray(), np.corrcoef(Y), atol=1e-12
    )


@pytest.mark.parametrize("p", [1, 2, 150, 900])
def test_largest_entry(p, context):
    Y = correlated(p, 40)
    expected = abs(np.triu(naive.covariance(Y), 1)).max()
    assert largest_entry(Samples.measure(Y, False, context), context) == pytest.approx(expected)


def test_randomized_finds_only_true_entries_and_nearly_all(kernel):
    Y = correlated(4000, 500)[np.random.default_rng(0).permutation(4000)]
    exact, found = (squic.sparse_covariance(Y, 0.5, method) for method in ("deterministic", "randomized"))
    assert abs(found - exact.multiply(found != 0)).max() < 1e-12
    assert 0.99 * (exact.nnz - 4000) <= found.nnz - 4000 <= exact.nnz - 4000
    assert (found != squic.sparse_covariance(Y, 0.5, "randomized", n_jobs=1)).nnz == 0


@pytest.mark.parametrize("made_for", ["vnni", "avx512", "avx2"])
@pytest.mark.parametrize("oldest", [False, True])
def test_rows_made_for_a_kernel_that_this_processor_lacks(made_for, oldest, monkeypatch):
    left = [] if oldest else [name for name in kernels._int8.supported() if name == "avx2"]
    monkeypatch.setattr(kernels._int8, "supported", lambda: left)
    monkeypatch.setattr(schedule, "chosen_kernel", lambda: made_for)
    Y = correlated(700, 100)
    assert_screened(squic.sparse_covariance(Y, 0.6), naive.covariance(Y), 0.6)


def test_too_few_samples_to_compress():
    fit = squic.fit(naive.factor_model(600, 12, strength=0), 0.85, "baa")
    assert (fit.backends["covariance"], fit.recall) == ("randomized, l = 1", 1.0)


@pytest.mark.parametrize("wrap", [np.ma.asarray, da.from_array])
def test_a_masked_covariance_is_refused(wrap):
    with pytest.raises(ValueError, match=r"masked entries, the first at \(0, 1\)"):
        squic.Covariance(wrap(np.ma.masked_equal(np.eye(3), 0)))


def test_bad_arguments():
    Y = correlated(5, 9)
    with pytest.raises(ValueError, match="threshold"):
        squic.sparse_covariance(Y, -1)
    with pytest.raises(ValueError, match="deterministic"):
        squic.sparse_covariance(Y, 1, "fast")
