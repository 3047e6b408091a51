"""The screens, for use on their own."""

from __future__ import annotations

from typing import Any, Literal

import scipy.sparse as sp

from squic._base.arguments import check_number
from squic._base.messages import interface
from squic._covariance.screens.cheapest import hashed_screen
from squic._covariance.screens.deterministic import deterministic_screen
from squic._covariance.screens.randomized import compressed_screen
from squic._covariance.screens.screen import Budget, Request
from squic._fitting.options import Options, open_source

_BUDGET = Budget(bytes_each=100, argument="threshold")
_SCREENS = {"deterministic": deterministic_screen, "randomized": compressed_screen, "hashed": hashed_screen}


@interface()
def sparse_covariance(
    Y: Any,
    threshold: float,
    method: Literal["deterministic", "randomized", "hashed"] = "deterministic",
    *,
    recall: float = 0.99,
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
    method : {"deterministic", "randomized", "hashed"}
        The first misses no entry. The second compresses columns. The third compares only rows that hash
        together, and is by far the fastest for very many variables whose large entries stand well above the
        noise. Where its buckets would be too crowded, it falls back to one of the others.
    recall : float
        The least share of the entries that the second and third must find, as shown on a sample of exact
        columns. The second never aims below 0.99. At 1, every method is exact.

    Returns
    -------
    scipy.sparse.csr_array
        Symmetric, with the diagonal. Values are exact in float64, and divided by n, not n - 1.
    """
    threshold, options = check_number("threshold", threshold), Options.among(locals())
    if not isinstance(method, str) or method not in _SCREENS:
        raise ValueError(f'method must be "deterministic", "randomized" or "hashed", not {method!r}')
    screen = _SCREENS[method] if options.recall < 1 else deterministic_screen
    with open_source(Y, options) as (source, context):
        found = screen(source, Request(threshold, _BUDGET, options.recall, options.random_state), context)
    return found.entries.to_matrix(source.variance)
