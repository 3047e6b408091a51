"""Time `squic.prepare` against the usual tools, with the largest difference in their values.

Usage: python benchmarks/preparing.py [--scale 0.2]
"""

import argparse
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtri
from scipy.stats import rankdata

import squic

SAMPLES = 500
THRESHOLD = 0.4
PSYCH = """
x <- as.matrix(read.table("levels.txt"))
loadNamespace("psych")
seconds <- system.time(rho <- psych::polychoric(x, correct=0, smooth=FALSE, progress=FALSE)$rho)[["elapsed"]]
write(c(seconds, rho), "result.txt", 1)
"""


def timed(function):
    start = time.perf_counter()
    result = function()
    return time.perf_counter() - start, result


def ranks(Y):
    ours = timed(lambda: squic.normal_scores(Y))
    return "scipy rankdata", ours, timed(lambda: ndtri(rankdata(Y, axis=1) / (SAMPLES + 1)))


def pairwise(Y):
    Y[np.random.default_rng(0).random(Y.shape) < 0.2] = np.nan
    seconds, S = timed(
        lambda: squic.sparse_covariance(squic.prepare(Y, missing="pairwise"), THRESHOLD, standardize=True)
    )
    theirs, R = timed(lambda: pd.DataFrame(Y.T).corr().to_numpy())
    return "pandas corr", (seconds, S.toarray()), (theirs, np.where(abs(R) > THRESHOLD, R, 0))


def ordinal(Y):
    levels = np.digitize(Y, [-1.2, -0.4, 0.4, 1.2])
    ours = timed(lambda: squic.sparse_covariance(squic.prepare(levels, "ordinal"), 0).toarray())
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "levels.txt"), levels.T, "%d")
        command = ["Rscript", "-e", PSYCH]
        if not shutil.which("Rscript") or subprocess.run(command, cwd=folder, capture_output=True).returncode:
            return "psych (missing)", ours, (np.nan, np.nan)
        seconds, *values = np.loadtxt(Path(folder, "result.txt"))
    return "psych polychoric", ours, (seconds, np.reshape(values, (len(Y), len(Y))))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--scale", type=float, default=1.0, help="of the numbers of variables")
    scale = parser.parse_args().scale
    squic.prepare([[0, 1]])  # the imports are no part of the times
    print(f"{'step':9} {'p':>8} {'squic':>8} {'peer':>8} {'ratio':>6} {'difference':>10}")
    for step, p in ((ranks, 100_000), (pairwise, 3000), (ordinal, 60)):
        Y = np.ascontiguousarray(squic.datasets.tridiagonal(round(scale * p), SAMPLES)[0])
        peer, (ours, values), (theirs, expected) = step(Y)
        times = f"{ours:7.3f}s {theirs:7.2f}s {theirs / ours:6.1f}"
        print(f"{step.__name__:9} {len(Y):8,} {times} {abs(values - expected).max():10.1e}  {peer}")


if __name__ == "__main__":
    main()
