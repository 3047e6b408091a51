"""What `network` takes, what it returns, and what it refuses."""

import pickle
import tracemalloc
from dataclasses import replace

import dask.array
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from matplotlib.figure import Figure
from scipy import stats
from shared_data import data_file

import squic

pytestmark = pytest.mark.filterwarnings("ignore:.*(serially|copy|sum of)")
COLUMNS = ["source", "target", "partial_correlation", "standard_error", "p_value", "q_value"]


def assert_sound(result):
    precision, edges = result.precision, result.edges()
    assert not (precision - precision.T).count_nonzero()
    assert precision.nnz == precision.count_nonzero() == precision.shape[0] + 2 * len(edges)
    np.linalg.cholesky(precision.toarray())
    assert list(edges) == COLUMNS and np.isfinite(edges[COLUMNS[2:]]).all(axis=None)
    assert (
        (edges.p_value <= edges.q_value) & (edges.q_value <= result.fdr) & (edges.standard_error > 0)
    ).all()


def assert_same(one, other, rtol=1e-4):
    ordered = [result.edges().sort_values(["source", "target"], ignore_index=True) for result in (one, other)]
    assert len(ordered[0])
    pd.testing.assert_frame_equal(*(edges[COLUMNS[:4]] for edges in ordered), rtol=rtol, atol=0)


def test_a_pair_gets_the_classical_test(chain):
    Y = chain(2, 400, 0.2) * [[1], [30]]
    result, classical = squic.network(Y, ranks=False), stats.pearsonr(*Y)
    (edge,) = result.edges().itertuples()
    assert edge.partial_correlation == pytest.approx(classical.statistic, rel=1e-2)
    assert edge.standard_error == pytest.approx((1 - classical.statistic**2) / 20, rel=1e-2)
    assert np.log(edge.p_value) == pytest.approx(np.log(classical.pvalue), rel=0.03)
    np.testing.assert_allclose(result.precision.toarray(), np.linalg.inv(np.cov(Y)), rtol=1e-2)


def test_each_edge_keeps_its_own_test():
    rng, strengths = np.random.default_rng(0), np.array([0.25, 2, 0.6, 1.1])[:, None]
    first = rng.normal(size=(4, 500))
    edges = squic.network(np.vstack([first, strengths * first + rng.normal(size=(4, 500))]), 0.001).edges()
    assert edges.source.tolist() == [1, 3, 2, 0]
    assert edges.p_value.is_monotonic_increasing and edges.standard_error.is_monotonic_increasing


def test_wide_real_data_gives_a_definite_matrix():
    assert_sound(result := squic.network(np.load(data_file("riboflavin.npz"))["Y"][:900]))
    assert len(result.edges()) > 300


@pytest.mark.parametrize("ranks", [True, False])
def test_constants_copies_and_totals(chain, pairs, ranks):
    Y = chain(30, 300)
    result = squic.network(
        np.vstack([Y, np.full(300, 0.1), Y[3], -Y[3], Y[10:20:3].sum(axis=0)]), ranks=ranks
    )
    assert_sound(result)
    found = pairs(result)
    assert {(3, 31), (3, 32), (10, 33), (13, 33), (25, 26)} <= found and not any(30 in pair for pair in found)


@pytest.mark.filterwarnings("ignore:no edge")
@pytest.mark.parametrize("shape", [(1, 2), (1, 50), (2, 2), (3, 3), (40, 2), (40, 4), (12, 9), (200, 6)])
def test_tiny_tables(chain, shape):
    for Y in (chain(*shape, 0.99), np.ones(shape)):
        assert_sound(squic.network(Y))


def test_misleading_input_warns(chain):
    with pytest.warns(UserWarning, match="serially correlated.*prewhiten"):
        squic.network(chain(120, 40, 0.8).T)
    with pytest.warns(UserWarning, match="variable 6 is a sum"):
        squic.network(np.vstack([Y := chain(6, 100), Y.sum(axis=0)]))


def test_a_network_is_drawn(chain):
    result = squic.network(chain(8, 300))
    for draw in (squic.plot.network, squic.plot.sparsity):
        assert draw(result, ax=Figure().add_subplot()).has_data()


def test_an_empty_graph_from_too_few_samples_warns(chain):
    with pytest.warns(UserWarning, match="with 4 samples hardly any"):
        squic.network(chain(30, 4))


def test_every_container_gives_the_same_graph(chain, tmp_path):
    Y = np.maximum(chain(40, 200), 0)
    np.save(tmp_path / "Y.npy", Y)
    expected, kept = squic.network(Y), Y.copy()
    mapped = np.load(tmp_path / "Y.npy", mmap_mode="r")
    for given in (sp.csr_array(Y), sp.csc_matrix(Y), mapped, dask.array.from_array(Y, (7, 90)), np.exp(Y)):
        assert_same(squic.network(given), expected)
    assert_same(squic.network(Y.T, rowvar=False), expected)
    named = squic.network(pd.DataFrame(Y.T).add_prefix("v"))
    assert named.edges().source.tolist() == [f"v{k}" for k in expected.edges().source]
    np.testing.assert_array_equal(Y, kept)


