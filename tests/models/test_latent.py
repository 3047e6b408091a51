import pickle
import tracemalloc

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import scipy.linalg
import scipy.sparse as sp
from scipy.stats import multivariate_normal
from shared_data import standardised

import squic
from squic._models.latent import remainder
from squic._models.latent.factors import leading_factors
from squic._models.latent.low_rank import largest_difference


def under_factors(p, n, rank, size=0.7):
    Y, truth = squic.datasets.tridiagonal(p, n)
    rng = np.random.default_rng(1)
    return Y + size * rng.standard_normal((p, rank)) @ rng.standard_normal((rank, n)), truth


Y, TRUTH = under_factors(30, 300, 2)


def assert_optimal(fit, data, penalty, tol):
    """From the definition, on dense matrices."""
    S = np.atleast_2d(np.cov(data / fit.scale[:, None], bias=True))
    theta, L = fit.precision.toarray(), fit.loadings @ fit.loadings.T
    logdet = 2 * np.log(np.linalg.cholesky(theta - L).diagonal()).sum()
    W = np.linalg.inv(theta - L)
    gradient, units = S - W, np.sqrt(np.outer(W.diagonal(), W.diagonal()))
    size = np.where(theta == 0, 0, penalty)
    violation = np.where(theta == 0, abs(gradient) - penalty, abs(gradient + size * np.sign(theta)))
    slack = (fit.mu * np.eye(len(S)) - gradient) / units  # the gradient in L
    assert fit.converged
    assert (violation / units).max() <= 1.05 * fit.residual + 1e-12 <= 1.1 * tol
    assert np.linalg.eigvalsh(slack)[0] > -tol
    assert abs(slack @ (L * units)).max() < 10 * tol
    assert fit.logdet == pytest.approx(logdet)
    objective = (S * (theta - L)).sum() - logdet + (size * abs(theta)).sum() + fit.mu * np.trace(L)
    assert fit.objective == fit.history["objective"][-1] == pytest.approx(objective, rel=1e-9)


def splitting(S, lam, mu):
    """Another solver: the alternating directions of Ma, Xue and Zou 2013."""

    def spectral(matrix, function):
        values, vectors = np.linalg.eigh(matrix)
        return (vectors * function(values)) @ vectors.T

    theta, L, dual = np.eye(len(S)), 0 * S, 0 * S
    for _ in range(600):
        K = spectral(theta - L - dual - S, lambda x: (x + np.sqrt(x * x + 4)) / 2)
        theta = np.sign(K + L + dual) * np.maximum(abs(K + L + dual) - lam, 0)
        L = spectral(theta - K - dual, lambda x: np.maximum(x - mu, 0))
        dual += K - theta + L
    return theta, L


def test_it_agrees_with_another_solver():
    fit, (theta, L) = squic.latent(Y[:12], 0.2, 0.5, tol=1e-8), splitting(np.cov(Y[:12], bias=True), 0.2, 0.5)
    assert fit.rank > 0
    assert abs(fit.precision - theta).max() < 1e-6
    assert abs(fit.loadings @ fit.loadings.T - L).max() < 1e-6


@pytest.mark.parametrize(
    ("data", "lam", "mu", "options"),
    [
        (Y, 0.15, 1, {"tol": 1e-8}),
        (Y, 0.1, 0.5, {"standardize": True, "diagonal": 0}),
        (Y, 0.2, 1, {"variant": "bbb"}),
        (Y, 0.2, 1, {"variant": "quic"}),
        (Y[:, :10], 0.3, 0.01, {"diagonal": 0}),
        (Y * np.geomspace(0.1, 10, 30)[:, None], 0.2, 2, {}),
        (Y[[0, *range(10)]], 0.1, 0.3, {}),
        (np.vstack([Y, np.ones(300)]), 0.2, 1, {}),
        (Y[:1], 0.1, 1, {}),
    ],
    ids=["tight", "free diagonal", "bbb", "quic", "full rank", "units", "copy", "constant", "one variable"],
)
def test_the_answer_is_optimal(data, lam, mu, options):
    penalty = np.full((len(data),) * 2, lam)
    np.fill_diagonal(penalty, options.get("diagonal", lam))
    assert_optimal(squic.latent(data, lam, mu, **options), data, penalty, options.get("tol", 1e-4))


def test_stocks_reach_the_optimum():
    stocks = standardised("sp500")
    fit = squic.latent(stocks, squic.Penalty(0.1, diagonal=0), 3)
    assert_optimal(fit, stocks, 0.1 * (1 - np.eye(len(stocks))), 1e-4)
    assert fit.rank == 6


def test_a_penalty_may_differ_by_entry():
    penalty = np.full((30, 30), 0.15)
    penalty[[0, 1], [1, 0]], penalty[[0, 20], [20, 0]] = np.inf, 0
    assert_optimal(squic.latent(Y, penalty, 1), Y, penalty, 1e-4)


def test_a_large_mu_leaves_the_graphical_lasso():
    fit = squic.latent(Y, 0.3, 1000)
    assert fit.loadings.shape == (30, 0)
    assert fit.objective == pytest.approx(squic.fit(Y, 0.3).objective)


