import threading

import joblib
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from scipy.stats import multivariate_normal
from sklearn.model_selection import GroupKFold, KFold, LeaveOneOut

import squic
from squic._selection import resampling

pytestmark = pytest.mark.filterwarnings("ignore:the best lam")

Y = squic.datasets.tridiagonal(12, 60)[0] + 5
LAMS = [0.7, 0.5, 0.4, 0.3, 0.2, 0.1, 0.02]  # more than one round


@pytest.fixture
def subsets(monkeypatch):
    """The samples, options and thread of every task."""
    seen, walk_subset = [], resampling._walk_subset

    def spy(data, names, subset, steps, options):
        seen.append((subset.samples, options, threading.get_ident()))
        return walk_subset(data, names, subset, steps, options)

    monkeypatch.setattr(resampling, "_walk_subset", spy)
    return seen


def held_out_loss(data, train, test, lam, **options):
    fit = squic.path(data[:, train], [lam], **options)[0]
    covariance = np.linalg.inv(fit.precision.toarray()) * np.outer(fit.scale, fit.scale)
    return -np.mean(multivariate_normal(fit.mean, covariance).logpdf(data[:, test].T))


@pytest.mark.parametrize("options", [{}, {"standardize": True}, {"diagonal": 0, "zeros": [(0, 1)]}])
def test_cross_validation_scores_the_held_out_likelihood(options):
    selection = squic.select(Y, "cv", LAMS, folds=KFold(3), tol=1e-8, **options)
    splits = list(KFold(3).split(Y.T))
    expected = [[held_out_loss(Y, *split, lam, tol=1e-8, **options) for split in splits] for lam in LAMS]
    assert np.allclose(selection.fold_scores, expected)
    assert np.allclose(selection.scores, np.mean(expected, axis=1))
    assert selection.best.n_samples == 60


def test_a_fold_may_hold_one_sample():
    few = Y[:4, :6]
    expected = [held_out_loss(few, *split, 0.3) for split in LeaveOneOut().split(few.T)]
    assert sorted(squic.select(few, "cv", [0.3], folds=6).fold_scores[0]) == pytest.approx(sorted(expected))


def test_stars_scores_the_disagreement_between_subsamples(subsets):
    selection = squic.select(Y, "stars", LAMS, subsamples=6, instability=0.1, tol=1e-8, n_jobs=1)
    drawn = [samples for samples, *_ in subsets[:6]]
    assert {len(set(samples)) for samples in drawn} == {48}
    graphs = [
        [fit.precision.toarray() != 0 for fit in squic.path(Y[:, part], LAMS, tol=1e-8)] for part in drawn
    ]
    share = np.mean(graphs, axis=0)
    expected = np.maximum.accumulate((2 * share * (1 - share)).sum(axis=(1, 2)) / (12 * 11))
    assert selection.scores == pytest.approx(expected)
    assert expected[selection.best_index] <= 0.1 < expected[selection.best_index + 1]


@pytest.mark.parametrize("n_jobs", [1, 2, 4])
def test_folds_share_the_threads_and_the_memory(subsets, monkeypatch, n_jobs):
    monkeypatch.setattr(resampling, "_WORTH_THREADS", 0)
    squic.select(Y, "cv", [0.3], folds=2, n_jobs=n_jobs, memory_limit="200MB")
    at_once = min(n_jobs, 2)
    assert {options.n_jobs * at_once for _, options, _ in subsets} == {n_jobs}
    assert all(options.memory_limit * at_once <= 200e6 for _, options, _ in subsets)
    assert all((thread == threading.get_ident()) == (n_jobs == 1) for *_, thread in subsets)


@pytest.mark.parametrize("criterion", ["cv", "stars"])
def test_only_the_seed_changes_the_scores(criterion, tmp_path, monkeypatch):
    monkeypatch.setattr(resampling, "_WORTH_THREADS", 0)

    def scores(data, **options):
        return squic.select(data, criterion, [0.5, 0.2], folds=3, subsamples=3, tol=1e-8, **options).scores

    np.save(tmp_path / "Y.npy", Y)
    expected = scores(Y, n_jobs=1)
    assert np.array_equal(scores(Y, n_jobs=2), expected)
    assert not np.array_equal(scores(Y, random_state=1), expected)
    assert scores(Y.T, rowvar=False) == pytest.approx(expected)
    for data in (sp.coo_array(Y), pd.DataFrame(Y.T), np.load(tmp_path / "Y.npy", mmap_mode="r")):
        assert scores(data) == pytest.approx(expected)


