import pickle

import naive
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import squic

Y, TRUTH = squic.datasets.tridiagonal(700, 200)
FRAME = pd.DataFrame(Y.T, columns=[f"v{k}" for k in range(700)])


@pytest.fixture(scope="module", params=["auto", "aba", "aab", "quic"])
def fit(request):
    return squic.fit(FRAME, 0.5, request.param)


def test_matrices(fit):
    for matrix in (fit.precision, fit.covariance):
        assert isinstance(matrix, sp.csr_array)
        assert matrix.data.all()
        assert (matrix != matrix.T).nnz == 0
    np.testing.assert_allclose(fit.covariance.toarray(), np.linalg.inv(fit.precision.toarray()), atol=3e-5)
    assert fit.logdet == pytest.approx(np.linalg.slogdet(fit.precision.toarray())[1], abs=1e-6)
    naive.assert_optimal(Y, 0.5, fit)


def test_history_and_timings(fit):
    last = fit.history[-1]
    assert (last["iteration"], last["residual"]) == (fit.n_iter, fit.residual)
    assert last["objective"] == pytest.approx(fit.objective)
    objectives = fit.history["objective"]
    if fit.backends.get("direction") == "block descent":
        assert np.isnan(objectives[:-1]).all()
    else:
        assert (np.diff(objectives) < 0).all()
    assert set(fit.timings) == {"covariance", "factor", "inverse", "direction", "total"}
    assert 0 < min(fit.timings.values()) < fit.timings["total"]


@pytest.mark.filterwarnings("ignore::squic.ConvergenceWarning")
@pytest.mark.parametrize("variant", ["auto", "abb", "quic"])
def test_each_newton_step_lowers_the_true_objective(variant, monkeypatch):
    monkeypatch.setattr("squic._solver.routing.auto._sparse_wins", lambda *_: True)  # to take Newton steps
    Y = squic.datasets.tridiagonal(1100 if variant == "auto" else 200, 400)[0]
    history, S = squic.fit(Y, 0.4, variant).history["objective"], naive.covariance(Y)
    iterates = [squic.fit(Y, 0.4, variant, max_iter=steps).precision for steps in range(len(history) + 1)]
    true = np.array([naive.objective(S, 0.4, theta) for theta in iterates])
    assert len(history) > 2
    assert (np.diff(true) < 0).all()
    np.testing.assert_allclose(history, true[1:], rtol=1e-7)


def test_edges_and_graph(fit):
    edges, partial, graph = fit.edges(), fit.partial_correlations(), fit.to_networkx()
    assert list(edges.columns) == ["source", "target", "precision", "partial_correlation"]
    assert edges["partial_correlation"].abs().is_monotonic_decreasing
    assert len(edges) == graph.number_of_edges() == (fit.precision.nnz - 700) // 2
    source, target, value, strength = edges.iloc[0]
    i, j = int(source[1:]), int(target[1:])
    assert value == fit.precision[i, j] == graph.edges[source, target]["precision"]
    assert (
        strength
        == partial[i, j]
        == pytest.approx(-value / np.sqrt(fit.precision[i, i] * fit.precision[j, j]))
    )
    assert list(graph) == fit.names


def test_repr_and_pickle(fit):
    assert repr(pickle.loads(pickle.dumps(fit))) == repr(fit)
    assert repr(fit).startswith("Fit(variables=700, edges=")


def test_compare_variants():
    table = squic.compare_variants(Y, 0.5, truth=TRUTH)
    assert tuple(table["variant"]) == squic.VARIANTS
    assert table["converged"].all()
    assert (table["f1"] > 0.9).all()
    np.testing.assert_allclose(table["objective"], table["objective"].min(), rtol=1e-4)


def test_compare_variants_goes_on_past_one_that_does_not_fit():
    with pytest.warns(UserWarning, match="quic did not run"):
        table = squic.compare_variants(Y, 0.35, ["quic", "auto"], memory_limit="10MB")
    assert table["converged"].tolist() == [False, True]


def test_edges_tell_apart_variables_that_share_a_name():
    Y = squic.datasets.tridiagonal(4, 2000)[0]
    fit = squic.fit(pd.DataFrame(Y.T, columns=["g", "h", "g", "g.1"]), 0.4)
    with pytest.warns(UserWarning, match="share a name, and appear as 'g.2'"):
        edges = fit.edges()
    assert set(zip(edges.source, edges.target, strict=True)) == {("g", "h"), ("h", "g.2"), ("g.2", "g.1")}
