import warnings

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import squic
from squic._base.pattern import Entries
from squic._fitting.fitter import open_fitter
from squic._fitting.options import Options
from squic._selection.ebic import Ebic
from squic._selection.refit import _completion, completion
from squic._selection.refit.atoms import Decomposition
from squic._selection.refit.refitter import Refitter, has_core


def ends(graph):
    return np.array(sorted(map(sorted, graph.edges)), dtype=np.intc).reshape(-1, 2).T.copy()


def deviance(Y, graph):
    with open_fitter(Y, Options(tol=1e-7)) as fitter:
        refitter = Refitter(fitter, Y.shape[1])
        return refitter.deviance(refitter.correlations(*ends(graph))).value


@settings(derandomize=True, deadline=None, max_examples=40, database=None)
@given(st.integers(2, 40), st.floats(0.5, 2), st.integers(0, 1000))
def test_atoms_share_only_cliques_and_cores_match_networkx(p, density, seed):
    graph = nx.gnm_random_graph(p, int(density * p), seed)
    split = Decomposition(p, Entries(*ends(graph), np.ones(len(graph.edges))))
    own = len(split.simplicial)
    for atom in split.atoms():
        among = nx.to_numpy_array(graph, atom.variables.tolist())
        assert np.array_equal(np.nonzero(among), [atom.rows, atom.indices])
        assert np.array_equal(atom.indices[atom.mirror], atom.rows)
        assert among[: atom.shared, : atom.shared].sum() == atom.shared * (atom.shared - 1)
        assert nx.is_biconnected(graph.subgraph(atom.variables.tolist()))
        own += len(atom.variables) - atom.shared
    assert own == p
    assert (len(split.simplicial) == p) == nx.is_chordal(graph)
    for degree in (1, 2, 3):
        assert has_core(p, *ends(graph), degree) == (max(nx.core_number(graph).values()) >= degree)


def proportional_scaling(S, graph):
    """The deviance by iterative proportional scaling over the cliques."""
    W, blocks = np.diag(S.diagonal()), list(nx.find_cliques(graph))
    while max(abs(S - W)[np.ix_(clique, clique)].max() for clique in blocks) > 1e-5:
        for clique in blocks:
            slope = np.linalg.solve(W[np.ix_(clique, clique)], W[clique])
            W += slope.T @ (S - W)[np.ix_(clique, clique)] @ slope
    return len(S) + np.linalg.slogdet(W)[1]


def without(graph, *edges):
    graph.remove_edges_from(edges)
    return graph


@pytest.mark.parametrize(
    "graph",
    [
        nx.power(nx.path_graph(20), 3),
        without(nx.power(nx.path_graph(30), 3), (5, 6), (20, 21)),
        nx.circular_ladder_graph(10),
        nx.ladder_graph(70),
        nx.wheel_graph(45),
        without(nx.complete_graph(70), (0, 1), (2, 3)),
        nx.compose(nx.complete_graph(66), nx.complete_graph(range(1, 67))),
    ],
    ids=["chordal", "holes", "one atom", "many tiny atoms", "hub", "dense", "large separator"],
)
def test_the_deviance_matches_proportional_scaling(graph):
    rng = np.random.default_rng(0)
    Y = rng.standard_normal((len(graph), 200)) + rng.standard_normal(200)
    assert deviance(Y, graph) == pytest.approx(proportional_scaling(np.cov(Y, bias=True), graph), abs=1e-5)


def test_every_route_copes_with_neighbours_that_earlier_rows_misjudge(monkeypatch):
    rng = np.random.default_rng(0)
    Y = rng.standard_normal((24, 3)) @ rng.standard_normal((3, 15)) + 0.5 * rng.standard_normal((24, 15))
    graph = nx.gnm_random_graph(24, 70, 0)
    monkeypatch.setattr(completion._Completion, "start_from", None)
    monkeypatch.setattr(completion, "_MISFITS", 1)
    built = deviance(Y, graph)
    monkeypatch.undo()
    monkeypatch.setattr(completion._Completion, "build", lambda self: False)
    assert deviance(Y, graph) == pytest.approx(built, abs=1e-5)
    monkeypatch.setattr(completion, "LARGE", 0)
    assert deviance(Y, graph) == pytest.approx(built, abs=1e-5)
    monkeypatch.setattr(Refitter, "_suits_completion", lambda self, atom: False)
    assert deviance(Y, graph) == pytest.approx(built, abs=1e-5)


