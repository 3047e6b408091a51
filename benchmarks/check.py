"""The yardsticks, which use none of squic's code: optimality, and the speed of float64 BLAS."""

import timeit

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

PASS_MARK = 2e-3
MOST_MISSED = 0.01
_INDEFINITE = {"violation": np.inf, "missed": np.inf}


def optimality(Y, lam, theta, most_columns=1024):
    """Test the optimality conditions on whole columns taken at random.

    `violation` is the largest, over lam, and is infinite if `theta` is not positive definite. `missed` is
    the number of entries that fail, over the number of edges: what a randomized screen has lost.
    `true_recall` is the share of the entries with abs(S_ij) > lam that do not fail.
    """
    theta = sp.csc_array((theta + theta.T) / 2)
    p, n = Y.shape
    if not np.isfinite(theta.data).all():
        return _INDEFINITE
    factor = splu(theta, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    if factor.U.diagonal().min() <= 0:
        return _INDEFINITE
    chosen = np.random.default_rng(1).choice(p, min(p, most_columns), replace=False)
    worst, failures, edges, large, lost = 0.0, 0, 0, 0, 0
    for start in range(0, len(chosen), 32):
        columns = chosen[start : start + 32]
        # Centring one side of the product is enough, and needs no copy of Y.
        S = Y @ (Y[columns] - Y[columns].mean(axis=1, keepdims=True)).T / n
        slack = factor.solve((np.arange(p)[:, None] == columns).astype(float)) - S
        signs = np.sign(theta[:, columns].toarray())
        nearest = np.where(signs == 0, slack.clip(-lam, lam), lam * signs)
        violations = abs(slack - nearest) / lam
        worst = max(worst, violations.max())
        failures += np.count_nonzero(violations > PASS_MARK)
        edges += np.count_nonzero(signs) - len(columns)
        at_large = violations[(abs(S) > lam) & (np.arange(p)[:, None] != columns)]
        large, lost = large + len(at_large), lost + np.count_nonzero(at_large > PASS_MARK)
    shares = {"missed": float(failures / max(edges, 1)), "true_recall": float(1 - lost / max(large, 1))}
    return {"violation": float(worst), **shares}


def blas_seconds(p, n):
    """The time that float64 BLAS would take to form one triangle of S, from its best rate on a large tile."""
    side = 3000
    left, right = np.random.default_rng(0).random((2, side, n))
    tile = np.empty((side, side))
    return (
        min(timeit.repeat(lambda: np.dot(left, right.T, out=tile), number=1, repeat=6)) * (p / side) ** 2 / 2
    )
