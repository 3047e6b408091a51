"""Removes hidden factors from the scores, by maximum likelihood given the graph of what remains."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from squic._base.context import Context
from squic._base.pattern import Pattern
from squic._base.types import Floats
from squic._network.estimates import estimate_apart
from squic._network.regressions import Regressions
from squic._network.scores import Scores, combine, correlate, each_span, normalise

_LEAST_UNIQUENESS = 0.05
_DAMPING = 0.99  # weights need no definite matrix, only one that is not singular along the loadings
_MOST_STEPS = 6
_SHARE_OF_NOISE = 0.02


class Factors:
    """Takes them out of `scores`, whose rows and scale change in place."""

    def __init__(self, scores: Scores, loadings: Floats, context: Context) -> None:
        self.scores, self.context, self._loadings = scores, context, loadings
        self.is_settled = False
        self._left = np.ones(scores.p)  # the norm of each row without the factors
        self._removed = np.zeros((scores.p, 0), np.float32), np.zeros((0, scores.rows.shape[1]), np.float32)

    @property
    def depend_on_graph(self) -> bool:
        """Without the graph, correlations are off by a few k / p. Their noise is 1 / sqrt(n)."""
        return 50 * self._loadings.shape[1] * np.sqrt(self.scores.freedom) > self.scores.p

    def remove(self, precision: sp.csr_array | None = None) -> None:
        """From rows that hold them. `precision` is that of the scores as they were without them."""
        if self._loadings.shape[1] == 0:
            return
        rows, loadings, context = self.scores.rows, self._loadings, self.context
        for _ in range(2):
            basis = np.linalg.qr(combine(rows, self._weighted(loadings, precision), context))[0]
            loadings = correlate(rows, basis, context)
        strength, rotation = np.linalg.eigh(loadings.T @ self._weighted(loadings, precision))
        # Each estimated factor holds a little of the variables' own noise. That share stays, or all pairs
        # would look opposed. It is EM's posterior variance.
        weights = (loadings @ rotation * (1 - np.maximum(strength, 1) ** -0.5)).astype(np.float32)
        factors = (basis @ rotation).T.astype(np.float32)

        def subtract(span: slice) -> None:
            norm = normalise(rows[span] - weights[span] @ factors, rows[span], 1e-5)
            self._left[span] = np.where(norm > 0, norm, 1)
            self.scores.scale[span] *= norm

        each_span(subtract, rows, context)
        self._loadings, self._removed = loadings, (weights * (self.scores.scale > 0)[:, None], factors)

    def refine(self, edges: Pattern) -> None:
        """Put the factors back and estimate them again under this graph, until they hardly turn."""
        scores, context = self.scores, self.context
        for _ in range(_MOST_STEPS):
            before = self._removed[1].astype(float)
            estimates = estimate_apart(Regressions.of(scores, edges, context))
            each_span(self._restore, scores.rows, context)
            self.remove(
                estimates._replace(partial=_DAMPING * estimates.partial).precision(edges, np.ones(scores.p))
            )
            after = self._removed[1]
            turn = np.linalg.norm(after - after @ before.T @ before)
            # Turning by θ moves a correlation by about θ / sqrt(p).
            self.is_settled = turn < _SHARE_OF_NOISE * np.sqrt(scores.p / scores.freedom)
            if self.is_settled:
                break

    def information(self, pool: Pattern) -> Floats:
        """The factors cost degrees of freedom, and no more."""
        return np.ones(len(pool))

    def _weighted(self, loadings: Floats, precision: sp.csr_array | None) -> Floats:
        if precision is None:
            return loadings / np.maximum(1 - (loadings**2).sum(axis=1), _LEAST_UNIQUENESS)[:, None]
        return precision @ (loadings / self._left[:, None]) / self._left[:, None]

    def _restore(self, span: slice) -> None:
        (weights, factors), rows = self._removed, self.scores.rows
        rows[span] = rows[span] * self._left[span, None] + weights[span] @ factors
        self.scores.scale[span] /= self._left[span]
