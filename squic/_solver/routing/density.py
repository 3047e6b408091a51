"""A guess at how far W spreads, which decides between the sparse stages and block descent."""

from __future__ import annotations

import numpy as np

from squic._solver.descent.state import FIRST_REACH
from squic._solver.problem import Problem

_LARGE = 1e-3
_WALK_LENGTH = 8
_WALKERS = 8


def is_sparser(problem: Problem, share: float, of_band: bool = False) -> bool:
    """Whether under `share` of a row of W is above 0.001, judged on a few rows.

    On an edge W is about abs(S) − Λ, and elsewhere about a sum over paths of products of those. If `of_band`,
    a row is only as long as the band that block descent would hold, and the share falls with the edges
    beyond a tree's two a row, since those fill the sparse factor.
    """
    p, known = problem.p, problem.known
    excess = np.maximum(problem.term.excess(problem.covariance), 0, dtype=np.float32) * ~known.on_diagonal
    length = p // problem.sets
    if of_band:
        share *= p / max(int(np.count_nonzero(excess)), p)
    if 2 * np.count_nonzero(excess > _LARGE) >= share * length * p:
        return False
    graph, starts = known.matrix(excess), np.linspace(0, p - 1, _WALKERS).astype(int)
    walk = np.zeros((p, _WALKERS), dtype=np.float32)
    walk[starts, np.arange(_WALKERS)] = 1
    reached = walk > 0
    for _ in range(_WALK_LENGTH):
        walk = np.minimum(graph @ walk, 1)
        reached |= walk > _LARGE
        if np.count_nonzero(reached) >= share * length * _WALKERS:
            return False
    variables, walkers = reached.nonzero()
    if of_band:
        longest_edge = ((known.columns - known.rows) * (excess > 0)).max()
        length = min(2 * max(abs(variables - starts[walkers]).max(), FIRST_REACH * longest_edge), p)
    return len(variables) < share * length * _WALKERS
