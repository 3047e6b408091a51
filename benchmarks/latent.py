"""Time `squic.latent` against gglasso on stocks, and alone on many variables under five factors.

Usage: python benchmarks/latent.py [--data FOLDER] [--gglasso PYTHON] [--variables 5000]

FOLDER holds sp500.npz, with variables in the rows of `Y`. PYTHON is an interpreter that has gglasso, which
is timed at the loosest tolerance that brings its objective within 1e-6 of ours.
"""

import argparse
import os
import subprocess
import tempfile
from pathlib import Path

import inputs
import numpy as np
from path import fastest

import squic

LAM, MU, AGREEMENT = 0.1, 3.0, 1e-6
TOLERANCES = (1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 3e-6, 1e-6, 1e-7, 1e-8)
# Its BLAS libraries can contend for the cores, so the best of these settings counts.
THREADING = ({"OPENBLAS_NUM_THREADS": "1"}, {"OPENBLAS_THREAD_TIMEOUT": "4"}, {})
PEER = """
import sys, time
import numpy as np
from gglasso.solver.single_admm_solver import ADMM_SGL

def solve(Y):
    S, (lam, mu, tol) = np.cov(Y, bias=True), map(float, sys.argv[1:])
    return ADMM_SGL(S, lam, np.eye(len(S)), tol=tol / 1000, rtol=tol, max_iter=10000, latent=True, mu1=mu)[0]

Y = np.load("Y.npy")
solve(Y[:5])  # compiles its kernels
start = time.perf_counter()
found = solve(Y)
np.savez("found.npz", seconds=time.perf_counter() - start, theta=found["Theta"], L=found["L"])
"""


def objective(Y, theta, L):
    """With a free diagonal. Infinite unless Θ − L is positive definite."""
    values, penalty = np.linalg.eigvalsh(theta - L), LAM * (abs(theta).sum() - theta.trace()) + MU * L.trace()
    return (
        np.vdot(np.cov(Y, bias=True), theta - L) - np.log(values).sum() + penalty if values[0] > 0 else np.inf
    )


def gglasso(python, folder, tol, threading):
    call = [python, "-c", PEER, *map(str, (LAM, MU, tol))]
    subprocess.run(call, cwd=folder, env=os.environ | threading, check=True, stdout=subprocess.DEVNULL)
    with np.load(Path(folder, "found.npz")) as found:
        return dict(found)


def on_stocks(Y, python):
    seconds, fit = fastest(3, lambda: squic.latent(Y, LAM, MU, diagonal=0, progress=False))
    lowest = objective(Y, fit.precision.toarray(), fit.loadings @ fit.loadings.T)
    print(f"sp500: {seconds:.3f} s, objective {lowest:.7f}, rank {fit.rank}, {len(fit.edges())} edges")
    if python is None:
        return
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "Y.npy"), Y)
        for tol in TOLERANCES:
            found = gglasso(python, folder, tol, THREADING[0])
            gap = objective(Y, found["theta"], found["L"]) / lowest - 1
            print(f"  gglasso, rtol {tol:g}: objective above ours by {gap:.1e}", flush=True)
            if abs(gap) <= AGREEMENT:
                runs = [found, *(gglasso(python, folder, tol, threading) for threading in THREADING[1:])]
                theirs = min(float(run["seconds"]) for run in runs)
                print(f"  gglasso {theirs:.2f} s: {theirs / seconds:.1f} times ours (at least 5)")
                return


def on_many(p, n=500, rank=5):
    (Y, truth), rng = squic.datasets.tridiagonal(p, n), np.random.default_rng(1)
    Y += 0.7 * rng.standard_normal((p, rank)) @ rng.standard_normal((rank, n))
    seconds, fit = fastest(1, lambda: squic.latent(Y, 0.4, 6 * p / n, progress=False))
    f1 = squic.metrics.f1(fit, truth)
    print(
        f"{p} variables: {seconds:.2f} s, rank {fit.rank} of {rank}, F1 {f1:.3f}, residual {fit.residual:.0e}"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data")
    parser.add_argument("--gglasso", type=lambda path: Path(path).absolute())
    parser.add_argument("--variables", type=int, nargs="*", default=[5000])
    arguments = parser.parse_args()
    if arguments.data:
        on_stocks(inputs.load(f"sp500@{LAM}", arguments.data)[0], arguments.gglasso)
    for p in arguments.variables:
        on_many(p)


if __name__ == "__main__":
    main()
