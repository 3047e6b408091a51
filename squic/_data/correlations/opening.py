"""Chooses the source for data that has gaps or levels."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from squic._base.context import Context
from squic._covariance.source import Source
from squic._covariance.sources.given import GivenCovariance
from squic._covariance.sources.samples import Samples
from squic._data.correlations.latent import LatentCorrelation
from squic._data.correlations.pairwise import PairwiseCovariance
from squic._data.gaps import mean_overlap
from squic._data.lazy import is_dask
from squic._data.observations import Observations
from squic._data.rows import dense, map_rows

_MOST_TABULATED = 512  # variables whose S is computed once, since each entry is costly


def open_correlations(given: Observations, standardize: bool, context: Context) -> tuple[Source, int]:
    """The source, and the bytes that it holds. Its entries are noisier than the count of samples suggests."""
    if is_dask(given.values):
        given = replace(given, values=dense(given.values, context))
    worth = mean_overlap(given) * (given.degrees_of_freedom + 1) / given.count
    source: Source
    if given.ordinal is None:
        source = PairwiseCovariance.of(given, standardize, context)
    else:
        source = LatentCorrelation.of(given, standardize, lambda scores: _of_scores(scores, context), context)
        worth *= source.information
    held = source.nbytes
    if source.p <= _MOST_TABULATED and 64 * source.p**2 < context.memory:
        source, held = _tabulated(source, context), 8 * source.p**2
    source.effective_samples = max(round(worth), 2)
    return source, held


def _of_scores(scores: Observations, context: Context) -> Source:
    if scores.has_gaps:
        return PairwiseCovariance.of(scores, False, context)
    rows = scores.values if scores.is_plain else map_rows(scores.values, scores.as_plain_samples, context)
    return Samples.measure(rows, False, context)


def _tabulated(source: Source, context: Context) -> Source:
    everyone = np.arange(source.p, dtype=np.intc)
    S = source.block(everyone, everyone, context)
    S = (S + S.T) / 2 * np.outer(source.scale, source.scale)
    table = GivenCovariance(S, everyone, source.n_samples, source.names, source.scale, source.variance)
    table.mean = source.mean
    return table
