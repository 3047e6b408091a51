"""The extended Bayesian information criterion (Foygel and Drton 2010)."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from squic._base.arguments import check_number
from squic._base.errors import NoMinimumError, warn
from squic._base.messages import Message
from squic._base.pattern import Entries
from squic._fitting.fitter import Fitter
from squic._fitting.result import Fit
from squic._selection.criterion import PATIENCE, Criterion, edges_of, trace_of_product
from squic._selection.grid import Step
from squic._selection.refit.refitter import Refitter

_COLLINEAR = 1e-10  # the distance of a correlation from ±1
_WITHOUT_REFIT = ("use {refit:False}, which scores every graph", "choose {lam} yourself")
# A forest plainly beats a graph if it has this many times the edges, and wins by this many edges' cost.
_PLAINLY = 5


class _Scored(NamedTuple):
    fit: Fit
    score: float
    slack: float  # by which the score may be too high
    obstacle: str = ""  # to the refit, if it failed


class Ebic(Criterion):
    """n (tr SΘ − logdet Θ) + edges · (log n + 4 γ log p), which is infinite where a refit does not exist."""

    def __init__(self, fitter: Fitter, gamma: float, refit: bool) -> None:
        if fitter.source.effective_samples is None:
            raise ValueError(Message("EBIC needs the number of samples.", remedies=["pass {n_samples}"]))
        self._source, self.n, self._refit = fitter.source, fitter.source.effective_samples, refit
        self.edge_cost = np.log(self.n) + 4 * check_number("gamma", gamma) * np.log(self._source.p)
        self._refitter, self._context = Refitter(fitter, self.n), fitter.context
        self._obstacle = ""  # to the first refit that failed
        self._overshoot: int | None = None
        self._best: _Scored | None = None

    def score(self, steps: Sequence[Step], fits: Sequence[Fit]) -> list[float]:
        if not self._refit:
            return list(map(self.score_of, fits))
        refitter = self._refitter.for_task() if len(fits) > 1 else self._refitter
        refits = list(self._context.map(partial(self._refitted, refitter, rough=True), fits))
        scores = list(map(self._ranked_score, refits))
        # A large refit keeps one thread busy for long, and a new best is always followed by PATIENCE steps.
        is_large_best = self._best is not None and self._best.fit is fits[-1] and refits[-1].slack > 0
        self.stride = PATIENCE if is_large_best and self._refitter.can_share(PATIENCE) else 1
        return scores

    def score_of(self, fit: Fit) -> float:
        if not self._refit:
            deviance = trace_of_product(self._source, fit, self._context) - fit.logdet
            return self.n * deviance + self.edge_cost * fit._edge_count
        scored = self._refitted(self._refitter, fit, rough=False)
        self._obstacle = self._obstacle or scored.obstacle
        return scored.score

    def find_overshoot(self, fits: Sequence[Fit], scores: Sequence[float]) -> int | None:
        best, self._overshoot = int(np.argmin(scores)), None
        after = next((k for k in range(best, len(scores)) if scores[k] != scores[best]), None)
        if self._refit and after is not None and (best == 0 or np.isinf(scores[after])):
            edges, score = self._best_forest(fits[after])
            if (
                edges >= _PLAINLY * fits[best]._edge_count
                and score < scores[best] - _PLAINLY * self.edge_cost
            ):
                self._overshoot = after
        return self._overshoot

    def choose(self, scores: Sequence[float]) -> int:
        if np.isinf(scores).all():
            raise ValueError(
                Message(
                    "no graph on the grid has an unpenalised refit: {0}.",
                    self._obstacle,
                    remedies=["use larger {lams}", *_WITHOUT_REFIT],
                )
            )
        if self._overshoot is not None and np.isinf(scores[self._overshoot]):
            return self._overshoot
        return super().choose(scores)

    def dead_end(self, scores: Sequence[float]) -> int | None:
        return scores.index(np.inf) if np.inf in scores else None

    def warn(self, scores: Sequence[float]) -> None:
        best = self.choose(scores)
        if np.isinf(scores[best]):
            cause = (
                "the chosen graph has no unpenalised refit, and so no score: {0}. "
                "The graph before it is empty or nearly so, and a part of the chosen one fits far better."
            )
            warn(Message(cause, self._obstacle, remedies=["pass {lams} between the two", *_WITHOUT_REFIT]))
        elif np.isinf(scores[best + 1 : best + 2]).any():
            cause = (
                "the best lam is at the edge of the grid that EBIC can score. "
                "The next graph has no unpenalised refit: {0}."
            )
            warn(Message(cause, self._obstacle, remedies=_WITHOUT_REFIT))

    def _refitted(self, refitter: Refitter, fit: Fit, rough: bool) -> _Scored:
        edges = _correlations(refitter, fit)
        try:
            deviance, slack = refitter.deviance(edges, rough)
        except NoMinimumError as error:
            return _Scored(fit, np.inf, 0.0, str(error))
        return _Scored(fit, self.n * deviance + self.edge_cost * len(edges.values), self.n * slack)

    def _ranked_score(self, new: _Scored) -> float:
        """A rough score, which is on the right side of the best so far: a close call is settled precisely."""
        fit, best, self._obstacle = new.fit, self._best, self._obstacle or new.obstacle
        if best is not None and abs(new.score - best.score) < max(new.slack, best.slack):
            precise = [self.score_of(each.fit) if each.slack else each.score for each in (best, new)]
            new = _Scored(fit, best.score + precise[1] - precise[0], max(new.slack, best.slack))
        if np.isfinite(new.score) and (best is None or new.score < best.score):
            self._best = new
        return new.score

    def _best_forest(self, fit: Fit) -> tuple[int, float]:
        """Its edges and score. A forest always has a refit, with a term for each edge (Chow and Liu 1968)."""
        rows, columns, correlations = _correlations(self._refitter, fit)
        terms = self.n * np.log(np.maximum(1 - correlations**2, _COLLINEAR)) + self.edge_cost
        worthwhile = Entries(rows, columns, terms).take(terms < 0)
        forest = minimum_spanning_tree(worthwhile.to_matrix(np.zeros(self._source.p)))
        return forest.nnz, self.n * self._refitter.without_edges + float(forest.sum())


def _correlations(refitter: Refitter, fit: Fit) -> Entries:
    """On the edges. A copy of a variable is left out: it joins first, and no graph would have a refit."""
    edges = refitter.correlations(*edges_of(fit)[:2])
    twins = edges.take(abs(abs(edges.values) - 1) < _COLLINEAR)
    if not len(twins.values):
        return edges
    return edges.take(~np.isin(edges.rows, twins.columns) & ~np.isin(edges.columns, twins.columns))