def test_tiny_atoms_that_share_variables_can_start_from_s(monkeypatch):
    Y, graph = np.random.default_rng(0).standard_normal((40, 8)), nx.ladder_graph(20)
    built = deviance(Y, graph)
    monkeypatch.setattr(completion._Completion, "build", lambda self: False)
    assert deviance(Y, graph) == pytest.approx(built, abs=1e-4)


@pytest.mark.parametrize("failing", [None, 3, 4])
def test_refits_in_pairs_give_the_selection_of_single_ones(failing, monkeypatch):
    Y, strides, score = squic.datasets.lattice(20, 300)[0], [], Ebic.score
    edges = -1 if failing is None else squic.select(Y, gamma=0, standardize=True).n_edges[failing]
    monkeypatch.setattr("squic._selection.refit.refitter.has_core", lambda p, rows, *_: len(rows) == edges)
    monkeypatch.setattr(completion, "LARGE", 8)
    monkeypatch.setattr(Ebic, "score", lambda *given: strides.append(len(given[2])) or score(*given))
    with warnings.catch_warnings(action="ignore"):
        paired = squic.select(Y, gamma=0, standardize=True, n_jobs=2)
        assert max(strides) == 2
        monkeypatch.setattr(Refitter, "can_share", lambda self, ways: False)
        single = squic.select(Y, gamma=0, standardize=True, n_jobs=1)
    np.testing.assert_array_equal(paired.scores, single.scores)
    assert np.flatnonzero(np.isinf(paired.scores)).tolist() == [len(paired.scores) - 1] * (
        failing is not None
    )


@pytest.mark.parametrize("dense", [True, False])
def test_a_rough_deviance_is_within_its_slack_and_a_close_call_is_settled_precisely(monkeypatch, dense):
    Y, graph = squic.datasets.lattice(9, 100)[0], nx.convert_node_labels_to_integers(nx.grid_2d_graph(9, 9))
    exact = deviance(Y, graph)
    monkeypatch.setattr(completion, "LARGE", 50)
    monkeypatch.setattr(Refitter, "_suits_completion", lambda self, atom: dense)
    with open_fitter(Y, Options()) as fitter:
        refitter = Refitter(fitter, 100)
        value, slack = refitter.deviance(refitter.correlations(*ends(graph)), rough=True)
        assert -1e-5 < value - exact <= slack == pytest.approx(144 * 3e-4, rel=0.1)
        fits = squic.path(Y, [0.4, 0.39], standardize=True)
        ebic = Ebic(fitter, 0, True)
        ebic.edge_cost = 0
        ebic.edge_cost = (ebic.score_of(fits[0]) - ebic.score_of(fits[1]) + 1e-3) / np.diff(
            [len(fit.edges()) for fit in fits]
        )[0]
        assert np.diff(ebic.score([], fits)) == pytest.approx(1e-3, rel=1e-3)


def test_rounding_does_not_hide_that_a_large_atom_is_singular(monkeypatch):
    monkeypatch.setattr(completion, "LARGE", 0)
    Y, graph = np.random.default_rng(0).standard_normal((12, 100)), nx.complete_graph(12)
    Y[0] = Y[1] + Y[2]
    with open_fitter(Y, Options()) as fitter, pytest.raises(ValueError, match="singular"):
        refitter = Refitter(fitter, 100)
        refitter.deviance(
            refitter.correlations(*ends(without(graph, (0, 5), (1, 6), (2, 7), (3, 4)))), rough=True
        )


def test_the_distance_kernel_matches_dense_products():
    rng = np.random.default_rng(0)
    W, theta = (
        np.corrcoef(rng.standard_normal((37, 50))),
        sp.random_array((37, 37), density=0.1, random_state=rng),
    )
    theta = sp.csr_array(sp.triu(theta, 1) + sp.triu(theta, 1).T)
    theta = sp.csr_array(theta + sp.diags_array(rng.random(37)))
    error, padded = theta @ W - np.eye(37), completion.padded_zeros(37, float)
    padded[:37, :37], graph = W, (theta.indptr.astype(np.intc), theta.indices.astype(np.intc))
    found = _completion.squared_distance(padded, *graph, theta.data, 1, lambda: None)
    assert found == pytest.approx(np.trace(error @ error))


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
