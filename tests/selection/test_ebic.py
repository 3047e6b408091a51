import tracemalloc

import numpy as np
import pandas as pd
import pytest
from shared_data import data_file

import squic

Y, TRUTH = squic.datasets.tridiagonal(15, 120)
S = np.cov(Y, bias=True)
LAMS = [0.7, 0.4, 0.25, 0.1]


def ebic(theta, edges, gamma):
    deviance = (S * theta).sum() - np.linalg.slogdet(theta)[1]
    return 120 * deviance + edges * (np.log(120) + 4 * gamma * np.log(15))


def maximum_likelihood(graph):
    """By iterative proportional scaling over the edges and the diagonal."""
    theta = np.eye(len(S))
    for _ in range(40):
        for pair in np.argwhere(np.triu(graph)):
            block = np.ix_(*[np.unique(pair)] * 2)
            theta[block] += np.linalg.inv(S[block]) - np.linalg.inv(np.linalg.inv(theta)[block])
    return theta


@pytest.mark.parametrize(("refit", "gamma"), [(True, 0.5), (False, 0.5), (False, 1)])
@pytest.mark.filterwarnings("ignore:the best lam")
def test_scores_follow_the_definition(refit, gamma):
    selection = squic.select(Y, "ebic", LAMS, refit, gamma=gamma, tol=1e-7)
    for lam, score, edges in zip(LAMS, selection.scores, selection.n_edges, strict=True):
        theta = squic.fit(Y, lam, tol=1e-7).precision.toarray()
        assert edges == np.count_nonzero(np.triu(theta, 1))
        assert score == pytest.approx(ebic(maximum_likelihood(theta != 0) if refit else theta, edges, gamma))


def test_the_refit_finds_the_true_graph_where_the_shrunk_score_does_not():
    Y, truth = squic.datasets.tridiagonal(500)
    assert squic.metrics.f1(squic.select(Y).best, truth) >= 0.995
    assert squic.metrics.f1(squic.select(Y, refit=False).best, truth) < 0.9


def test_many_variables_need_no_dense_matrix():
    Y, truth = squic.datasets.tridiagonal(3000)
    tracemalloc.start()
    try:
        selection = squic.select(Y, lams=[0.7, 0.55, 0.45, 0.35], memory_limit="35MB")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert squic.metrics.f1(selection.best, truth) >= 0.95
    assert peak < 4 * 3000**2


@pytest.mark.filterwarnings("ignore:the best lam.*is at the edge of the grid,")
@pytest.mark.parametrize("standardize", [True, False])
def test_every_graph_of_a_tall_table_has_a_refit(standardize):
    selection = squic.select(pd.read_csv(data_file("sachs.csv")), standardize=standardize)
    assert np.isfinite(selection.scores).all()
    assert selection.n_edges[selection.best_index] > 10


@pytest.mark.filterwarnings("ignore:the best lam, ")
def test_a_clique_larger_than_n_has_no_refit():
    rng = np.random.default_rng(0)
    few = rng.standard_normal(6) + 0.1 * rng.standard_normal((12, 6))
    with pytest.warns(UserWarning, match="clique.*6 samples"):
        selection = squic.select(few, lams=[1.5, 0.5], standardize=True)
    assert selection.n_edges.tolist() == [0, 66]
    assert np.isinf(selection.scores).tolist() == [False, True]
    with pytest.raises(ValueError, match=r"no graph on the grid.*refit=False"):
        squic.select(few, lams=[0.5], standardize=True)
    assert np.isfinite(squic.select(few, lams=[1.5, 0.5], refit=False, standardize=True).scores).all()


@pytest.mark.filterwarnings("ignore:the best lam")
@pytest.mark.parametrize(
    ("correlation", "options"), [(0.99, {}), (0.999, {"diagonal": 0}), (0.99, {"entries": {(90, 91): 0}})]
)
def test_variables_that_all_join_between_two_steps_still_get_edges(correlation, options):
    rng = np.random.default_rng(0)
    wide = rng.standard_normal((100, 20))
    wide[:30] = np.sqrt(correlation) * rng.standard_normal(20) + np.sqrt(1 - correlation) * wide[:30]
    selection = squic.select(wide, standardize=True, **options)
    assert np.isfinite(selection.scores[selection.best_index])
    assert (np.diff(selection.lams) < 0).all()
    assert selection.n_edges[selection.best_index] >= 10
    assert selection.best.edges().query("source != 90").target.max() < 30


@pytest.mark.filterwarnings("ignore:the best lam")
@pytest.mark.parametrize("lams", [None, [1.0, 0.5]])
def test_a_graph_without_a_refit_is_chosen_over_an_empty_one_that_it_plainly_beats(lams):
    tied = squic.Covariance(0.9 + 0.1 * np.eye(12), n_samples=8)
    with pytest.warns(UserWarning, match="the chosen graph has no unpenalised refit"):
        assert len(squic.select(tied, lams=lams).best.edges()) == 66
    noise = np.random.default_rng(1).standard_normal((40, 12))
    selection = squic.select(noise, lams=[1.0, 0.01], gamma=1, standardize=True)
    assert (selection.best_index, selection.scores[1]) == (0, np.inf)


def test_a_copy_of_a_variable_is_named_and_left_out_of_the_score():
    table = pd.DataFrame(Y.T).add_prefix("v").assign(twin=-2 * Y[3])
    with pytest.warns(UserWarning, match="'twin'.*'v3'|'v3'.*'twin'"):
        best = squic.select(table, standardize=True).best
    assert squic.metrics.f1(best.precision[:15, :15], TRUTH) > 0.9


def test_a_constant_variable_changes_no_choice():
    with_constant = squic.select(np.vstack([Y, np.ones(120)]), lams=LAMS, gamma=0)
    assert np.diff(with_constant.scores) == pytest.approx(np.diff(squic.select(Y, lams=LAMS, gamma=0).scores))


def test_a_covariance_serves_if_it_has_its_number_of_samples():
    given = squic.select(squic.Covariance(S, 120), lams=LAMS)
    assert given.scores == pytest.approx(squic.select(Y, lams=LAMS).scores)
    with pytest.raises(ValueError, match="n_samples=n"):
        squic.select(squic.Covariance(S))
