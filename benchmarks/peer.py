"""Times one Python solver from Y to the precision matrix. Arguments: solver folder p n lam setting runs.

It uses only squic's public names, so that the Python of any release can run it.
"""

import ctypes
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

    squic.fit(squic.datasets.tridiagonal(20)[0], 0.5, "aaa")  # loads CHOLMOD, which is start-up

    def solve(Y, lam, setting):
        fit = squic.fit(Y, lam, variant, **setting)
        return fit.precision, {**fit.timings, "recall": fit.recall, "backends": fit.backends}

    return solve


def libsquic():
    """The authors' library through its C interface, SQUIC_CPP, in the mode that they recommend."""
    from ctypes import POINTER, byref, c_double, c_int, c_long

    def solve(Y, lam, setting):
        path, tol = setting
        library, (p, n) = ctypes.CDLL(path), Y.shape

        def owned(values):
            """A copy that the library may free."""
            kind, name = (c_double, "double") if values.dtype.kind == "f" else (c_long, "integer")
            copy = getattr(library, f"SQUIC_CPP_UTIL_memcopy_{name}")
            copy(byref(pointer := POINTER(kind)()), values.ctypes, c_long(len(values)))
            return pointer

        theta, W = ([*map(owned, (np.arange(p), np.arange(p + 1), np.ones(p))), c_long(p)] for _ in "XW")
        records = c_int(), owned(np.zeros(6)), owned(np.zeros(101)), c_double(), c_double()
        problem = c_long(p), c_long(n), Y.ctypes, c_double(lam), None, None, None, c_long(0)
        library.SQUIC_CPP(
            0, *problem, 100, c_double(tol), c_double(tol), 0, *map(byref, (*theta, *W, *records))
        )
        rows, starts, values, count = theta
        read = np.ctypeslib.as_array
        return sp.csc_array(
            (read(values, [count.value]), read(rows, [count.value]), read(starts, [p + 1]))
        ), {}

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


PEERS = {"libSQUIC": libsquic, "skggm2": skggm2, "scikit-learn": scikit_learn}


def main(solver, folder, p, n, lam, setting, runs):
    warnings.simplefilter("ignore")
    try:
        solve = PEERS[solver]() if solver in PEERS else ours(solver)
    except ImportError:
        sys.exit(MISSING)
    Y = np.fromfile(Path(folder, "Y.bin")).reshape(int(p), int(n))
    if solver == "libSQUIC":
        Y = np.asfortranarray(Y)  # its own layout, as each peer gets
    Path(folder, "started").touch()
    time.sleep(0.05)  # for the parent to note the memory in use
    reports = []
    for _ in range(int(runs)):
        start = time.perf_counter()
        theta, details = solve(Y, float(lam), json.loads(setting))
        reports.append({"seconds": time.perf_counter() - start, **details})
    theta = sp.coo_array(theta)
    np.column_stack([theta.row, theta.col, theta.data]).tofile(Path(folder, "theta.bin"))
    Path(folder, "report.json").write_text(json.dumps(min(reports, key=lambda report: report["seconds"])))


if __name__ == "__main__":
    main(*sys.argv[1:])
