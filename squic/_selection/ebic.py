"""The extended Bayesian information criterion (Foygel and Drton 2010)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from squic._base.arguments import check_number
from squic._base.errors import NoMinimumError, warn
from squic._base.messages import Message
from squic._base.pattern import Entries
from squic._fitting.fitter import Fitter
from squic._fitting.result import Fit
from squic._selection.criterion import Criterion, trace_of_product
from squic._selection.grid import Step
from squic._selection.refit import Refitter

_COLLINEAR = 1e-10  # the distance of a correlation from ±1
_WITHOUT_REFIT = ("use {refit:False}, which scores every graph", "choose {lam} yourself")


class Ebic(Criterion):
    """n (tr SΘ − logdet Θ) + edges · (log n + 4 γ log p), which is infinite where a refit does not exist."""

    def __init__(self, fitter: Fitter, gamma: float, refit: bool) -> None:
        if fitter.source.n_samples is None:
            raise ValueError(Message("EBIC needs the number of samples.", remedies=["pass {n_samples}"]))
        self._source, self._n, self._refit = fitter.source, fitter.source.n_samples, refit
        self._edge_cost = np.log(self._n) + 4 * check_number("gamma", gamma) * np.log(self._source.p)
        self._refitter, self._context = Refitter(fitter, self._n), fitter.context
        self._obstacle = ""  # to the first refit that failed
        self._twins = ""  # the first two variables found to be copies

    def score(self, steps: Sequence[Step], fits: Sequence[Fit]) -> list[float]:
        return list(map(self._refitted_score if self._refit else self._shrunk_score, fits))

    def choose(self, scores: Sequence[float]) -> int:
        if np.isinf(scores).all():
            raise ValueError(
                Message(
                    "no graph on the grid has an unpenalised refit: {0}.",
                    self._obstacle,
                    remedies=["use larger {lams}", *_WITHOUT_REFIT],
                )
            )
        return super().choose(scores)

    def is_settled(self, scores: Sequence[float], edges: Sequence[int]) -> bool:
        return bool(np.isinf(scores[-1])) or super().is_settled(scores, edges)

    def warn(self, scores: Sequence[float]) -> None:
        if self._twins:
            warn(f"{self._twins} are perfectly correlated. EBIC scores only the first of such variables.")
        best = self.choose(scores)
        if np.isinf(scores[best : best + 2]).any():
            warn(
                Message(
                    "the best lam is at the edge of the grid that EBIC can score. The next graph has no "
                    "unpenalised refit: {0}.",
                    self._obstacle,
                    remedies=_WITHOUT_REFIT,
                )
            )

    def _shrunk_score(self, fit: Fit) -> float:
        deviance = trace_of_product(self._source, fit.precision, self._context) - fit.logdet
        return self._n * deviance + self._edge_cost * fit._edge_count

    def _refitted_score(self, fit: Fit) -> float:
        upper = sp.triu(fit.precision, k=1, format="csr").sorted_indices().tocoo()
        edges = self._refitter.correlations(upper.row.astype(np.intc), upper.col.astype(np.intc))
        edges = self._without_copies(edges)
        try:
            return self._n * self._refitter.deviance(edges) + self._edge_cost * len(edges.values)
        except NoMinimumError as error:
            self._obstacle = self._obstacle or str(error)
            return np.inf

    def _without_copies(self, edges: Entries) -> Entries:
        """A copy of a variable is the first to be joined to it, and would leave no graph with a refit."""
        twins = edges.take(abs(abs(edges.values) - 1) < _COLLINEAR)
        if len(twins.values) and not self._twins:
            self._twins = " and ".join(self._source.describe(ends[0]) for ends in (twins.rows, twins.columns))
        return edges.take(~np.isin(edges.rows, twins.columns) & ~np.isin(edges.columns, twins.columns))
