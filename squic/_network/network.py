"""`squic.network`."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np

from squic._base.arguments import check_integer, check_number
from squic._base.context import Context, open_context
from squic._base.errors import warn
from squic._base.messages import Message, interface
from squic._base.types import Floats
from squic._covariance.sources.given import Covariance, GivenCovariance
from squic._data.misleading import warn_if_misleading
from squic._data.observations import Observations
from squic._data.table import as_observations
from squic._fitting.options import Options
from squic._network.estimates import estimate
from squic._network.factor_count import find_factors
from squic._network.factors import Factors
from squic._network.imputation import Imputation
from squic._network.reading import read_scores
from squic._network.result import Network
from squic._network.scores import Scores
from squic._network.search import Search
from squic._network.square_root import covariance_scores
from squic._network.stepwise import p_and_q_values

_FEW_DEGREES = 10


@interface()
def network(
    Y: Any,
    fdr: float = 0.05,
    *,
    ranks: bool = True,
    factors: int | Literal["auto"] = "auto",
    rowvar: bool | None = None,
    recall: float = 1.0,
    n_jobs: int | None = None,
    memory_limit: int | str | None = None,
    random_state: Any = 0,
    progress: bool | None = None,
) -> Network:
    """Find the pairs of variables that are related given all the others, with a test for each.

    There is no penalty to choose. The error rate assumes independent samples, and rests on simulation.

    Parameters
    ----------
    Y : array, memory map, sparse matrix, DataFrame, Dask array, Prepared or Covariance
        The data, which is never modified. A `Covariance` needs `n_samples`.
    fdr : float
        The false discovery rate: the share of the edges that may be false, on average.
    ranks : bool
        Use normal scores, so that outliers and skew do no harm. A `Covariance` is used as it is.
    factors : int or "auto"
        The hidden common factors to remove first, such as a market or a batch. By default, those that
        the data shows clearly.
    recall : float
        As in `fit`, for the screens that propose pairs.
    rowvar, n_jobs, progress
        As in `fit`.
    memory_limit : int or str, optional
        As in `fit`. Two float32 copies of Y are needed, which go to a temporary file if they do not fit.
    random_state : int, numpy.random.Generator or None
        Seeds the screen, the search for factors, and the imputation of gaps and ordinal values.

    Returns
    -------
    Network

    Raises
    ------
    ValueError
        If the input is bad.
    MemoryError
        If the work cannot fit in `memory_limit`.

    Warns
    -----
    UserWarning
        If the input would mislead: samples are serially correlated, a variable is a copy or a sum of
        others, or a `Covariance` has a higher rank than its samples allow.
    """
    options = Options.among(locals())
    fdr, count = _check_fdr(fdr), _check_factors(factors)
    if not isinstance(ranks, bool | np.bool_):
        raise ValueError(f"ranks must be True or False, not {ranks!r}")
    with open_context(n_jobs, memory_limit, progress) as whole:
        given = None if isinstance(Y, Covariance) else as_observations(Y, rowvar)
        if given is None:
            source = GivenCovariance.of(Y, standardize=True)
            (scores, context), names, n_samples = covariance_scores(source, whole), source.names, Y.n_samples
        else:
            (scores, context), names, n_samples = read_scores(given, ranks, whole), given.names, given.count

        _check_room_for_factors(count, scores)
        loadings = find_factors(scores, count, options.random_state, context)
        if given is not None and (given.has_gaps or given.ordinal is not None):
            if count is None and loadings.size:
                loadings = _factors_after_imputing(given, ranks, scores, fdr, options, context)
            scores.freedom -= loadings.shape[1]
            imputation = Imputation(given, ranks, scores, loadings, options.random_state, context)
            search = Search(imputation.scores, imputation, fdr, options, imputation.context)
            units = imputation.units
        else:
            scores.freedom -= loadings.shape[1]
            hidden, units = Factors(scores, loadings, context), np.ones(scores.p)
            hidden.remove()
            search = Search(scores, hidden if hidden.depend_on_graph else None, fdr, options, context)

        graph, edges, deviates, information = search.run()
        estimates = estimate(graph, search.context)
        precision = estimates.precision(edges, search.scores.scale * units)
        tests = np.stack(
            [np.sqrt(estimates.variance / information), *p_and_q_values(deviates, scores.p, fdr)]
        )
        warn_if_misleading(Y, rowvar, search.context, precision)
    if len(edges) == 0 and scores.freedom < _FEW_DEGREES:
        warn(f"no edge was found, but with {n_samples} samples hardly any could be")
    return Network(
        precision=precision,
        n_factors=loadings.shape[1],
        names=names,
        n_samples=n_samples,
        fdr=fdr,
        _tests=tests,
    )


def _factors_after_imputing(
    given: Observations, ranks: bool, scores: Scores, fdr: float, options: Options, context: Context
) -> Floats:
    """Gaps and levels blur a variable's neighbours, so that a smooth graph looks like a factor."""
    imputation = Imputation(given, ranks, scores, np.empty((scores.p, 0)), options.random_state, context)
    Search(imputation.scores, imputation, fdr, options, imputation.context).run(most_rounds=0)
    return find_factors(imputation.scores, None, options.random_state, imputation.context)


def _check_fdr(fdr: Any) -> float:
    if not 0 < (rate := check_number("fdr", fdr)) < 1:
        raise ValueError(Message("{fdr} is a share, above 0 and below 1 such as 0.05, not {0:g}", rate))
    return rate


def _check_factors(factors: Any) -> int | None:
    if not isinstance(factors, str):
        return check_integer("factors", factors, 0)
    if factors != "auto":
        raise ValueError(f'factors must be "auto" or a count, not {factors!r}')
    return None


def _check_room_for_factors(count: int | None, scores: Scores) -> None:
    most = int(max(min(np.count_nonzero(scores.scale) - 1, scores.rows.shape[1] - 1, scores.freedom - 2), 0))
    if count is not None and count > most:
        cause = "{factors} is {0}, but these variables and samples leave room for at most {1}"
        raise ValueError(Message(cause, count, most))
