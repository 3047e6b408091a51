"""Time the ridge and the sign against the plain fit, and `squic.joint` against gglasso.

Usage: python benchmarks/models.py [ridge] [sign] [joint] [wide] [--data FOLDER] [--gglasso PYTHON]

FOLDER holds sp500.npz and golub.npz, with variables in the rows of `Y`. PYTHON is an interpreter that has
gglasso. That is stopped at its first iterate within 1e-6 of our objective, which no tolerance can beat.
It runs with its default step size, and with each fixed one of --rho.
"""

import argparse
import inspect
import resource
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import inputs
import numpy as np
from path import fastest

import squic

LAM, BETWEEN, RIDGE, AGREEMENT = 0.25, 0.1, 0.1, 1e-6
TARGETS = {"group": 50, "fused": 20}
PEER = """
import sys, time
import numpy as np
from gglasso.solver import admm_solver

kind, (lam, between, enough, rho, limit) = sys.argv[1], map(float, sys.argv[2:])
Ys, prox, watching = np.load("Ys.npy"), admm_solver.prox_p, 0.0

def solve(Ys, iterations):
    S = np.array([np.cov(Y, bias=True) for Y in Ys])
    start, step = np.array([np.eye(S.shape[1])] * len(S)), {"rho": rho or 1.0, "update_rho": not rho}
    name = {"group": "GGL", "fused": "FGL"}[kind]
    admm_solver.ADMM_MGL(S, lam, between, name, start, tol=0, rtol=0, max_iter=iterations, **step)

def watched(*arguments):
    global watching
    theta, now = prox(*arguments), time.perf_counter()
    if (reached := objective(S, theta, kind, lam, between) <= enough) or now - began - watching > limit:
        print(now - began - watching if reached else np.inf)
        sys.exit()
    watching += time.perf_counter() - now
    return theta

solve(Ys[:, :5], 2)  # compiles its kernels
S, admm_solver.prox_p, began = np.array([np.cov(Y, bias=True) for Y in Ys]), watched, time.perf_counter()
solve(Ys, 10**6)
"""


def objective(S, theta, kind, lam, between):
    """With a free diagonal. Infinite unless every Θ is positive definite."""
    try:
        logdet = 2 * np.log(np.linalg.cholesky(theta).diagonal(axis1=1, axis2=2)).sum()
    except np.linalg.LinAlgError:
        return np.inf
    off = theta * (1 - np.eye(theta.shape[1]))
    coupling = np.linalg.norm(off, axis=0) if kind == "group" else abs(np.diff(off, axis=0))
    return np.vdot(S, theta) - logdet + lam * abs(off).sum() + between * coupling.sum()


def ridge(arguments):
    every = ["auto", *squic.VARIANTS, "quic", "bigquic"]
    cases = {"tri-2000": every, "tri-20000": ["auto", "aaa", "bbb"], "grid-2500": ["auto"]}
    if arguments.data:
        cases |= {"sp500@0.4": every, "sp500@0.1": ["auto"], "golub@0.7": ["auto"]}
    for name, variants in cases.items():
        Y, lam, _ = inputs.load(name, arguments.data)
        for variant in variants:
            (plain, _), (ridged, fit) = (
                fastest(3, partial(squic.fit, Y, penalty, variant, progress=False))
                for penalty in (lam, squic.Penalty(lam, ridge=RIDGE))
            )
            assert fit.converged
            print(f"{name}, {variant}: {ridged:.3f} s with a ridge, {ridged / plain:.2f} times the plain fit")


def sign(arguments):
    Y, penalty = inputs.load("sp500@0", arguments.data)[0], squic.Penalty(0, sign="positive")
    for variant in arguments.variants:
        seconds, fit = fastest(1, partial(squic.fit, Y, penalty, variant, progress=False))
        print(
            f"sp500, sign alone, {variant}: {seconds:.2f} s, {len(fit.edges())} edges, to {fit.residual:.0e}"
        )


def joint(arguments):
    Ys = np.array(np.split(inputs.load(f"sp500@{LAM}", arguments.data)[0], 3, axis=1))
    Ys /= Ys.std(axis=2, keepdims=True)
    S = np.array([np.cov(Y, bias=True) for Y in Ys])
    for kind, target in TARGETS.items():
        seconds, fits = fastest(
            3, partial(squic.joint, list(Ys), LAM, BETWEEN, kind, diagonal=0, progress=False)
        )
        lowest = objective(S, np.array([fit.precision.toarray() for fit in fits]), kind, LAM, BETWEEN)
        print(f"sp500 in three periods, {kind}: {seconds:.3f} s, objective {lowest:.7f}", flush=True)
        best = arguments.limit
        for rho in [0, *arguments.rho] if arguments.gglasso else []:
            theirs = _gglasso(arguments.gglasso, Ys, kind, lowest * (1 + AGREEMENT), rho, best)
            best, ratio = (
                min(best, theirs),
                f"{theirs:.1f} s, {theirs / seconds:.0f} times ours (at least {target})",
            )
            print(
                f"  gglasso, rho {rho or 'by default'}: {ratio if np.isfinite(theirs) else 'slower'}",
                flush=True,
            )


def _gglasso(python, Ys, kind, enough, rho, limit):
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "Ys.npy"), Ys)
        program = inspect.getsource(objective) + PEER
        call = [python, "-c", program, kind, *map(str, (LAM, BETWEEN, enough, rho, limit))]
        said = subprocess.run(call, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout
    return float(said.split()[-1])


def wide(arguments):
    Y, lam, truth = inputs.load("tri-20000", n=1500)
    Ys = [np.ascontiguousarray(own) for own in np.split(Y, 3, axis=1)]
    del Y
    for kind in TARGETS:
        seconds, fits = fastest(1, partial(squic.joint, Ys, lam, BETWEEN, kind, progress=False))
        assert fits[0].converged
        f1 = min(squic.metrics.f1(fit, truth) for fit in fits)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
        print(
            f"three sets of tri-20000, {kind}: {seconds:.1f} s, F1 {f1:.3f}, {peak:.2f} GB in all (under 2)"
        )


def main():
    suites = {suite.__name__: suite for suite in (wide, ridge, sign, joint)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"any of: {', '.join(suites)}")
    parser.add_argument("--data")
    parser.add_argument("--gglasso", type=lambda path: Path(path).absolute())
    parser.add_argument("--rho", type=float, nargs="*", default=[5, 8])
    parser.add_argument("--limit", type=float, default=300, help="seconds for one run of gglasso")
    parser.add_argument("--variants", nargs="+", default=["auto", "quic"], help="for the sign")
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(suites):
        parser.error(f"no such suite: {', '.join(unknown)}")
    for name in arguments.suites or suites:
        if name in ("sign", "joint") and not arguments.data:
            print(f"{name} needs --data")
        else:
            suites[name](arguments)


if __name__ == "__main__":
    main()
