"""Times one Python solver from Y to the precision matrix. Arguments: solver folder p n lam setting."""

import json
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import scipy.sparse as sp

MISSING = 3


def ours(variant):
    import squic
    from squic._linalg.factor.cholesky import cholmod

    cholmod()

    def solve(Y, lam, setting):
        fit = squic.fit(Y, lam, variant, **setting)
        return fit.precision, {**fit.timings, "recall": fit.recall, "backends": fit.backends}

    return solve


def skggm2():
    from inverse_covariance import pyquic

    def solve(Y, lam, tol):
        p = len(Y)
        theta, W = np.eye(p), np.eye(p)
        problem = b"default", p, np.cov(Y, bias=True), np.full((p, p), lam), 1, np.empty(1)
        pyquic.quic(
            *problem, tol, 0, 1000, theta, W, np.zeros(1), np.zeros(1), np.zeros(1, np.uint32), np.zeros(1)
        )
        return theta, {}

    return solve


def scikit_learn():
    from sklearn.covariance import graphical_lasso

    def solve(Y, lam, tol):
        # It leaves the diagonal free, and a penalty there is the same as adding it to S.
        S = np.cov(Y, bias=True) + lam * np.eye(len(Y))
        return graphical_lasso(S, lam, tol=tol, enet_tol=tol / 1000, max_iter=1000)[1], {}

    return solve


def main(solver, folder, p, n, lam, setting):
    warnings.simplefilter("ignore")
    try:
        solve = {"skggm2": skggm2, "scikit-learn": scikit_learn}.get(solver, lambda: ours(solver))()
    except ImportError:
        sys.exit(MISSING)
    Y = np.fromfile(Path(folder, "Y.bin")).reshape(int(p), int(n))
    Path(folder, "started").touch()
    time.sleep(0.05)  # for the parent to note the memory in use
    start = time.perf_counter()
    theta, details = solve(Y, float(lam), json.loads(setting))
    seconds = time.perf_counter() - start
    theta = sp.coo_array(theta)
    np.column_stack([theta.row, theta.col, theta.data]).tofile(Path(folder, "theta.bin"))
    Path(folder, "report.json").write_text(json.dumps({"seconds": seconds, **details}))


if __name__ == "__main__":
    main(*sys.argv[1:])