def test_every_kind_of_input_and_any_number_of_threads(monkeypatch):
    expected = squic.latent(Y[:, :12], 0.5, 3, n_jobs=1)
    assert np.array_equal(squic.latent(Y[:, :12], 0.5, 3, n_jobs=2).loadings, expected.loadings)
    monkeypatch.setattr(remainder, "_SMALL", 0)  # S is then not kept
    monkeypatch.setattr(remainder, "_TILE", 16)
    for data in (
        sp.csr_array(Y[:, :12]),
        da.from_array(Y[:, :12]),
        squic.Covariance(np.cov(Y[:, :12], bias=True)),
    ):
        assert squic.latent(data, 0.5, 3).objective == pytest.approx(expected.objective)


def test_many_variables_need_no_dense_matrix():
    wide, truth = under_factors(1600, 300, 3)
    tracemalloc.start()
    try:
        fit = squic.latent(wide, 0.45, 40, tol=3e-2, memory_limit="15MB")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (fit.rank, fit.converged) == (3, True)
    assert squic.metrics.f1(fit, truth) > 0.9
    assert peak < 6 * 1600**2


def test_a_weak_factor_is_found_in_a_wide_bulk(context):
    rng = np.random.default_rng(0)
    shifted = np.append(1.2, rng.uniform(-60, -58, 1999))[:, None]
    start = np.eye(2000, 0)
    found = leading_factors(lambda V: shifted * V, sp.eye_array(2000), start, 1e-8, context, thorough=True)
    assert found.strengths == pytest.approx([1.2])


def test_the_factors_match_a_dense_eigensolver(context):
    wide, theta = under_factors(200, 50, 4)
    shifted = np.cov(wide) - 5 * np.eye(200)
    expected = scipy.linalg.eigvalsh(shifted, np.linalg.inv(theta.toarray()))[::-1]
    found = leading_factors(lambda V: shifted @ V, theta, np.eye(200, 0), 1e-8, context, thorough=True)
    assert found.strengths == pytest.approx(expected[expected > 1])
    first, second = found.root, found.root[:, 1:] + 0.01
    assert 1 <= largest_difference(first, second) / abs(first @ first.T - second @ second.T).max() < 2


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("rank", [0, 3])
def test_ebic_finds_the_factors_and_the_graph(rank):
    data, truth = under_factors(100, 500, rank)
    fit = squic.latent(data, diagonal=0)
    best = fit.scores[fit.scores["score"] == fit.scores["score"].min()]
    assert (fit.lam.lam, fit.mu, rank) in best[["lam", "mu", "rank"]].tolist()
    assert fit.rank == rank
    assert squic.metrics.f1(fit, truth) > 0.9


@pytest.mark.filterwarnings("ignore:the best")
def test_cross_validation_scores_the_held_out_likelihood():
    data, splits = Y[:8] + 3, [(range(200), range(200, 300)), (range(100, 300), range(100))]
    fit = squic.latent(data, 0.2, [0.2, 5], criterion="cv", folds=splits, standardize=True)

    def loss(mu, train, test):
        part = squic.latent(data[:, train], 0.2, mu, standardize=True)
        W = np.linalg.inv(part.precision - part.loadings @ part.loadings.T) * np.outer(part.scale, part.scale)
        return -multivariate_normal(part.mean, W).logpdf(data[:, test].T).mean()

    expected = [np.mean([loss(mu, *split) for split in splits]) for mu in (5, 0.2)]
    assert fit.scores["score"] == pytest.approx(expected, abs=2e-3)
    assert fit.mu == 0.2


def test_a_result_is_saved_and_pickled_whole(tmp_path):
    with pytest.warns(UserWarning, match="best mu is the smallest"):
        fit = squic.latent(pd.DataFrame(Y.T).add_prefix("v"), 0.15, [1, 100])
    fit.save(tmp_path / "fit.npz")
    for again in (squic.load(tmp_path / "fit.npz"), pickle.loads(pickle.dumps(fit))):
        assert repr(again) == repr(fit)
        assert repr(again).startswith("LatentFit(") and f"mu=1, rank={fit.rank}" in repr(again)
        assert np.array_equal(again.loadings, fit.loadings) and np.array_equal(again.scores, fit.scores)
        assert again.edges().equals(fit.edges()) and again.names[0] == "v0"


@pytest.mark.parametrize("rounds", [0, 2])
def test_a_fit_that_stops_early_warns_and_is_positive_definite(rounds):
    with pytest.warns(squic.ConvergenceWarning, match="max_iter"):
        fit = squic.latent(Y, 0.15, 1, max_iter=rounds)
    assert (fit.converged, fit.n_iter) == (False, rounds)
    assert np.linalg.eigvalsh(fit.precision - fit.loadings @ fit.loadings.T)[0] > 0


@pytest.mark.parametrize(
    ("data", "arguments", "message"),
    [
        (Y, {"mu": 0}, "mu must be finite and positive"),
        (Y, {"mu": []}, "one or more"),
        (Y, {"lam": -1}, "lam must be"),
        (Y, {"criterion": "stars"}, "criterion must be"),
        (Y, {"groups": np.arange(300)}, "independent"),
        (Y[:, :10], {"lam": 0, "mu": 1}, "no minimum"),
        (np.vstack([Y, np.ones(300)]), {"diagonal": 0}, "variable 30 is constant"),
        (squic.Covariance(np.cov(Y)), {}, "number of samples"),
        (squic.Covariance(np.cov(Y), 300), {"criterion": "cv"}, "need samples"),
    ],
)
def test_bad_arguments_are_refused(data, arguments, message):
    with pytest.raises(ValueError, match=message):
        squic.latent(data, **arguments)
