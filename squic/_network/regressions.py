"""A graph inside a pool of pairs, with each variable regressed on its neighbours."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from squic._base.context import Context, spans
from squic._base.pattern import Pattern
from squic._base.types import Floats, Indices
from squic._network import _evidence, _regressions
from squic._network.scores import Scores

CANDIDATE, EDGE, RETIRED = range(3)
RIDGE = 1e-8  # keeps copies and sums of variables apart, far above the rounding of float32 rows
BYTES_A_PAIR = 250

# A regression costs the cube of its neighbours, and their square times n where correlations are not cached.
_MOST_NEIGHBOURS = 256
_PRODUCTS_A_TASK = 2**23


class Regressions:
    """`state` says which pairs of `pool` are edges. After changing it, `update` the variables concerned."""

    def __init__(self, scores: Scores, cached: Floats | None, pool: Pattern, state: Indices) -> None:
        self.scores, self.pool, self.state, self._cached = scores, pool, state.astype(np.uint8), cached
        # A hub with more neighbours is not regressed, and its edges are tested at their other end alone.
        self.most = int(min(scores.freedom / 2, _MOST_NEIGHBOURS, scores.p))
        self.ends = np.zeros((2 * len(pool), 3))
        self.degree = np.zeros(scores.p, np.intc)
        self.unexplained = np.ones(scores.p)

    @classmethod
    def of(cls, scores: Scores, edges: Pattern, context: Context) -> Regressions:
        """Those of a fixed graph."""
        graph = cls(scores, None, edges, np.full(len(edges), EDGE))
        graph.update(np.arange(scores.p, dtype=np.intc), context)
        return graph

    def update(self, variables: Indices, context: Context) -> None:
        full, rows = self.pool.mirrored, self.scores.rows
        partners = full.indptr[variables + 1] - full.indptr[variables]
        products = (partners + 1.0) @ (self.degree[variables] + 2.0)
        tasks = 1 + products * (32 + (rows.shape[1] if self._cached is None else 0)) // _PRODUCTS_A_TASK

        def regress(span: slice) -> None:
            _regressions.regress(
                *(rows, self._cached, RIDGE, full.indptr, full.indices, full.entry, self.state),
                *(variables[span], self.most, self.ends, self.degree, self.unexplained),
            )

        context.each(regress, spans(len(variables), np.ceil(len(variables) / tasks)))

    def weigh(self, pairs: Indices) -> Floats:
        """Two rows: each pair's normal deviate, and the share of its first end in that."""
        full, scores = self.pool.mirrored, self.scores
        return _evidence.weigh(
            *(
                self.ends,
                full.above[pairs],
                full.below[pairs],
                self.pool.rows[pairs],
                self.pool.columns[pairs],
            ),
            (self.state[pairs] == EDGE).view(np.uint8),
            *(self.degree, self.most, scores.freedom, scores.spikes, scores.grain),
        )

    @property
    def edge_places(self) -> Indices:
        return np.flatnonzero(self.state == EDGE)

    def edges(self) -> Pattern:
        return self.pool.take(self.edge_places)

    def residual_maker(self) -> sp.csr_array:
        """The matrix that turns the scores into their residuals."""
        full, p = self.pool.mirrored, self.scores.p
        linked = np.flatnonzero(self.state[full.entry] == EDGE)
        correlation, own, other = self.ends[linked].T
        slopes = (correlation * np.sqrt(own / other), full.indices[linked], np.r_[0, self.degree.cumsum()])
        return (sp.eye_array(p, format="csr") - sp.csr_array(slopes, shape=(p, p))).astype(np.float32)
