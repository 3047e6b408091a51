"""The three screens: whole fits with `recall=0.99` beside their rivals, and the exact screen on long rows.

`true_recall` comes from check.py, which shares no code with squic.
"""

import os
import sys
import timeit
from unittest.mock import patch

import check
import numpy as np
from harness import workload
from suites import CONTESTED

import squic
from squic._covariance.tiles.kernels import available_kernels

SHOWN = ["workload", "solver", "seconds", "covariance", "megabytes", "recall", "true_recall", "f1", "status"]
EXACT, COMPRESSED = ("auto", sys.executable), ("bba", sys.executable)


def side_by_side(name, options, rivals, n=500):
    """Ours, and then each rival, a variant and its Python, with its time over ours."""
    with workload(name, options.data, n) as problem:
        rows = [problem.ours("auto", recall=0.99) | {"solver": "auto, recall=0.99"}]
        limit = max(options.patience * rows[0].get("seconds", np.inf), 60)
        rows += [
            problem.ours(variant, np.inf if python == sys.executable else limit, python)
            for variant, python in rivals
        ]
    for row in rows:
        ratio = row.get("seconds", np.nan) / rows[0].get("seconds", np.nan)
        screen = row.get("backends", {}).get("covariance")
        yield {key: row.get(key) for key in SHOWN} | {"screen": screen, "times_ours": ratio}


def million(options):
    """Chains against compression, and the power of p with which the screen grows. Needs 13 GB."""
    sizes, seconds = (20_000,) if options.quick else (100_000, 200_000, 1_000_000), []
    for p in sizes:
        rivals = [("bba", options.release or sys.executable), EXACT][: 2 if p < 1_000_000 else 1]
        ours, *others = side_by_side(f"tri-{p}", options, rivals)
        seconds.append(ours["covariance"])
        power = np.log(seconds[-1] / seconds[0]) / np.log(p / sizes[0]) if p > sizes[0] else np.nan
        yield from (ours | {"power": power, "blas": check.blas_seconds(p, 500)}, *others)


def groups(options):
    """Groups of near copies under common factors, as on a methylation array, against the exact fit."""
    yield from side_by_side("groups-50000" if options.quick else "groups-400000", options, [EXACT], n=100)


def hard(options):
    """Where hashing gains little or nothing, the pilot must cost little too."""
    real = CONTESTED if options.data and not options.quick else []
    for name in ["penta-30000" if options.quick else "penta-200000", *real]:
        yield from side_by_side(name, options, [EXACT, COMPRESSED] if name.startswith("penta") else [EXACT])


def long_rows(options):
    """The exact screen of a chain with many more samples than variables, against float64 BLAS."""
    p, n = (1000, 10_000) if options.quick else (4000, 50_000)
    Y = squic.datasets.tridiagonal(p, n)[0]
    # The rate of BLAS does not depend on n once that is in the thousands.
    blas = check.blas_seconds(p, 5000) * n / 5000
    for kernel in available_kernels():
        with patch.dict(os.environ, SQUIC_KERNEL=kernel):
            seconds = min(timeit.repeat(lambda: squic.sparse_covariance(Y, 0.5), number=1, repeat=3))
        yield {"p": p, "n": n, "kernel": kernel, "seconds": seconds, "times_blas": blas / seconds}


ALL = [long_rows, groups, hard, million]
