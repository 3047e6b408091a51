import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import squic
from squic._fitting.fitter import open_fitter
from squic._fitting.options import Options
from squic._selection.refit import Refitter, has_core, parts_between_bridges


def ends(graph):
    return np.array(sorted(map(sorted, graph.edges)), dtype=np.intc).reshape(-1, 2).T.copy()


def deviance(Y, graph):
    with open_fitter(Y, Options(tol=1e-7)) as fitter:
        refitter = Refitter(fitter, Y.shape[1])
        return refitter.deviance(refitter.correlations(*ends(graph)))


@settings(derandomize=True, deadline=None, max_examples=40, database=None)
@given(st.integers(1, 40), st.floats(0, 2), st.integers(0, 1000))
def test_bridges_and_cores_match_networkx(p, density, seed):
    graph = nx.gnm_random_graph(p, int(density * p), seed)
    labels = parts_between_bridges(p, *ends(graph))
    cut = {frozenset(edge) for edge in graph.edges if labels[edge[0]] != labels[edge[1]]}
    assert cut == set(map(frozenset, nx.bridges(graph)))
    for degree in (1, 2, 3):
        assert has_core(p, *ends(graph), degree) == (max(nx.core_number(graph).values()) >= degree)


@pytest.mark.parametrize("common", [0, 3], ids=["weak", "strong"])
def test_the_deviance_is_that_of_a_fit_with_forced_zeros(common):
    rng = np.random.default_rng(0)
    Y = (rng.standard_normal((25, 12)) + common * rng.standard_normal(12)) * rng.uniform(0.1, 10, (25, 1))
    graph = nx.disjoint_union(nx.gnm_random_graph(15, 22, 0), nx.lollipop_graph(5, 5))
    allowed = nx.to_numpy_array(graph) + np.eye(25)
    expected = squic.fit(Y, np.where(allowed, 0, np.inf), "quic", tol=1e-7).objective
    assert deviance(Y, graph) == pytest.approx(expected, abs=1e-5)


def test_a_hub_may_have_more_neighbours_than_there_are_samples():
    rng = np.random.default_rng(0)
    Y = rng.standard_normal((21, 6)) + 3 * rng.standard_normal(6)
    S, triangles = np.cov(Y, bias=True), [[0, k, k + 1] for k in range(1, 21, 2)]
    expected = (
        21 + sum(np.linalg.slogdet(S[np.ix_(three, three)])[1] for three in triangles) - 9 * np.log(S[0, 0])
    )
    assert deviance(Y, nx.windmill_graph(10, 3)) == pytest.approx(expected)


@pytest.mark.parametrize("sizes", [[3, 1], [1] * 6], ids=["strong", "weak"])
def test_a_variable_that_is_a_sum_of_its_neighbours_has_no_refit(sizes):
    Y = np.random.default_rng(0).normal(0, sizes, (200, len(sizes))).T
    with pytest.raises(ValueError, match="singular"):
        deviance(np.vstack([Y, Y.sum(axis=0)]), nx.complete_graph(len(Y) + 1))