def test_folds_run_on_a_dask_cluster_and_outlive_the_workers_that_hold_the_samples(monkeypatch):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "protocol": "tcp://", "host": "127.0.0.1"}
    options |= dict.fromkeys(["dashboard_address", "worker_dashboard_address"], "127.0.0.1:0")
    expected = squic.select(Y, "cv", LAMS, folds=3).scores
    first, take_samples = threading.Lock(), resampling.take_samples

    async def replace_workers():
        scheduler = client.cluster.scheduler
        for address in list(scheduler.workers):
            await scheduler.remove_worker(address, stimulus_id="lost")
        client.cluster.scale(4)

    def take_and_lose_workers(data, samples):
        if first.acquire(blocking=False):
            client.loop.add_callback(replace_workers)
        return take_samples(data, samples)

    monkeypatch.setattr(resampling, "take_samples", take_and_lose_workers)
    with distributed.Client(processes=False, **options) as client, joblib.parallel_config(backend="dask"):
        before = set(client.cluster.scheduler.workers)
        scores = squic.select(Y, "cv", LAMS, folds=3).scores
        assert before.isdisjoint(client.cluster.scheduler.workers)
    assert np.array_equal(scores, expected)


@pytest.mark.parametrize(
    "options", [{"criterion": "stars"}, {"criterion": "cv"}, {"criterion": "cv", "folds": GroupKFold(3)}]
)
def test_groups_stay_whole(subsets, options):
    groups = np.array(list("abcdefghij") * 6)
    squic.select(Y, lams=[0.3], groups=pd.Series(groups), subsamples=3, **options)
    assert len({tuple(samples) for samples, *_ in subsets}) >= 3
    for samples, *_ in subsets:
        assert np.isin(groups, groups[samples]).sum() == len(samples) < 60


def test_folds_of_a_dask_array_run_in_turn(subsets):
    chunked = pytest.importorskip("dask.array").from_array(Y, chunks=(6, 30))
    scores = squic.select(chunked, "cv", [0.5, 0.2], folds=2).scores
    assert {thread for *_, thread in subsets} == {threading.get_ident()}
    assert scores == pytest.approx(squic.select(Y, "cv", [0.5, 0.2], folds=2).scores)


def test_small_folds_run_in_turn(subsets):
    squic.select(Y, "cv", [0.3], folds=2, n_jobs=2)
    assert {(options.n_jobs, thread) for _, options, thread in subsets} == {(1, threading.get_ident())}


def test_whole_weights_score_as_repeated_samples():
    weights = np.arange(60) % 3 + 1
    repeated, origin = np.repeat(Y, weights, axis=1), np.repeat(np.arange(60), weights)
    weighted = squic.prepare(Y, sample_weight=weights)
    expected = squic.select(repeated, "cv", LAMS[:2], groups=origin, folds=2).scores
    assert squic.select(weighted, "cv", LAMS[:2], folds=2).scores == pytest.approx(expected, rel=1e-4)
    expected = squic.select(repeated, lams=LAMS[:2]).scores
    assert squic.select(weighted, lams=LAMS[:2]).scores == pytest.approx(expected)


@pytest.mark.parametrize("criterion", ["ebic", "cv", "stars"])
def test_covariates_are_removed_under_every_criterion(criterion):
    rng, site = np.random.default_rng(0), np.arange(120) // 8
    data = rng.standard_normal((12, 120)) + 3 * rng.standard_normal((12, 15))[:, site]
    adjusted = squic.prepare(data, covariates=site.astype(str))
    options = {"lams": [0.9, 0.35], "standardize": True, "folds": 2, "subsamples": 3}
    selection = squic.select(adjusted, criterion, **options)
    assert selection.n_edges.max() == 0
    if criterion == "ebic":  # of the empty graph: p for each sample that the 14 indicators leave
        assert selection.scores[0] == pytest.approx(12 * (120 - 14))
    elif criterion == "cv":
        assert selection.scores[1] == pytest.approx(12 * 1.42, rel=0.05)
    else:
        assert selection.scores[1] < 0.02


def test_a_variable_that_is_constant_in_one_fold_is_named():
    table = pd.DataFrame(Y.T).add_prefix("v").assign(rare=np.arange(60) == 7)
    with pytest.raises(ValueError, match="in a subset of 48 samples, variable 'rare' is constant"):
        squic.select(table, "cv", diagonal=0)


def test_folds_that_stop_early_warn():
    with pytest.warns(squic.ConvergenceWarning) as caught:
        squic.select(Y, "cv", [0.1], max_iter=1, tol=1e-10)
    assert any("5 fits on subsets" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("criterion", ["cv", "stars"])
def test_a_covariance_is_refused(criterion):
    with pytest.raises(ValueError, match="need samples"):
        squic.select(squic.Covariance(np.cov(Y), 60), criterion)
