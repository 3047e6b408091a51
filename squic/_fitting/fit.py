"""`squic.fit`."""

from __future__ import annotations

from typing import Any

from squic._base.errors import ConvergenceWarning, warn
from squic._base.messages import SPARSER, Message, interface
from squic._fitting.fitter import Fitter, open_fitter
from squic._fitting.options import Options
from squic._fitting.result import Fit


@interface()
def fit(
    Y: Any,
    lam: Any,
    variant: str = "auto",
    *,
    rowvar: bool | None = None,
    standardize: bool = False,
    tol: float = 1e-4,
    max_iter: int = 100,
    start: Any = None,
    recall: float = 1.0,
    n_jobs: int | None = None,
    memory_limit: int | str | None = None,
    random_state: Any = 0,
    progress: bool | None = None,
) -> Fit:
    """Estimate a sparse precision matrix: minimise `-logdet Θ + tr(S Θ) + Σ Λ_ij |Θ_ij|`.

    S is the sample covariance matrix, divided by n. Only its large entries are kept, except
    within a component that is small, or whose S is mostly large.

    Parameters
    ----------
    Y : array, memory map, sparse matrix, DataFrame, Dask array or Covariance
        The data, which is never modified.
    lam : float, p x p array or Penalty
        The penalty Λ. A number applies to every entry, the diagonal included.
    variant : str
        `"auto"` is exact, and picks the fastest solver for each connected component. One of `VARIANTS`,
        `"quic"` or `"bigquic"` runs that method and no other.
    rowvar : bool, optional
        Whether variables are rows. By default they are in arrays, as in the papers, and are not in
        DataFrames.
    standardize : bool
        Divide each variable by its standard deviation, so that `lam` is on the scale of a correlation.
    tol : float
        The bound on `Fit.residual`.
    max_iter : int
        The most iterations that a component may take.
    start : Fit or matrix, optional
        A precision matrix to start from.
    recall : float
        The least share of the entries with abs(S_ij) > Λ_ij that the screen must find. Below 1, `"auto"`
        takes the cheapest screen that reaches it, and the result is the optimum for the entries found.
        The variants that start with b find 0.99, unless this lies between that and 1.
    n_jobs : int, optional
        Threads. By default, every core that this process may use. The answer does not depend on it.
    memory_limit : int or str, optional
        Working memory beyond Y, in bytes or as text such as `"2GB"`. By default, most of what is free.
    random_state : int, numpy.random.Generator or None
        Seeds the screens that are not exact.
    progress : bool, optional
        By default a bar shows on a terminal or in a notebook, once the work passes a second.

    Returns
    -------
    Fit

    Raises
    ------
    ValueError
        If the input is bad, or the objective has no minimum.
    MemoryError
        If the work cannot fit in `memory_limit`.

    Warns
    -----
    ConvergenceWarning
        If the fit stopped before `tol`. It is then the best positive definite iterate.
    UserWarning
        If `lam` is so large that the graph is empty.
    """
    with open_fitter(Y, Options.among(locals())) as fitter:
        result = fitter.fit(lam, start)
        warn_if_empty(result, fitter)
    warn_unless_converged(result, max_iter)
    return result


def warn_unless_converged(result: Fit, max_iter: int) -> None:
    if not result.converged:
        at_limit = result.n_iter >= max_iter
        warn(
            Message(
                "the fit stopped after {0} iterations with a residual of {1:.2g} ({tol} is {2:g}), "
                "short of the optimum.{3}",
                result.n_iter,
                result.residual,
                result.tol,
                "" if at_limit else " Rounding allows no more progress.",
                remedies=["raise {max_iter}" if at_limit else "raise {tol}", *SPARSER],
            ),
            ConvergenceWarning,
        )


def warn_if_empty(result: Fit, fitter: Fitter, rescaling: str = "{standardize:True}") -> None:
    if not (result.converged and result.precision.nnz == fitter.source.p > 1):
        return
    level, largest = getattr(result.lam, "lam", result.lam), fitter.largest_lam
    if not isinstance(level, float) or level >= largest * (1 - result.tol):
        warn(
            Message(
                "{lam} is so large that the graph is empty. "
                "The largest useful {lam} for this data is {0:.4g}.",
                largest,
                remedies=["use " + rescaling + ", which puts {lam} on the scale of a correlation"],
            )
        )
