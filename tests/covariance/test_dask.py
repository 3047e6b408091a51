import os
import signal
import threading
import time
from contextlib import contextmanager
from unittest.mock import patch

import dask.array as da
import joblib
import naive
import numpy as np
import pytest
from distributed import Client, LocalCluster, get_task_stream

import squic
from squic._covariance.sources.cluster import ClusterSamples, shard_height
from squic._covariance.sources.samples import Samples
from squic._covariance.tiles import kernels

Y = squic.datasets.tridiagonal(1200, 300)[0]


@pytest.fixture(scope="module")
def cluster():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(processes=True, **options) as started:
        yield started


@pytest.fixture
def client(cluster):
    with Client(cluster) as connected:
        connected.wait_for_workers(2)
        yield connected


def assert_same(first, second):
    assert first.converged
    assert abs(first.precision - second.precision).max() < 1e-9
    assert first.objective == pytest.approx(second.objective, rel=1e-12)


@pytest.mark.parametrize(
    ("chunks", "variant"), [((500, -1), "auto"), ((333, 70), "aab"), ((-1, 100), "quic")]
)
def test_any_chunking_matches_one_machine(client, chunks, variant):
    assert_same(squic.fit(da.from_array(Y, chunks), 0.55, variant), squic.fit(Y, 0.55, variant))


def test_the_client_never_reads_a_row(client, monkeypatch):
    lazy = da.from_array(Y.T.astype(np.float32), (100, 300))
    expected = squic.fit(Y.astype(np.float32), 0.4, standardize=True)
    monkeypatch.setattr(Samples, "__post_init__", None)
    monkeypatch.setattr(da.Array, "compute", None)
    with get_task_stream() as stream:
        assert_same(squic.fit(lazy, 0.4, rowvar=False, standardize=True), expected)
    names = [str(task["key"]).split("-")[0] for task in stream.data]
    assert names.count("quantise") == names.count("measure") > 1
    assert "run_bundle" in names


def test_zarr(client, tmp_path):
    da.from_array(Y, (200, 150)).to_zarr(str(tmp_path / "y.zarr"))
    assert_same(squic.fit(da.from_zarr(str(tmp_path / "y.zarr")), 0.5), squic.fit(Y, 0.5))


def test_dense_corner_and_lowered_penalties(client):
    data = naive.factor_model(300, 60, strength=2)
    penalty = squic.Penalty(0.4, entries={(0, 299): 0.0, (150, 7): 0.01})
    fit = squic.fit(da.from_array(data, 100), penalty, tol=1e-8)
    assert abs(fit.precision - squic.fit(data, penalty, tol=1e-8).precision).max() < 1e-6
    assert fit.precision[0, 299] != 0


def test_both_screens(client):
    wide = squic.datasets.tridiagonal(2000)[0]
    lazy, exact = da.from_array(wide, (700, -1)), squic.sparse_covariance(wide, 0.5)
    assert abs(squic.sparse_covariance(lazy, 0.5) - exact).max() < 1e-12
    fit = squic.fit(lazy, 0.5, "bba")
    assert fit.backends["covariance"] != "randomized, l = 1"
    assert fit.recall >= 0.99
    assert fit.objective == pytest.approx(squic.fit(wide, 0.5).objective, rel=1e-4)


def test_hashing_matches_one_machine(client):
    wide = squic.datasets.tridiagonal(3000, 100)[0]
    with get_task_stream() as stream:
        found = squic.sparse_covariance(da.from_array(wide, (700, -1)), 0.7, "hashed", recall=0.9)
    assert "encode" in [str(task["key"]).split("-")[0] for task in stream.data]
    assert abs(found - squic.sparse_covariance(wide, 0.7, "hashed", recall=0.9)).max() < 1e-12


def test_path_and_select(client):
    small, lams = Y[:150], [0.6, 0.45, 0.3]
    lazy = da.from_array(small, (50, 100))
    for ours, theirs in zip(squic.path(lazy, lams), squic.path(small, lams), strict=True):
        assert_same(ours, theirs)
    for criterion in ("ebic", "cv"):
        with pytest.warns(UserWarning, match="grid"):
            ours, theirs = (squic.select(data, criterion, lams[:2]) for data in (lazy, small))
        np.testing.assert_allclose(ours.scores, theirs.scores, rtol=1e-6)


@pytest.mark.filterwarnings("ignore:.*grid")
def test_selection_and_backtest_under_joblib(client):
    prices = np.exp(0.01 * np.random.default_rng(0).standard_normal(400).cumsum())

    def work():
        return squic.select(Y[:60], "cv", [0.5, 0.3]).scores, squic.finance.backtest(prices, [20], origins=4)

    scores, table = work()
    with joblib.parallel_config(backend="dask"), get_task_stream() as stream:
        spread_scores, spread_table = work()
    assert len(stream.data) >= 2
    np.testing.assert_allclose(spread_scores, scores)
    np.testing.assert_allclose(spread_table["rmse"], table["rmse"])


def test_errors_come_back(client):
    holed = Y.copy()
    holed[700, 5] = np.nan
    with pytest.raises(ValueError, match="variable 700, sample 5"):
        squic.fit(da.from_array(holed, 256), 0.5)
    with pytest.warns(UserWarning, match="largest useful"):
        squic.fit(da.from_array(Y, 256), 50.0)


def test_a_worker_killed_during_the_screen(client):
    wide = squic.datasets.tridiagonal(12_000, 300)[0]
    workers, killed, done = client.run(os.getpid), [], threading.Event()

    def kill_a_searching_worker():
        while not killed and not done.is_set():
            for address, keys in client.processing().items():
                if not killed and any(str(key).startswith("search") for key in keys):
                    os.kill(workers[address], signal.SIGKILL)
                    killed.append(address)
            time.sleep(0.01)

    killer = threading.Thread(target=kill_a_searching_worker)
    killer.start()
    try:
        fit = squic.fit(da.from_array(wide, (1000, -1)), 0.55)
    finally:
        done.set()
        killer.join()
    assert killed
    assert_same(fit, squic.fit(wide, 0.55))


@pytest.mark.parametrize("variant", ["aaa", "baa"])
def test_workers_that_lack_the_kernel_agreed_on(client, monkeypatch, variant):
    """As when they replace those that were asked."""
    monkeypatch.setattr(ClusterSamples, "_common_kernel", lambda self: "vnni")
    with older_processors(client):
        fit = squic.fit(da.from_array(Y, 300), 0.55, variant)
    assert fit.objective == pytest.approx(squic.fit(Y, 0.55).objective, rel=1e-9)


@contextmanager
def older_processors(client):
    def forget_kernels(dask_worker):
        dask_worker.patch = patch.object(kernels._int8, "supported", list)
        dask_worker.patch.start()

    client.run(forget_kernels)
    try:
        yield
    finally:
        client.run(lambda dask_worker: dask_worker.patch.stop())


@pytest.mark.parametrize("memory_limit", [None, "10MB"])
def test_without_a_client(memory_limit):
    fit = squic.fit(da.from_array(Y, (300, 100)), 0.55, memory_limit=memory_limit)
    naive.assert_optimal(Y, 0.55, fit)


def test_the_graph_stays_small_at_ten_million():
    shards = -(-(10**7) // shard_height(10**7, 500, threads=1600))
    assert shards * (shards + 1) // 2 < 10_000
