"""The two screens, for use on their own."""

from __future__ import annotations

from typing import Any, Literal

import scipy.sparse as sp

from squic._base.arguments import check_number
from squic._base.messages import interface
from squic._covariance.screens.deterministic import deterministic_screen
from squic._covariance.screens.randomized import compressed_screen
from squic._covariance.screens.screen import Budget, Request
from squic._fitting.options import Options, open_source

_BUDGET = Budget(bytes_each=100, argument="threshold")
_SCREENS = {"deterministic": deterministic_screen, "randomized": compressed_screen}


@interface()
def sparse_covariance(
    Y: Any,
    threshold: float,
    method: Literal["deterministic", "randomized"] = "deterministic",
    *,
    rowvar: bool | None = None,
    standardize: bool = False,
    n_jobs: int | None = None,
    memory_limit: int | str | None = None,
    random_state: Any = 0,
    progress: bool | None = None,
) -> sp.csr_array:
    """The large entries of the sample covariance matrix S, found without forming it.

    Parameters
    ----------
    Y, rowvar, standardize, n_jobs, memory_limit, random_state, progress
        As in `fit`.
    threshold : float
        Off-diagonal entries are kept if abs(S_ij) > threshold.
    method : {"deterministic", "randomized"}
        The first misses no entry. The second compresses columns, and repeats with less compression
        unless a sample of exact columns shows that it found 99% of the entries.

    Returns
    -------
    scipy.sparse.csr_array
        Symmetric, with the diagonal. Values are exact in float64, and divided by n, not n - 1.
    """
    threshold, options = check_number("threshold", threshold), Options.among(locals())
    if method not in ("deterministic", "randomized"):
        raise ValueError(f'method must be "deterministic" or "randomized", not {method!r}')
    with open_source(Y, options) as (source, context):
        found = _SCREENS[method](source, Request(threshold, _BUDGET, seed=options.random_state), context)
    return found.entries.to_matrix(source.variance)
