"""What `select` asks of a criterion."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from squic._base.context import Context
from squic._base.pattern import Entries
from squic._base.types import Floats
from squic._covariance.source import Source
from squic._fitting.result import Fit
from squic._selection.grid import Step

# A search ends once it is this many steps past the best graph, and has outgrown it by both of these.
PATIENCE = 2
_GROWTH, _EXTRA_EDGES = 1.1, 1000


class Criterion(ABC):
    """Scores a path a few steps at a time, largest penalty first. By default the lowest score wins."""

    stride = 1  # steps that are to be scored next, at once

    @abstractmethod
    def score(self, steps: Sequence[Step], fits: Sequence[Fit]) -> list[float]:
        """Scores for the next steps, given their fits on all the samples."""

    def choose(self, scores: Sequence[float]) -> int:
        return int(np.argmin(scores))

    def is_settled(self, scores: Sequence[float], edges: Sequence[int]) -> bool:
        """Whether to spare the smaller penalties, which cost the most."""
        best = self.choose(scores)
        return len(scores) > best + PATIENCE and edges[-1] > _GROWTH * edges[best] + _EXTRA_EDGES

    def dead_end(self, scores: Sequence[float]) -> int | None:
        """The step past which no smaller penalty can be scored, if one was reached."""
        return None

    def find_overshoot(self, fits: Sequence[Fit], scores: Sequence[float]) -> int | None:
        """The step that went from a nearly empty graph to well past the optimum, if one did."""
        return None

    def fold_scores(self) -> Floats | None:
        return None

    def warn(self, scores: Sequence[float]) -> None:  # noqa: B027
        """Tell the user what casts doubt on the choice."""


def check_criterion(criterion: Any, groups: Any, offered: Sequence[str]) -> None:
    if not isinstance(criterion, str) or criterion not in offered:
        *others, last = (f'"{name}"' for name in offered)
        raise ValueError(f"criterion must be {', '.join(others)} or {last}, not {criterion!r}")
    if groups is not None and criterion == "ebic":
        raise ValueError('EBIC takes the samples to be independent: with groups, use criterion="cv"')


def edges_of(fit: Fit) -> Entries:
    """Θ above its diagonal, in row-major order."""
    matrix = fit.precision if fit.precision.has_sorted_indices else fit.precision.sorted_indices()
    rows = np.repeat(np.arange(matrix.shape[0], dtype=np.intc), np.diff(matrix.indptr))
    return Entries(rows, matrix.indices.astype(np.intc, copy=False), matrix.data).take(rows < matrix.indices)


def trace_of_product(source: Source, fit: Fit, context: Context, shift: Floats | None = None) -> float:
    """tr(SΘ) in the units of the fit, from the entries of S that Θ touches.

    With `shift`, S holds second moments about a point that far from the source's mean.
    """
    unit, (rows, columns, values) = source.scale / fit.scale, edges_of(fit)
    moments, squares = source.entries(rows, columns, context), source.variance
    if shift is not None:
        moments, squares = moments + shift[rows] * shift[columns], squares + shift**2
    return float(
        2 * (values * unit[rows] * unit[columns]) @ moments + fit.precision.diagonal() @ (squares * unit**2)
    )
