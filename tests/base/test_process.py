"""How a fit behaves towards the rest of its process."""

import multiprocessing
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import naive
import pytest
from threadpoolctl import threadpool_info

import squic
from squic._base import progress as _progress

Y = naive.factor_model(400, 60)
VARIANTS = ["auto", "aaa", "bbb", "quic"]


def answer(variant):
    return squic.fit(Y, 0.5, variant, n_jobs=2).precision.data.tobytes()


@pytest.fixture(scope="module")
def expected():
    return [answer(variant) for variant in VARIANTS]


def test_fits_from_several_threads(expected):
    before = [pool["num_threads"] for pool in threadpool_info()]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(answer, VARIANTS * 2)) == expected * 2
    assert [pool["num_threads"] for pool in threadpool_info()] == before


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("method", sorted({"fork", "spawn"} & set(multiprocessing.get_all_start_methods())))
def test_a_worker_after_a_fit_in_the_parent(method, expected):
    with multiprocessing.get_context(method).Pool(1) as pool:
        jobs = [pool.apply_async(squic.fit, (Y, 0.5, variant), {"n_jobs": 2}) for variant in VARIANTS]
        assert [job.get(timeout=300).precision.data.tobytes() for job in jobs] == expected


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.parametrize("variant", ["auto", "aaa", "quic"])
def test_ctrl_c_stops_a_fit_and_its_threads(variant):
    program = f"""
import signal, threading, numpy, squic
signal.signal(signal.SIGINT, signal.default_int_handler)
Y = numpy.random.default_rng(0).standard_normal((1500, 20))
try:
    squic.fit(Y, 0.01, {variant!r}, tol=1e-12, progress=True, n_jobs=2)
except KeyboardInterrupt:
    print("stopped", sum(thread.name.startswith("squic") for thread in threading.enumerate()))
"""
    with subprocess.Popen(
        [sys.executable, "-c", program], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        shown = b""
        while b"solve" not in shown and child.poll() is None:
            shown += child.stderr.read1()
        child.send_signal(signal.SIGINT)
        try:
            assert child.communicate(timeout=60)[0] == b"stopped 0\n"
        finally:
            child.kill()


def test_the_bar_is_silent_in_a_pipe_unless_asked_for(capsys, monkeypatch):
    monkeypatch.setattr(_progress, "_DELAY", 0)  # as if the fit were a long one
    squic.fit(Y, 0.5)
    assert capsys.readouterr().err == ""
    squic.fit(Y, 0.5, progress=True)
    assert "solve" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("delay", "progress", "shown"), [(0, None, True), (0, False, False), (1e6, None, False)]
)
def test_a_terminal_gets_a_bar_for_a_long_fit(delay, progress, shown, capsys, monkeypatch):
    monkeypatch.setattr(_progress, "_DELAY", delay)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    squic.fit(Y, 0.5, progress=progress)
    assert ("solve" in capsys.readouterr().err) == shown


def test_import_is_light():
    heavy = "{'pandas', 'sklearn', 'matplotlib', 'dask', 'networkx'}"
    subprocess.run(
        [sys.executable, "-c", f"import squic, sys; assert not {heavy} & set(sys.modules)"], check=True
    )


def test_show_config(capsys):
    squic.show_config()
    shown = capsys.readouterr().out
    assert all(f"{name}: " in shown for name in ("kernel", "threads", "BLAS", "CHOLMOD"))


@pytest.mark.parametrize(("when", "capped"), [("before", True), ("after", False)])
def test_omp_num_threads_counts_only_before_the_import(when, capped):
    # A local Dask cluster sets it in the client's process, which must keep its cores.
    steps = ["os.environ['OMP_NUM_THREADS'] = '1'", "from squic._base.threads import resolve_threads"]
    program = ["import os", "os.environ.pop('OMP_NUM_THREADS', None)"]
    program += steps if when == "before" else steps[::-1]
    program += [f"assert resolve_threads(None) == {1 if capped else 'resolve_threads(-1)'}"]
    subprocess.run([sys.executable, "-c", "\n".join(program)], check=True)
