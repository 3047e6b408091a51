import numpy as np
import pytest

import squic

Y, TRUTH = squic.datasets.tridiagonal(20, 300)
QUICK = {"folds": 2, "subsamples": 3, "n_jobs": 1}
CRITERIA = ["ebic", "cv", "stars"]


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("criterion", CRITERIA)
def test_the_default_grid_brackets_the_optimum(criterion):
    selection = squic.select(Y, criterion, **QUICK)
    assert selection.best.lam == selection.lams[selection.best_index]
    assert selection.n_edges[selection.best_index] == len(selection.best.edges())
    assert len(selection.lams) == len(selection.scores) == len(selection.n_edges)
    assert squic.metrics.recall(selection.best, TRUTH) > 0.7
    assert repr(selection).startswith(f"Selection(criterion='{criterion}'")


@pytest.mark.filterwarnings("ignore:the best lam")
@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("variant", ["aab", "aba", "bbb", "quic", "bigquic"])
def test_neither_the_variant_nor_the_order_changes_the_scores(criterion, variant):
    expected = squic.select(Y[:10], criterion, [0.7, 0.4, 0.1], **QUICK)
    selection = squic.select(Y[:10], criterion, [0.4, 0.1, 0.7], variant=variant, **QUICK)
    assert selection.lams.tolist() == [0.4, 0.1, 0.7]
    assert selection.scores == pytest.approx(expected.scores[[1, 2, 0]], rel=1e-4)
    assert selection.best.lam == expected.best.lam == selection.lams[selection.best_index]
    assert selection.best.variant == variant


@pytest.mark.parametrize("criterion", CRITERIA)
def test_an_optimum_at_either_edge_warns(criterion):
    with pytest.warns(UserWarning, match="edge of the grid, and a smaller"):
        squic.select(Y, criterion, [0.9, 0.7], instability=0.2, **QUICK)
    with pytest.warns(UserWarning, match="edge of the grid, and a larger"):
        squic.select(Y, criterion, [0.02, 0.005], **QUICK)


def test_the_warning_says_why_the_default_grid_ended():
    with pytest.warns(UserWarning, match="edge of the grid.*too dense"):
        squic.select(Y, max_edges=3)


def test_noise_gets_the_empty_graph():
    with pytest.warns(UserWarning, match="sparsest graph"):
        assert squic.select(np.random.default_rng(0).standard_normal((20, 300))).best.precision.nnz == 20


@pytest.mark.filterwarnings("ignore:the best lam")
def test_input_that_would_mislead_warns():
    with pytest.warns(UserWarning, match="serial"):
        squic.select(Y.cumsum(axis=1), lams=[0.9], standardize=True)
    with pytest.warns(UserWarning, match="variable 20"):
        squic.select(np.vstack([Y, Y[:5].sum(axis=0)]), lams=[0.9])


def test_prior_knowledge_reaches_the_chosen_fit():
    best = squic.select(Y, zeros=[(3, 4)], entries={(0, 19): 0}).best
    assert best.precision[3, 4] == 0 != best.precision[0, 19]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"criterion": "aic"}, "criterion must be"),
        ({"criterion": [0.5, 0.3]}, "criterion must be"),
        ({"refit": "no"}, "refit must be"),
        ({"gamma": -1}, "gamma"),
        ({"criterion": "cv", "folds": 1}, "folds must be an integer"),
        ({"criterion": "cv", "folds": 301}, "more than the 300 samples"),
        ({"criterion": "cv", "folds": None}, "folds must be a number"),
        ({"criterion": "cv", "folds": []}, "one or more"),
        ({"criterion": "cv", "folds": [([0, 1], [300])]}, "among the 300 samples"),
        ({"criterion": "cv", "folds": [([0], [1])]}, "at least 2 samples"),
        ({"groups": np.arange(300)}, "EBIC takes the samples to be independent"),
        ({"criterion": "cv", "groups": [0, 1]}, "each of the 300 samples"),
        ({"criterion": "cv", "groups": [None] + [1] * 299}, "no label for sample 0"),
        ({"criterion": "cv", "groups": np.arange(300) % 3}, "more than the 3 groups"),
        ({"criterion": "cv", "groups": np.arange(300), "folds": [([0, 1], [2])]}, "no effect"),
        ({"criterion": "stars", "groups": ["a"] * 300}, "at least 2 different"),
        ({"criterion": "stars", "subsamples": 1}, "subsamples"),
        ({"criterion": "stars", "instability": 0.5}, "below 0.5"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        squic.select(Y, **arguments)
