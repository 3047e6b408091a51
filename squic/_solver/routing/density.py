"""A guess at how far W spreads, which decides between the sparse stages and block descent."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from squic._base.context import Context
from squic._base.types import Floats
from squic._linalg.factor.ordering import Fill, minimum_degree
from squic._solver.descent.state import FIRST_REACH, longest_span
from squic._solver.problem import Problem

_LARGE = 1e-3
_WALK_LENGTH = 8
_WALKERS = 8

# `benchmarks/routes.py` forces each route. A product of the sparse stages takes as long as so many entries
# of block descent's band, and as fewer once that band is far larger than the caches.
_ENTRIES_A_PRODUCT, _IN_A_LARGE_BAND = 70, 50
_LARGE_BAND = 2**25  # entries
_MOST_FILL = 2.3  # times the series' products: past it the factor is incomplete, and costs no more


class _Spread(NamedTuple):
    entries: float  # of a row of W, above 0.001
    distance: int  # of the furthest one from the diagonal


def is_sparser(problem: Problem, share: float) -> bool:
    """Whether under `share` of a row of W is above 0.001."""
    return _spread(problem, _excess(problem), share * (problem.p // problem.sets)) is not None


def series_beats_band(problem: Problem, context: Context) -> bool:
    """Whether a sparse factor and its series should take less time than block descent. Needs a single set."""
    p, known, excess = problem.p, problem.known, _excess(problem)
    edges = max(int(np.count_nonzero(excess)) / p, 1)
    if (spread := _spread(problem, excess, p / (_IN_A_LARGE_BAND * edges))) is None:
        return False
    width = min(2 * max(spread.distance, FIRST_REACH * longest_span(known, excess > 0)), p)
    # All that follows is for one row, in products.
    band = width / (_IN_A_LARGE_BAND if width * p > _LARGE_BAND else _ENTRIES_A_PRODUCT)
    series = spread.entries * edges
    if band <= series or band > (1 + _MOST_FILL) * series:
        return band > series
    graph = known.take((excess > 0) | known.on_diagonal)
    try:
        return series + Fill.of(graph, minimum_degree(graph, context), 1, context).entries / p < band
    except MemoryError:
        return False


def _excess(problem: Problem) -> Floats:
    excess = np.maximum(problem.term.excess(problem.covariance), 0, dtype=np.float32)
    return excess * ~problem.known.on_diagonal


def _spread(problem: Problem, excess: Floats, most: float) -> _Spread | None:
    """Judged on a few rows. None if they have `most` entries or more.

    On an edge W is about abs(S) − Λ, and elsewhere about a sum over paths of products of those.
    """
    p = problem.p
    if 2 * np.count_nonzero(excess > _LARGE) >= most * p:
        return None
    graph, starts = problem.known.matrix(excess), np.linspace(0, p - 1, _WALKERS).astype(int)
    walk = np.zeros((p, _WALKERS), dtype=np.float32)
    walk[starts, np.arange(_WALKERS)] = 1
    reached = walk > 0
    for _ in range(_WALK_LENGTH):
        walk = np.minimum(graph @ walk, 1)
        reached |= walk > _LARGE
        if np.count_nonzero(reached) >= most * _WALKERS:
            return None
    variables, walkers = reached.nonzero()
    return _Spread(len(variables) / _WALKERS, int(abs(variables - starts[walkers]).max()))
