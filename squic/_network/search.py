"""The outer loop: propose pairs, settle the graph among them, and propose again from its residuals."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from squic._base.context import Context
from squic._base.memory import require_memory
from squic._base.pattern import Pattern
from squic._base.types import Floats, Indices
from squic._fitting.options import Options
from squic._network.candidates import correlated_pairs, second_neighbours, with_whole_hubs, write_residuals
from squic._network.regressions import BYTES_A_PAIR, Regressions
from squic._network.scores import Scores, allocate
from squic._network.stepwise import settle
from squic._network.tails import shared_volatility

_MOST_ROUNDS = 20
_NEGLIGIBLE_CHANGE = 0.03  # in the number of edges
_LAST_REFINEMENTS = 2
_NO_PAIRS = np.empty(0, np.int64)


class Unobserved(Protocol):
    """Factors or missing values, whose estimates are in the scores and depend on the graph."""

    is_settled: bool  # whether a few edges more or less leave them as they are

    def refine(self, edges: Pattern) -> None:
        """Change the scores in place."""

    def information(self, pool: Pattern) -> Floats:
        """For each pair, the factor on the square of its deviate."""


class Found(NamedTuple):
    graph: Regressions
    edges: Pattern
    deviates: Floats
    information: Floats  # on each edge, as a share of what complete normal samples would give


@dataclass
class Search:
    scores: Scores
    unobserved: Unobserved | None
    fdr: float
    options: Options
    context: Context

    def __post_init__(self) -> None:
        self._products = self.scores.cached_products(self.context)
        self._volatility = shared_volatility(self.scores.rows, self.scores)

    def run(self, most_rounds: int = _MOST_ROUNDS) -> Found:
        """The graph whose edges pass the test, and whose size the last round hardly changed."""
        scores = self.scores
        residuals, context = allocate(scores.p, scores.rows.shape[1], self.context)
        proposed = correlated_pairs(scores.rows, scores.freedom, self.options, context)
        found, before = self._settle(_NO_PAIRS, with_whole_hubs(proposed, scores.p)), 0
        for _ in range(most_rounds):
            edges = found.edges
            if abs(len(edges) - before) <= _NEGLIGIBLE_CHANGE * len(edges):
                break
            write_residuals(self._refined(found), residuals, context)
            self._volatility = shared_volatility(residuals, scores)
            proposed = correlated_pairs(residuals, scores.freedom, self.options, context)
            found, before = self._settle(edges.keys, np.r_[proposed, second_neighbours(edges)]), len(edges)
        for _ in range(_LAST_REFINEMENTS):
            if self.unobserved is None or self.unobserved.is_settled:
                break
            self._refined(found)
            found = self._settle(found.edges.keys, _NO_PAIRS)
        return found

    def _settle(self, edges: Indices, proposed: Indices) -> Found:
        require_memory(
            BYTES_A_PAIR * (len(edges) + len(proposed)), 0.75 * self.context.memory, "Testing the pairs"
        )
        keys = np.sort(np.concatenate([edges, proposed]))
        pool = Pattern.from_keys(self.scores.p, keys[np.diff(keys, prepend=-1) > 0])
        graph = Regressions(self.scores, self._products, pool, np.isin(pool.keys, edges, assume_unique=True))
        information = np.ones(len(pool)) if self.unobserved is None else self.unobserved.information(pool)
        information /= self._volatility
        deviates = settle(graph, information, self.fdr, self.context)
        return Found(graph, graph.edges(), deviates, information[graph.edge_places])

    def _refined(self, found: Found) -> Regressions:
        if self.unobserved is None:
            return found.graph
        self.unobserved.refine(found.edges)
        self._products = self.scores.cached_products(self.context)
        return Regressions.of(self.scores, found.edges, self.context)
