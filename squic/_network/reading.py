"""From samples to scores: ranks, covariates and weights, a block of variables at a time."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from squic._base.context import Context, spans
from squic._base.messages import Message
from squic._base.types import Floats
from squic._data import regression
from squic._data.lazy import is_dask
from squic._data.observations import Observations
from squic._data.rows import read
from squic._data.transforms.ranks import scores as normal_scores
from squic._network import tails
from squic._network.scores import Scores, allocate, each_span, normalise

_WIDEST_SCALE = 1e140  # whose square, over the least unexplained variance, is still a number
_CLEARLY_BETTER = 0.9


def read_scores(given: Observations, ranks: bool, context: Context) -> tuple[Scores, Context]:
    """The scores, with each gap at its variable's mean, and `context` less the memory that they take."""
    p, weights = given.shape[0], given.every_weight
    rows, context = allocate(*given.shape, context)
    scores = Scores(rows, given.degrees_of_freedom, np.empty(p), np.empty(p), np.empty(p), weights)

    def score(span: slice, values: Floats) -> None:
        _check_finite(given, span.start, values)
        transformed = transform(given, values, ranks)
        # Normal scores are of order 1. Other values are made so, lest their squares overflow.
        peak = 1.0 if ranks else np.maximum(np.nan_to_num(np.fmax.reduce(abs(values), axis=1)), 1e-300)
        centred = given.residuals(transformed if ranks else transformed / np.reshape(peak, (-1, 1)))
        counts = ~np.isnan(values) @ weights if given.has_gaps else weights.sum()
        centred = np.nan_to_num(centred, copy=False) if given.has_gaps else centred
        norm = normalise(centred if given.weights is None else centred * np.sqrt(weights), rows[span])
        scores.scale[span] = peak * (norm / np.sqrt(weights.sum()))
        scores.spikes[span] = tails.spikes(rows[span], weights, counts)
        scores.grain[span] = tails.grain(values, given.count)

    each_block(score, given, rows, context)
    if (
        extreme := np.flatnonzero(abs(np.log(scores.scale + (scores.scale == 0))) > np.log(_WIDEST_SCALE))
    ).size:
        cause = "the values of {0} are too large or too small to be squared"
        raise ValueError(Message(cause, given.describe(extreme[0]), remedies=["rescale them", "use ranks"]))
    return scores, context


def transform(given: Observations, values: Floats, ranks: bool) -> Floats:
    """The values, or their normal scores. The covariates have yet to be removed from either."""
    if not ranks:
        return values
    ranked = normal_scores(values, given.weights)
    if given.covariates is not None:
        # Ranks bend an effect that adds to the values, and the bend would be shared. Remove that kind first.
        adds = _unexplained(given, values) < _CLEARLY_BETTER * _unexplained(given, ranked)
        if adds.any():
            ranked[adds] = normal_scores(given.residuals(values[adds]), given.weights)
    return ranked


def each_block(
    function: Callable[[slice, Floats], None], given: Observations, rows: Floats, context: Context
) -> None:
    """Call `function` with each span of variables and its values. Dask computes many spans at once."""
    (p, n), lazy = given.shape, is_dask(given.values)
    context.progress.begin("read", p)
    for batch in spans(p, min(context.memory // 8, 2**28) // (8 * n) if lazy else p):
        values, first = given.read(batch) if lazy else given.values, batch.start

        def call(span: slice, values: Floats = values, first: int = first) -> None:
            function(slice(first + span.start, first + span.stop), read(values, span))

        each_span(call, rows[batch], context)
        context.progress.advance(batch.stop - batch.start)


def _unexplained(given: Observations, values: Floats) -> Floats:
    """The share of each row's variance that the covariates leave."""
    with np.errstate(all="ignore"):  # NaN, for a row that is constant or huge, compares as false
        total = regression.variances(values - regression.means(values, given.weights), given.weights)
        return (regression.variances(given.residuals(values), given.weights) / total).ravel()


def _check_finite(given: Observations, first: int, values: Floats) -> None:
    if given.has_gaps or np.isfinite(values).all():
        return
    variable, sample = np.argwhere(~np.isfinite(values))[0].tolist()
    place = given.describe(first + variable), given.describe_sample(sample)
    if np.isnan(values[variable, sample]):
        remedies = ['pass squic.prepare(Y, missing="pairwise")', "drop or fill it first"]
        raise ValueError(Message("Y holds NaN in {0}, {1}", *place, remedies=remedies))
    raise ValueError(Message("Y holds infinity in {0}, {1}", *place, remedies=["drop or replace it first"]))
