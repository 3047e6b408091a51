"""`squic.run`: the call of the package by the authors of the SQUIC paper."""

from __future__ import annotations

import time
from typing import Any

import numpy as np
import scipy.sparse as sp

from squic._base.arguments import check_integer, check_number
from squic._base.messages import interface
from squic._data.start import as_start
from squic._fitting.fit import warn_unless_converged
from squic._fitting.fitter import Fitter, open_fitter
from squic._fitting.options import Options
from squic._fitting.result import Fit
from squic._linalg.inverse.thresholded import thresholded_inverse
from squic._penalty.penalty import Penalty, Weights, resolve_penalty

# Their method, and one that has an objective at every iteration.
_VARIANT = "aaa"


@interface(lam="l")
def run(
    Y: Any,
    l: float,
    max_iter: int = 100,
    tol: float = 1e-3,
    tol_inv: float = 1e-4,
    verbose: int = 1,
    M: Any = None,
    X0: Any = None,
    W0: Any = None,
) -> list[Any]:
    """Fit with the arguments and results of the authors' `squic.run`. New code is better served by `fit`.

    Parameters
    ----------
    Y : array
        p x n data, with at least 3 variables and 2 samples.
    l : float
        The penalty, which must be positive. It applies to the diagonal too.
    max_iter : int
        The most Newton iterations. With 0, the thresholded S is returned in place of W.
    tol : float
        The bound on the distance from optimality, `Fit.residual`.
    tol_inv : float
        W holds the entries above `tol_inv` times sqrt(W_ii W_jj).
    verbose : int
        Unless 0, print the iterations.
    M : p x p matrix, optional
        The penalty is M where M is not zero, else `l`. One triangle is enough.
    X0 : p x p matrix, optional
        A precision matrix to start from.
    W0 : p x p matrix, optional
        The inverse of X0. Only its shape is checked, since it is computed afresh.

    Returns
    -------
    X, W : scipy.sparse.csr_matrix
        The precision matrix and its inverse.
    info_times : numpy.ndarray
        Seconds: total, covariance, Newton, factor, inverse, coordinate descent.
    info_objective : numpy.ndarray
        The objective after each iteration. A solution in closed form counts as one.
    info_logdetX, info_trSX : float
        logdet X and tr(S X).
    """
    began = time.perf_counter()
    l, tol_inv = check_number("l", l, positive=True), check_number("tol_inv", tol_inv, positive=True)
    max_iter = check_integer("max_iter", max_iter, 0)
    progress = None if verbose else False
    with open_fitter(
        Y, Options(_VARIANT, rowvar=True, tol=tol, max_iter=max_iter, progress=progress)
    ) as fitter:
        p = fitter.source.p
        if p < 3:
            raise ValueError(f"Y needs at least 3 variables, in its rows, but has {p}")
        for name, matrix in (("M", M), ("X0", X0), ("W0", W0)):
            if matrix is not None and np.shape(matrix) != (p, p):
                raise ValueError(f"{name} must be {p} x {p}, but has shape {np.shape(matrix)}")
        lam, weights = _penalty(l, M, p)
        fit = fitter.fit_weights(weights, lam, as_start(X0, p))
        solved = time.perf_counter()
        thresholded = _thresholded_covariance(fitter, weights) if max_iter == 0 else None
    W = thresholded_inverse(fit.precision, tol_inv, None) if thresholded is None else thresholded
    if max_iter:
        warn_unless_converged(fit, max_iter)

    times = _times(fit, solved - began, time.perf_counter() - solved, max_iter)
    objectives = fit.history["objective"].copy() if fit.n_iter or not max_iter else np.array([fit.objective])
    if verbose:
        _report(fit, times)
    X, entries = sp.csr_matrix(fit.precision), fit.precision.tocoo()
    penalties = weights.at(np.minimum(entries.row, entries.col), np.maximum(entries.row, entries.col))
    trace = float(fit.objective + fit.logdet - penalties @ abs(entries.data))
    return [X, sp.csr_matrix(W), times, objectives, fit.logdet, trace]


def _penalty(l: float, M: Any, p: int) -> tuple[Any, Weights]:
    try:
        entries = None if M is None else sp.csr_array(M, copy=True)
        if entries is not None:
            entries.eliminate_zeros()
        return resolve_penalty(Penalty(l, entries=entries), p, None)
    except (TypeError, ValueError) as error:
        raise ValueError(f"M is not a matrix of penalties: {error}") from None


def _thresholded_covariance(fitter: Fitter, weights: Weights) -> sp.csr_array:
    known = fitter.entries_for(weights)
    large = known.take(abs(known.values) > weights.at(known.rows, known.columns))
    return large.to_matrix(fitter.source.variance)


def _times(fit: Fit, solving: float, afterwards: float, max_iter: int) -> np.ndarray:
    """The time after the solver went into W, or into the thresholded S."""
    total, seconds = solving + afterwards, dict(fit.timings)
    seconds["inverse" if max_iter else "covariance"] += afterwards
    covariance = seconds["covariance"]
    return np.array(
        [total, covariance, total - covariance, seconds["factor"], seconds["inverse"], seconds["direction"]]
    )


def _report(fit: Fit, times: np.ndarray) -> None:
    print(f"squic: p={fit.precision.shape[0]}, n={fit.n_samples}")
    for row in fit.history:
        print(f"{row['iteration']:4d}  objective {row['objective']:.10g}  residual {row['residual']:.1e}")
    outcome = "converged" if fit.converged else "stopped"
    print(f"{outcome} after {fit.n_iter} iterations and {times[0]:.3g} s, with {fit.precision.nnz} nonzeros")
