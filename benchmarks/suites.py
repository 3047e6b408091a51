"""The benchmarks. Each is a generator of rows, and takes the command line's options."""

import os
import time
from pathlib import Path
from unittest.mock import patch

import check
import inputs
import numpy as np
from harness import SETTINGS, workload

import squic

# In order of difficulty, so that a peer that ran out of time need not try the rest.
CONTESTED = ["sp500@0.3", "sp500@0.1", "grid-2500", "golub@0.7", "blocks-4000", "riboflavin@0.8"]
CONTESTED += ["tri-10000", "grid-10000", "all_leukemia@0.8", "orl_faces@0.9", "all_leukemia@0.7"]
LEADERS = ["glassoFast", "libSQUIC"]
CLIFFS = ["orl_faces@0.7", "all_leukemia@0.5", "hub-20000"]


def peers(options):
    """The variant "auto" against other solvers."""
    others = [] if options.quick else [solver for solver in SETTINGS if solver not in LEADERS]
    for problem in _available(
        options.workloads or (CONTESTED[:4:2] if options.quick else CONTESTED), options
    ):
        yield (ours := problem.ours("auto"))
        # The likelier winner goes first, and the other is stopped once it has taken twice as long.
        limit, is_sparse = options.limit, ours["nonzeros"] < 10 * len(problem.Y)
        for solver in LEADERS[::-1] if is_sparse else LEADERS:
            yield (row := problem.peer(solver, limit, options.libsquic))
            limit = max(2 * row["seconds"], 2) if row["status"] == "ok" else limit
        for solver in list(others):
            yield (row := problem.peer(solver, options.limit / 12))
            if row["status"] in ("timeout", "missing"):
                others.remove(solver)


def release(options):
    """Each kind of solver against the same in another release."""
    runs = [("tri-20000", "aaa"), ("tri-20000", "bba"), ("penta-4000", "abb"), ("grid-900", "quic")]
    runs += [("grid-900", "bigquic"), ("sp500:30@0.1", "auto")]
    runs += [(name, "auto") for name in CONTESTED[: 5 if options.quick else None]]
    for name, variant in runs if options.release else []:
        for problem in _available([name], options):
            yield _beside_release(problem, variant, options)


def cliffs(options):
    """Low penalties and a hub."""
    for problem in _available([] if options.quick else options.workloads or CLIFFS, options):
        yield _beside_release(problem, "auto", options)


def quic(options):
    """The SQUIC paper's claim to be two orders of magnitude faster than QUIC."""
    with workload("tri-2000" if options.quick else "tri-10000") as problem:
        yield (row := problem.ours("aaa"))
        yield problem.peer("skggm2", limit=round(120 * row["seconds"]))


def screen(options):
    """The exact screen against float64 BLAS."""
    name = "tri-20000" if options.quick else "tri-50000"
    Y, lam, _ = inputs.load(name)
    runs = [
        {
            "all_threads": _timed(squic.sparse_covariance, Y, lam)[0],
            "one_thread": _timed(squic.sparse_covariance, Y, lam, n_jobs=1)[0],
            "blas": check.blas_seconds(*Y.shape),
        }
        for _ in range(3)
    ]
    yield {"workload": name, **_best(runs)}


def variants(options):
    """The eight variants on the SQUIC paper's three models, as in its section 5."""
    for family in ("tri", "penta", "blocks"):
        for p in [1000] if options.quick else [1000, 10_000]:
            Y, lam, truth = inputs.load(f"{family}-{p}")
            table = squic.compare_variants(Y, lam, truth=truth)
            yield from table.assign(workload=f"{family}-{p}").to_dict("records")


def choice(options):
    """The variant "auto" against the exact variants that could rival it."""
    for name in (
        options.workloads
        or ["tri-4000", "penta-4000", "blocks-4000", "grid-2500", "grid-10000"][
            : 1 if options.quick else None
        ]
    ):
        Y, lam, _ = inputs.load(name, options.data)
        runs = [
            {variant: _timed(squic.fit, Y, lam, variant)[0] for variant in ("auto", "aaa", "aba")}
            for _ in range(3)
        ]
        yield {"workload": name, **_best(runs)}


