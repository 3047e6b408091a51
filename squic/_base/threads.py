"""Thread counts, and the state that native thread pools share across the process."""

import numbers
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from squic._base.messages import Message
from squic._base.resources import usable_cores

# joblib and Dask hand each of their workers its share of the cores through this variable. It is read once,
# as OpenMP reads it, because starting a local Dask cluster also sets it to 1 in the client's process.
_SHARE = os.environ.get("OMP_NUM_THREADS", "")

_lock = threading.Lock()
_openmp_lock = threading.Lock()
_holders = 0
_original: dict[str, tuple[Any, int]] = {}  # each BLAS by its path, and the threads that it had


def resolve_threads(n_jobs: int | None) -> int:
    """Threads for an `n_jobs` argument. Negative values count back from all cores, as in joblib."""
    cores = usable_cores()
    if n_jobs is None:
        return min(cores, int(_SHARE)) if _SHARE.isdecimal() and int(_SHARE) else cores
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, numbers.Integral) or n_jobs == 0:
        raise ValueError(Message("{n_jobs} must be None or an integer other than 0, not {0!r}", n_jobs))
    return min(n_jobs, cores * 4) if n_jobs > 0 else max(1, cores + 1 + n_jobs)


@contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS to one thread until the last concurrent fit ends.

    We thread over fixed tiles ourselves, so that no sum depends on the number of threads.
    """
    global _holders
    with _lock:
        _holders += 1
    try:
        hold_blas()
        yield
    finally:
        with _lock:
            _holders -= 1
            while _holders == 0 and _original:
                _set_threads(*_original.popitem()[1])


def hold_blas() -> None:
    """Apply the hold, if there is one, in this thread too: some libraries keep a limit for each."""
    with _lock:
        for pool in _pools().lib_controllers:
            if _holders and pool.user_api == "blas":
                _original.setdefault(pool.filepath, (pool, pool.num_threads))
                _set_threads(pool, 1)


def notice_new_libraries() -> None:
    """Call after an import that may have loaded another BLAS."""
    _pools.cache_clear()
    hold_blas()


def _set_threads(pool: Any, count: int) -> None:
    # Recent threadpoolctl heeds only the first thread that set OpenBLAS's limit. Fits start and end on
    # any thread, and the count of holders already keeps them from undoing each other.
    getattr(pool, "_real_set_num_threads", pool.set_num_threads)(count)


@contextmanager
def serial_openmp() -> Iterator[None]:
    """Run this thread's OpenMP regions serially, even those that insist on a number of threads.

    Some runtimes keep this setting for each thread, and others for the whole process. Letting in one thread
    at a time restores it in both.
    """
    with _openmp_lock:
        before = [(runtime, runtime.omp_get_max_active_levels()) for runtime in _openmp_runtimes()]
        try:
            for runtime, _ in before:
                runtime.omp_set_max_active_levels(0)
            yield
        finally:
            for runtime, levels in before:
                runtime.omp_set_max_active_levels(levels)


def _openmp_runtimes() -> list[Any]:
    runtimes = [pool.dynlib for pool in _pools().lib_controllers if pool.user_api == "openmp"]
    return [runtime for runtime in runtimes if hasattr(runtime, "omp_set_max_active_levels")]


@cache
def _pools() -> ThreadpoolController:
    return ThreadpoolController()


def _after_fork() -> None:
    """The threads that held these do not exist in the child."""
    global _lock, _openmp_lock, _holders
    _lock, _openmp_lock, _holders = threading.Lock(), threading.Lock(), 0


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
