"""A guess at how far W spreads, which decides between the sparse stages and block descent."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from squic._solver.descent.state import FIRST_REACH
from squic._solver.problem import Problem

_LARGE = 1e-3
_WALK_LENGTH = 8
_WALKERS = 8


class Spread(NamedTuple):
    """Of the entries of W above 0.001."""

    entries: float  # in a row
    width: int  # of the band that holds them


def estimate_spread(problem: Problem, enough: float) -> Spread:
    """From a few rows. Counting stops at `enough` entries a row.

    On an edge W is about abs(S) − Λ, and elsewhere about a sum over paths of products of those.
    """
    p, known = problem.p, problem.known
    excess = np.maximum(problem.term.excess(problem.covariance), 0, dtype=np.float32) * ~known.on_diagonal
    graph, starts = known.matrix(excess), np.linspace(0, p - 1, _WALKERS).astype(int)
    walk = np.zeros((p, _WALKERS), dtype=np.float32)
    walk[starts, np.arange(_WALKERS)] = 1
    reached = walk > 0
    for _ in range(_WALK_LENGTH):
        walk = np.minimum(graph @ walk, 1)
        reached |= walk > _LARGE
        if np.count_nonzero(reached) >= enough * _WALKERS:
            break
    variables, walkers = reached.nonzero()
    reach = max(
        abs(variables - starts[walkers]).max(),
        FIRST_REACH * ((known.columns - known.rows) * (excess > 0)).max(),
    )
    return Spread(len(variables) / _WALKERS, min(2 * int(reach), p))