@pytest.mark.parametrize(("p", "n"), [(30, 400), (150, 60)])
def test_a_covariance_gives_the_edges_of_its_samples(chain, p, n):
    Y = chain(p, n, 0.85) * np.arange(1, p + 1)[:, None]
    ours, theirs = squic.network(squic.Covariance(np.cov(Y, bias=True), n)), squic.network(Y, ranks=False)
    assert ours.n_samples == n and len(ours.edges()) >= p - 3
    assert abs(ours.precision - theirs.precision).sum() < 0.03 * abs(theirs.precision).sum()


def test_an_indefinite_covariance_warns():
    with pytest.warns(UserWarning, match="not positive semidefinite"):
        assert_sound(squic.network(squic.Covariance([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]], 50)))


def test_whole_weights_are_repeated_samples(chain):
    Y, weights = chain(15, 150), np.random.default_rng(0).integers(1, 4, 150)
    assert_same(
        squic.network(squic.prepare(Y, sample_weight=weights)), squic.network(Y.repeat(weights, 1)), 1e-3
    )


@pytest.mark.parametrize("gaps", [False, True])
def test_threads_do_not_change_the_answer(chain, gaps):
    rng = np.random.default_rng(0)
    Y = chain(60, 200) if gaps else chain(2500, 100)
    Y += rng.normal(size=(len(Y), 1)) * rng.normal(size=Y.shape[1])
    Y = squic.prepare(np.where(rng.random(Y.shape) < 0.1, np.nan, Y), missing="pairwise") if gaps else Y
    one, three = squic.network(Y, n_jobs=1), squic.network(Y, n_jobs=3)
    assert one.n_factors == 1
    pd.testing.assert_frame_equal(one.edges(), three.edges(), check_exact=True)


def test_data_larger_than_the_memory_limit(chain):
    Y = chain(2000, 1300, 0.4)
    tracemalloc.start()  # which does not count the pages of the temporary files
    result = squic.network(Y, memory_limit="20MB")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6 and 1999 <= len(result.edges()) < 2080
    with pytest.raises(MemoryError, match="memory"):
        squic.network(Y, memory_limit="1MB")


def test_a_screen_that_may_miss(chain, pairs):
    Y = chain(1500, 200, 0.8)
    assert len(pairs(squic.network(Y, recall=0.99)) ^ pairs(squic.network(Y))) <= 15


def test_progress_is_shown(chain, capsys):
    squic.network(chain(200, 100), progress=True)
    assert "screen" in capsys.readouterr().err


def test_a_network_is_saved_exported_and_scored(chain, tmp_path):
    result = squic.network(pd.DataFrame(chain(8, 300).T, columns=list("abcdefgh")), 0.01, factors=0)
    result.save(tmp_path / "net.npz")
    for again in (squic.load(tmp_path / "net.npz"), pickle.loads(pickle.dumps(result))):
        assert repr(again) == "Network(variables=8, edges=7, fdr=0.01, n_factors=0, n_samples=300)"
        pd.testing.assert_frame_equal(again.edges(), result.edges(), check_exact=True)
    squic.export(result, tmp_path / "edges.csv")
    assert list(pd.read_csv(tmp_path / "edges.csv")) == COLUMNS
    assert set(result.to_networkx().edges["a", "b"]) == {*COLUMNS[2:], "weight"}
    assert squic.metrics.f1(result, sp.diags_array([1.0, 3, 1], offsets=[-1, 0, 1], shape=(8, 8))) == 1

    replace(result, _tests=result._tests[:, 1:]).save(tmp_path / "net.npz")
    with pytest.raises(ValueError, match="damaged"):
        squic.load(tmp_path / "net.npz")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"fdr": 0}, "fdr is a share"),
        ({"fdr": 5}, "fdr is a share"),
        ({"fdr": "0.05"}, "fdr must be a number"),
        ({"factors": -1}, "factors must be"),
        ({"factors": "many"}, '"auto" or a count'),
        ({"factors": 5}, "room for at most 4"),
        ({"ranks": "no"}, "True or False"),
        ({"recall": 2}, "recall"),
    ],
)
def test_bad_options(chain, options, words):
    with pytest.raises(ValueError, match=words):
        squic.network(chain(5, 50), **options)


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (np.nan, "NaN in variable 2, sample 7.*pairwise"),
        (np.inf, "infinity"),
        (1e200, "variable 2 are too large"),
    ],
)
def test_bad_values(chain, value, words):
    Y = chain(5, 50)
    Y[2, 7] = value
    with pytest.raises(ValueError, match=words):
        squic.network(Y, ranks=False)


def test_a_covariance_needs_its_samples():
    with pytest.raises(ValueError, match="n_samples"):
        squic.network(squic.Covariance(np.eye(3)))
