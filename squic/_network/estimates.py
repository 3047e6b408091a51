"""Partial correlations, their standard errors and the precision matrix, from the graph's regressions."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from squic._base.context import Context
from squic._base.pattern import Pattern
from squic._base.types import Floats
from squic._network.definite import diagonal_loads
from squic._network.regressions import Regressions


class Estimates(NamedTuple):
    partial: Floats  # for each edge
    variance: Floats  # of that estimate, from complete normal samples
    diagonal: Floats  # of the precision matrix of the scores

    def precision(self, edges: Pattern, scale: Floats) -> sp.csr_array:
        """That of the scores times `scale`."""
        root = np.sqrt(self.diagonal) / np.where(scale > 0, scale, np.sqrt(self.diagonal))
        beside = edges.matrix(-self.partial * root[edges.rows] * root[edges.columns])
        return sp.csr_array(beside + sp.diags_array(root**2))


def estimate(graph: Regressions, context: Context) -> Estimates:
    """Estimates that belong to one positive definite matrix."""
    (partial, variance, diagonal), edges = estimate_apart(graph), graph.edges()
    growth = 1 + diagonal_loads(edges, partial, context)
    return Estimates(
        partial / np.sqrt(growth[edges.rows] * growth[edges.columns]), variance, diagonal * growth
    )


def estimate_apart(graph: Regressions) -> Estimates:
    """Each from the regressions at its own two ends."""
    places, full, freedom = graph.edge_places, graph.pool.mirrored, graph.scores.freedom
    # Each of these has a row for the first end of the edges, and one for the second.
    here = np.stack([graph.pool.rows[places], graph.pool.columns[places]])
    correlation, own, other = np.moveaxis(
        graph.ends[np.stack([full.above[places], full.below[places]])], 2, 0
    )
    share = graph.weigh(places)[1]
    share = np.stack([share, 1 - share])

    regressed = graph.degree <= graph.most
    left = freedom - np.where(regressed, graph.degree, 0)
    # A hub that was not regressed has the diagonal entry of the centre of a star.
    odds = correlation**2 * own / graph.unexplained[here]
    diagonal = np.where(
        regressed,
        left / freedom / graph.unexplained,
        1 + np.bincount(here[::-1].ravel(), odds.ravel(), len(left)),
    )
    # An end's slope is -Θ_ij / Θ_ii. On the scale of a partial correlation it is the root of the odds over
    # the leverage, which says how much more the neighbour varies here than in its own regression.
    leverage = np.sqrt(np.maximum(other * freedom / (left[here] + 1) * diagonal[here[::-1]], 1 + odds))
    weight = share * leverage / (share * leverage).sum(axis=0)
    partial = (weight * np.copysign(np.sqrt(odds), correlation) / leverage).sum(axis=0)

    variance = _variance(partial, weight, leverage) / (weight * left[here]).sum(axis=0)
    return Estimates(partial, variance, diagonal)


def _variance(partial: Floats, weight: Floats, leverage: Floats) -> Floats:
    """n times the variance of the weighted mean of the two ends, by the delta method.

    With e the residuals, and u_j what the other neighbours of i leave of j, all standardised, a sample moves
    the estimate at end i by e_i u_j / leverage + ρ (e_j² - e_i²) / 2.
    """
    square, tilt, both = partial**2, weight[0] - weight[1], leverage.prod(axis=0)
    # corr(u_i, u_j) / ρ would take a third regression. This is exact for a lone pair and for a random walk.
    overlap = np.clip(3 / (both * (1 - square)) - 2, -1, 1)
    slopes = (weight**2 / leverage**2).sum(axis=0) + 2 * weight.prod(axis=0) * (
        1 / both - square * overlap
    ) / both
    scales = square * tilt * (tilt * (1 - square) - 2 * np.subtract(*(weight / leverage**2)))
    return np.maximum(slopes + scales, (1 - square) / (leverage**2).sum(axis=0))  # against rounding
