import inspect
import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import sklearn
from shared_data import data_file, standardised
from sklearn.covariance import GraphicalLasso, GraphicalLassoCV
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import squic
from squic import SQUIC, SQUICCV

X = squic.datasets.tridiagonal(12, 80)[0].T + 0.3
TIGHT = {"tol": 1e-8, "enet_tol": 1e-10, "max_iter": 1000}


@pytest.mark.filterwarnings("ignore:the best alpha", "ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize("estimator", [SQUIC(), SQUICCV(alphas=[0.3, 0.03], cv=2)], ids=["SQUIC", "SQUICCV"])
def test_scikit_learns_checks(estimator, monkeypatch):
    with monkeypatch.context() as importing:
        importing.setenv("SCIPY_ARRAY_API", "1")  # or scikit-learn 1.6 fails here, beside array-api-compat
        from sklearn.utils.estimator_checks import check_estimator
    assert "failed" not in {check["status"] for check in check_estimator(estimator)}


def test_matches_scikit_learn_on_stocks():
    stocks = standardised("sp500")[:60].T
    ours, theirs = SQUIC(0.1).fit(stocks), GraphicalLasso(0.1, **TIGHT).fit(stocks)
    assert abs(ours.precision_ - theirs.precision_).max() < 1e-3
    assert abs(ours.covariance_ - theirs.covariance_).max() < 1e-3


@pytest.mark.parametrize("name", ["sachs", "golub"])
def test_converges_on_ill_conditioned_data(name):
    if name == "sachs":
        data = pd.read_csv(data_file("sachs.csv")).to_numpy()
    else:
        data = np.load(data_file("golub.npz"))["Y"][:60].T.astype(float)
    model = SQUIC(0.01).fit(data)
    theta, W = model.precision_, model.covariance_
    gradient, penalty = np.cov(data.T, bias=True) - W, 0.01 * (1 - np.eye(len(W)))
    violation = np.where(theta == 0, abs(gradient) - penalty, abs(gradient + penalty * np.sign(theta)))
    assert model.result_.converged
    assert (violation / np.sqrt(np.outer(W.diagonal(), W.diagonal()))).max() < 1e-4


@pytest.mark.parametrize("arguments", [{}, {"assume_centered": True}, {"alpha": 0}])
def test_methods_match_scikit_learn(arguments):
    arguments = {"alpha": 0.1} | TIGHT | arguments
    ours, theirs = (kind(**arguments).fit(X[:60]) for kind in (SQUIC, GraphicalLasso))
    assert np.allclose(ours.location_, theirs.location_)
    assert np.allclose(ours.get_precision(), theirs.get_precision(), atol=1e-6)
    assert np.allclose(ours.mahalanobis(X[60:]), theirs.mahalanobis(X[60:]))
    assert ours.score(X[60:]) == pytest.approx(theirs.score(X[60:]))
    assert ours.error_norm(theirs.covariance_) < 1e-10
    assert ours.result_.n_samples == 60


def test_precomputed_and_sparse_input_give_the_same_answer():
    expected = SQUIC(0.1).fit(X)
    given = SQUIC(0.1, covariance="precomputed").fit(np.cov(X.T, bias=True))
    sparse = SQUIC(0.1).fit(sp.csr_array(X))
    assert np.allclose(given.precision_, expected.precision_, atol=1e-4)
    assert np.allclose(sparse.precision_, expected.precision_, atol=1e-4)
    assert sparse.score(sp.csc_array(X)) == pytest.approx(expected.score(X))


def test_dense_arrays_are_built_when_first_read_and_follow_a_new_fit():
    model = SQUIC(0.1)
    with pytest.raises(NotFittedError):
        model.get_precision()
    model.fit(X).score(X)
    assert not {"precision_", "covariance_"} & set(vars(model))
    first = model.precision_
    assert model.precision_ is first
    assert np.allclose(model.covariance_ @ first, np.eye(12))
    model = pickle.loads(pickle.dumps(model)).set_params(alpha=0.5).fit(X)
    assert np.count_nonzero(model.precision_) < np.count_nonzero(first)
    assert np.allclose(model.covariance_ @ model.precision_, np.eye(12))


def test_a_dense_array_that_cannot_fit_is_refused():
    wide = squic.datasets.tridiagonal(3000, 200)[0].T
    model = SQUIC(0.8, memory_limit="60MB").fit(wide)
    assert np.isfinite(model.score(wide))
    with pytest.raises(MemoryError, match=r"result_\.precision"):
        model.get_precision()


def test_feature_names_reach_the_result_and_the_penalty():
    table = pd.DataFrame(X, columns=list("abcdefghijkl"))
    model = SQUIC(squic.Penalty(0.1, zeros=[("a", "b")])).fit(table)
    assert list(model.feature_names_in_) == model.result_.names == list(table)
    assert model.precision_[0, 1] == 0 != model.precision_[1, 2]
    assert np.allclose(model.covariance_.diagonal(), X.var(axis=0), rtol=1e-3)
    with pytest.raises(ValueError, match="feature names should match"):
        model.score(table.iloc[:, ::-1])
    with pytest.raises(ValueError, match="'c' is constant"):
        SQUICCV().fit(table.assign(c=1.0))


def test_pipeline_and_grid_search():
    searches = [
        GridSearchCV(make_pipeline(StandardScaler(), model), {f"{name}__alpha": [0.9, 0.1, 0.001]}).fit(X)
        for name, model in (("squic", SQUIC()), ("graphicallasso", GraphicalLasso(**TIGHT)))
    ]
    assert searches[0].best_params_ == {"squic__alpha": 0.1}
    assert np.allclose(*(search.cv_results_["mean_test_score"] for search in searches), atol=1e-3)


@pytest.mark.parametrize("assume_centered", [False, True])
def test_cross_validation_matches_a_grid_search_of_scikit_learn(assume_centered):
    alphas, arguments = [0.6, 0.3, 0.1, 0.02], {"assume_centered": assume_centered} | TIGHT
    ours = SQUICCV(alphas=alphas, cv=3, **arguments).fit(X)
    theirs = GridSearchCV(GraphicalLasso(**arguments), {"alpha": alphas}, cv=3).fit(X)
    assert ours.alpha_ == theirs.best_params_["alpha"]
    assert np.allclose(ours.precision_, theirs.best_estimator_.precision_, atol=1e-6)
    for key in ours.cv_results_.keys() - {"alphas"}:
        assert np.allclose(ours.cv_results_[key], theirs.cv_results_[key], atol=1e-5)


@pytest.mark.parametrize("folds", [5, 20, 40])
def test_small_folds_do_not_lower_alpha(folds):
    few = squic.datasets.tridiagonal(30, 40)[0].T
    assert SQUICCV(alphas=[0.8, 0.23, 0.07], cv=folds, n_jobs=1).fit(few).alpha_ == 0.23


def test_the_default_search_does_as_well_as_scikit_learns():
    ours, theirs = SQUICCV(cv=2).fit(X), GraphicalLassoCV(cv=2, tol=1e-6, enet_tol=1e-8).fit(X)
    alphas, scores = ours.cv_results_["alphas"], ours.cv_results_["mean_test_score"]
    assert (np.diff(alphas) < 0).all()
    assert ours.cv_results_.keys() == theirs.cv_results_.keys()
    assert ours.alpha_ == alphas[scores.argmax()] == pytest.approx(theirs.alpha_, rel=0.1)
    assert (
        scores.max()
        >= cross_validate(GraphicalLasso(theirs.alpha_, **TIGHT), X, cv=2)["test_score"].mean() - 1e-6
    )
    assert np.allclose(ours.precision_, SQUIC(ours.alpha_).fit(X).precision_, atol=1e-3)


@pytest.mark.filterwarnings("ignore:the best alpha")
def test_the_search_goes_past_a_peak_that_variables_of_a_larger_scale_make():
    large = 30 * np.random.default_rng(0).standard_normal((80, 4))
    assert SQUICCV(cv=2, n_refinements=3).fit(np.hstack([X, large])).alpha_ < 0.5


def test_groups_reach_the_splitter_and_an_edge_warns():
    with pytest.warns(UserWarning, match="best alpha, 0.5, is at the edge"):
        model = SQUICCV(alphas=[0.7, 0.5], cv=GroupKFold(2)).fit(X, groups=np.arange(80) % 4)
    assert "split1_test_score" in model.cv_results_


@pytest.mark.filterwarnings("ignore:the best alpha")
@pytest.mark.parametrize("name", ["groups", "site"])
def test_metadata_is_routed_to_the_splitter(name):
    groups, scaled = np.arange(80) % 4, StandardScaler().fit_transform(X)
    expected = SQUICCV(alphas=[0.3], cv=list(GroupKFold(2).split(X, None, groups))).fit(scaled).cv_results_
    with sklearn.config_context(enable_metadata_routing=True):
        model = SQUICCV(alphas=[0.3], cv=GroupKFold(2).set_split_request(groups=name))
        make_pipeline(StandardScaler(), model).fit(X, **{name: groups})
        assert np.isfinite(cross_validate(model, X, cv=2, params={name: groups})["test_score"]).all()
        with pytest.raises(TypeError, match="unexpected"):
            model.fit(X, other=groups)
    assert model.cv_results_["split0_test_score"] == expected["split0_test_score"]
    with pytest.raises(TypeError, match="'site' only after"):
        model.fit(X, site=groups)


@pytest.mark.filterwarnings("ignore:the best alpha")
def test_routing_keeps_a_request_for_groups_and_a_generator_of_folds():
    with sklearn.config_context(enable_metadata_routing=True):
        model = SQUICCV(alphas=[0.3], cv=KFold(2).split(X)).set_fit_request(groups=True)
        make_pipeline(StandardScaler(), model).fit(X, groups=np.arange(80) % 4)
    assert "split1_test_score" in model.cv_results_


@pytest.mark.filterwarnings("ignore:the best alpha")
@pytest.mark.parametrize("assume_centered", [False, True])
def test_whole_weights_count_as_repeats(assume_centered):
    weights, half = np.arange(80) % 4, np.arange(80) // 40
    repeated, options = np.repeat(X, weights, axis=0), {"assume_centered": assume_centered, "tol": 1e-7}
    ours, expected = SQUIC(0.1, **options).fit(X, sample_weight=weights), SQUIC(0.1, **options).fit(repeated)
    assert np.allclose(ours.precision_, expected.precision_, atol=1e-6)
    assert np.allclose(ours.location_, expected.location_)
    assert ours.result_.n_samples == np.count_nonzero(weights)
    assert ours.score(X, sample_weight=weights) == pytest.approx(expected.score(repeated))
    model = SQUICCV(alphas=[0.3, 0.1], cv=GroupKFold(2), **options)
    scores = model.fit(X, sample_weight=pd.Series(weights, range(80, 0, -1)), groups=half).cv_results_
    expected = model.fit(repeated, groups=np.repeat(half, weights)).cv_results_
    assert np.allclose(scores["mean_test_score"], expected["mean_test_score"])
    with pytest.raises(ValueError, match="needs samples"):
        SQUIC(covariance="precomputed").fit(np.eye(3), sample_weight=[1, 2, 3])


def test_an_empty_graph_warns():
    largest = abs(np.triu(np.cov(X.T / 100, bias=True), 1)).max()
    with pytest.warns(UserWarning, match=f"graph is empty.*alpha for this data is {largest:.4g}"):
        SQUIC().fit(X / 100)


def test_showing_an_estimator_builds_no_large_array():
    model = SQUIC(0.6).fit(squic.datasets.tridiagonal(400, 100)[0].T)
    assert "SQUIC" in model._repr_html_()
    assert "result_" in dict(inspect.getmembers(model))
    assert not {"precision_", "covariance_"} & set(vars(model))
    assert model.precision_ is dict(inspect.getmembers(model))["precision_"]
    assert "precision_" in dir(SQUIC(0.1).fit(X))


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (SQUIC(-1), "alpha must be"),
        (SQUIC(covariance="yes"), "precomputed"),
        (SQUIC(variant="ccc"), "unknown variant"),
        (SQUICCV(alphas=0.1), "alphas must be an integer"),
        (SQUICCV(alphas=[]), "alphas must be"),
        (SQUICCV(alphas=[0.1, -1]), "each of alphas"),
        (SQUICCV(n_refinements=0), "n_refinements"),
    ],
)
def test_bad_arguments_are_refused(model, message):
    with pytest.raises(ValueError, match=message):
        model.fit(X)


@pytest.mark.parametrize(
    "call",
    [
        lambda **options: squic.path(X.T, [0.3], **options)[0],
        lambda **options: squic.select(X.T, **options).best,
        lambda **options: SQUIC(0.3, **options).fit(X).result_,
        lambda **options: SQUICCV(alphas=[0.9, 0.1, 0.001], cv=2, **options).fit(X).result_,
    ],
    ids=["path", "select", "SQUIC", "SQUICCV"],
)
def test_recall_reaches_the_fits(call):
    assert call(recall=0.9).recall >= 0.9
    with pytest.raises(ValueError, match="recall"):
        call(recall=2)