def growth(options):
    """Growth with p, n and threads."""
    sizes = [1000, 10_000] if options.quick else [1000, 10_000, 100_000]
    runs = [(f"{family}-{p}", 500, "bba", None) for family in ("tri", "penta") for p in sizes]
    runs += [("tri-4000", n, "aaa", None) for n in (500, 5000, 50_000)[: 2 if options.quick else 3]]
    runs += [
        ("riboflavin@0.8", 0, "auto", threads) for threads in (1, 2) if options.data and not options.quick
    ]
    for name, n, variant, threads in runs:
        with workload(name, options.data, n) as problem:
            yield problem.ours(variant, n_jobs=threads) | {
                "n": problem.Y.shape[1],
                "threads": threads or "all",
            }


def bounded(options):
    """BigQUIC where a dense W would take 1.7 GB."""
    if not options.quick:
        with workload("grid-14400") as problem:
            yield _beside_release(problem, "bigquic", options, memory_limit="300MB")


def chain(options):
    """The chain rows of the QUIC paper's Table 1."""
    for p, published in [(1000, 3028), (4000, 11_998), (10_000, 29_998)][: 1 if options.quick else 3]:
        Y, truth = squic.datasets.chain(p)
        # The optimum is unique, so the largest need not wait for dense factors.
        fit = squic.fit(Y, 0.4, "quic" if p <= 4000 else "auto")
        found = {
            "nonzeros": fit.precision.nnz,
            "paper": published,
            "true_edges_found": squic.metrics.recall(fit, truth),
        }
        yield {"workload": f"chain-{p}", "solver": fit.variant, "seconds": fit.timings["total"], **found}


def convergence(options):
    """QUIC's quadratic convergence on the paper's ER matrix."""
    if options.data and (path := Path(options.data, "er692_cov.npz")).exists():
        fit = squic.fit(squic.Covariance(np.load(path)["S"]), 0.5, "quic", tol=1e-10)
        yield from ({"iteration": int(row["iteration"]), "residual": row["residual"]} for row in fit.history)


def cluster(options):
    """Two one-thread Dask workers against two threads."""
    if options.quick:
        return
    import dask.array
    from distributed import Client

    # A local cluster sets OMP_NUM_THREADS=1 in this process, which later benchmarks must not inherit.
    with workload("tri-100000") as problem, patch.dict(os.environ):
        np.save(path := problem.folder / "Y.npy", problem.Y)
        # Each task maps the file itself: one shared map would be copied whole from worker to worker.
        read = dask.delayed(lambda k: np.load(path, mmap_mode="r")[k : k + 12_500])
        chunks = [dask.array.from_delayed(read(k), (12_500, 500), float) for k in range(0, 100_000, 12_500)]
        with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
            client.run(lambda: squic.__version__)
            threads = workers = np.inf
            for _ in range(3):  # in turn, because a shared machine's speed drifts
                threads = min(threads, _timed(squic.fit, problem.Y, problem.lam, "aaa", n_jobs=2)[0])
                seconds, fit = _timed(squic.fit, dask.array.concatenate(chunks), problem.lam, "aaa")
                workers = min(workers, seconds)
        verdict = check.optimality(problem.Y, problem.lam, fit.precision)
    yield {"workload": problem.name, "threads": threads, "workers": workers, **verdict}


def _available(names, options):
    for name in names:
        try:
            with workload(name, options.data) as problem:
                yield problem
        except FileNotFoundError:
            print(f"no data for {name}")


def _beside_release(problem, variant, options, **arguments):
    row = problem.ours(variant, **arguments)
    if options.release:
        limit = max(options.patience * row.get("seconds", np.inf), 10)
        then = problem.ours(variant, limit, options.release, **arguments)
        row |= {f"release_{key}": then.get(key, np.nan) for key in ("status", "seconds", "megabytes")}
        row["gain"] = row["release_seconds"] / row.get("seconds", np.nan)
    return row


def _best(runs):
    return {key: min(run[key] for run in runs) for key in runs[0]}


def _timed(function, *arguments, **options):
    start = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - start, result


ALL = [peers, release, cliffs, quic, screen, variants, choice, growth, bounded, chain, convergence, cluster]
