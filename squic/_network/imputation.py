"""Gaps and ordinal levels, as values that are known only to lie in an interval: Monte Carlo EM on the graph.

The scores are several completed copies of the data side by side, so their products are the expected
correlations given what was observed. The copies come in mirrored pairs, whose noise mostly cancels.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from scipy.special import ndtri

from squic._base.context import Context, spans
from squic._base.pattern import Pattern
from squic._base.types import Floats, Indices, Mask
from squic._data.observations import Observations
from squic._network import _gibbs
from squic._network.estimates import estimate
from squic._network.factors import Factors
from squic._network.reading import each_block, transform
from squic._network.regressions import Regressions
from squic._network.scores import VALUES_A_TASK, Scores, allocate, each_span, normalise

_FEW_VALUES = 2**21  # up to which a second pair of copies is cheap
_STEPS = (4, 30)  # the fewest and the most at a time
_E_FOLDS = 2.5  # EM's error falls by the observed share of the information at each step


class Imputation:
    """Holds the completed `scores`, and `context` less their memory. At first each gap is at its mean."""

    is_settled = False  # until the copies have been drawn under an edge, its estimate is too small

    def __init__(
        self, given: Observations, ranks: bool, plain: Scores, loadings: Floats, seed: int, context: Context
    ) -> None:
        p, n = given.shape
        self._given, self._rng = given, np.random.default_rng(seed)
        self._copies = 4 if p * n <= _FEW_VALUES else 2
        self._values, context = allocate(p, n * self._copies, context)
        self._lower, context = allocate(p, n, context)
        self._upper, context = allocate(p, n, context)
        rows, self.context = allocate(p, n * self._copies, context)
        weights = np.tile(given.every_weight / self._copies, self._copies)
        self.scores = replace(plain, rows=rows, scale=np.empty(p), weights=weights)
        self._factors = Factors(self.scores, loadings, self.context)
        # Values are held in units of order 1, which float32 can take.
        self.units = np.where(plain.scale > 0, plain.scale, 1.0)
        self._observed = np.ones(p)  # the share of each residual's variance that the observations fix
        self._edges = np.empty(0, np.int64)  # those that the copies were drawn under

        def start(span: slice, values: Floats) -> None:
            centred = transform(given, values, ranks)
            lower = np.nan_to_num(given.residuals(centred)) / self.units[span, None]
            upper, gaps = lower.copy(), np.isnan(values)
            self._values[span] = np.tile(lower, self._copies)
            for row in [] if given.ordinal is None else np.flatnonzero(given.ordinal[span]):
                seen, variable = ~gaps[row], span.start + row
                lower[row, seen], middle, upper[row, seen] = _levels(
                    values[row, seen], given.every_weight[seen]
                )
                self._values[variable, np.tile(seen, self._copies)] = np.tile(middle, self._copies)
                self.units[variable] = 1
            self._lower[span], self._upper[span] = (
                np.where(gaps, -np.inf, lower),
                np.where(gaps, np.inf, upper),
            )

        each_block(start, given, rows, self.context)
        self._rescore()

    def refine(self, edges: Pattern) -> None:
        """Take steps of EM on this graph, until most of the distance to its maximum likelihood is gone."""
        context, step, steps = self.context, 0, _STEPS[0]
        context.progress.begin("impute", 1)
        while step < steps:
            graph = Regressions.of(self.scores, edges, context)
            if step == 2:
                self._measure_what_is_observed(graph)
                slowest = np.quantile(self._observed, 0.1) ** 2
                steps = int(np.clip(np.ceil(_E_FOLDS / slowest), *_STEPS))
            precision = estimate(graph, context).precision(edges, np.ones(edges.p))
            self._redraw(precision)
            self._rescore(precision)
            context.progress.advance(1 / steps)
            step += 1
        self._measure_what_is_observed(Regressions.of(self.scores, edges, context))
        self._edges = edges.keys

    def information(self, pool: Pattern) -> Floats:
        """What turns the square of a deviate from the completed data into one from the observed data.

        With the share f of the information observed, an edge's estimate varies 1 / f times as much as the
        copies suggest. A pair that was drawn as no edge has only f of its usual variance.
        """
        first, second = self._observed[pool.rows], self._observed[pool.columns]
        noise = (1 - first) * (1 - second) * 2 / self._copies
        information = 1 / (first * second + noise)
        if (drawn := np.flatnonzero(np.isin(pool.keys, self._edges))).size:
            share = first[drawn] * second[drawn] * self._overlap(pool.rows[drawn], pool.columns[drawn])
            share = np.clip(share, 1e-6, 1)
            information[drawn] = share / (1 + noise[drawn] / (2 - share))
        return information

    def _redraw(self, precision: sp.csr_array) -> None:
        given, scores, n = self._given, self.scores, self._given.shape[1]
        root = np.sqrt(given.every_weight / given.every_weight.sum() / self._copies)
        reach = 5 + np.sqrt(given.count)  # no standardised sample is that far out
        seeds = self._rng.integers(2**63, size=self._copies // 2)

        def sweep(copy: int) -> None:
            columns = slice(copy * n, (copy + 1) * n)
            _gibbs.sweep(
                *(self._values[:, columns], scores.rows[:, columns], self._lower, self._upper),
                *(precision.indptr, precision.indices, precision.data, scores.scale, root),
                *(reach, seeds[copy // 2], copy % 2),
            )

        self.context.each(sweep, range(self._copies))

    def _rescore(self, precision: sp.csr_array | None = None) -> None:
        """Fit the means, the covariates and the factors to the completed values."""
        given, scores = self._given, self.scores
        root = np.sqrt(given.every_weight / given.every_weight.sum() / self._copies).astype(np.float32)
        basis = given.basis.astype(np.float32)

        def rescore(span: slice) -> None:
            copies = self._values[span].reshape(-1, self._copies, len(root)) * root
            copies -= (copies.mean(axis=1) @ basis @ basis.T)[:, None]
            scores.scale[span] = normalise(copies.reshape(len(copies), -1), scores.rows[span], 1e-5)

        each_span(rescore, scores.rows, self.context)
        self._factors.remove(precision)

    def _measure_what_is_observed(self, graph: Regressions) -> None:
        """The part of a residual that is the same in two mirrored copies is fixed by the observations."""
        maker, rows = graph.residual_maker(), self.scores.rows

        def measure(span: slice) -> None:
            pairs = (maker[span] @ rows).reshape(span.stop - span.start, self._copies // 2, 2, -1)
            total = np.einsum("ijkl,ijkl->i", pairs, pairs) + 1e-30
            shared = np.einsum("ijl,ijl->i", pairs[:, :, 0], pairs[:, :, 1])
            self._observed[span] = np.clip(0.5 + shared / total, 0.01, 1)

        each_span(measure, rows, self.context)

    def _overlap(self, first: Indices, second: Indices) -> Floats:
        """How often each pair is seen together, over how often it would be if their gaps were unrelated."""
        weights = self._given.every_weight / self._given.every_weight.sum()

        def overlap(span: slice) -> Floats:
            here, there = self._seen(first[span]), self._seen(second[span])
            return (here & there) @ weights / np.maximum((here @ weights) * (there @ weights), 1e-30)

        return np.concatenate(
            list(self.context.map(overlap, spans(len(first), VALUES_A_TASK // len(weights))))
        )

    def _seen(self, variables: Indices) -> Mask:
        return np.isfinite(self._lower[variables]) | np.isfinite(self._upper[variables])


def _levels(values: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """For each value: the lower threshold of its level on a standard normal scale, its median, the upper."""
    level = np.unique(values, return_inverse=True)[1]
    below = np.r_[0, np.bincount(level, weights).cumsum()]
    below /= below[-1]
    return ndtri(below)[level], ndtri((below[:-1] + below[1:]) / 2)[level], ndtri(below)[level + 1]
