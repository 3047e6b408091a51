"""What `select` asks of a criterion."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from squic._base.context import Context
from squic._base.pattern import Symmetric
from squic._base.types import Floats
from squic._covariance.source import Source
from squic._fitting.result import Fit
from squic._selection.grid import Step

# A search ends once it is this many steps past the best graph, and has outgrown it by both of these.
_PATIENCE = 2
_GROWTH, _EXTRA_EDGES = 1.1, 1000


class Criterion(ABC):
    """Scores a path a few steps at a time, largest penalty first. By default the lowest score wins."""

    stride = 1  # steps that are scored at once

    @abstractmethod
    def score(self, steps: Sequence[Step], fits: Sequence[Fit]) -> list[float]:
        """Scores for the next steps, given their fits on all the samples."""

    def choose(self, scores: Sequence[float]) -> int:
        return int(np.argmin(scores))

    def is_settled(self, scores: Sequence[float], edges: Sequence[int]) -> bool:
        """Whether to spare the smaller penalties, which cost the most."""
        best = self.choose(scores)
        return len(scores) > best + _PATIENCE and edges[-1] > _GROWTH * edges[best] + _EXTRA_EDGES

    def fold_scores(self) -> Floats | None:
        return None

    def warn(self, scores: Sequence[float]) -> None:  # noqa: B027
        """Tell the user what casts doubt on the choice."""


def trace_of_product(source: Source, matrix: sp.csr_array, context: Context) -> float:
    """tr(S · matrix), from the entries of S that the symmetric matrix touches."""
    pairs, values = Symmetric.from_matrix(matrix)
    return pairs.total(values * source.entries(pairs.rows, pairs.columns, context))
