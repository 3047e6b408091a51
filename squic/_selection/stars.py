"""StARS, the stability approach to regularisation selection (Liu, Roeder and Wasserman 2010)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from squic._base.arguments import check_integer, check_number
from squic._base.context import Context
from squic._base.types import Indices
from squic._fitting.result import Fit
from squic._selection.criterion import Criterion, edges_of
from squic._selection.grid import Step
from squic._selection.resampling import STRIDE, Resampler, Subset, group_numbers


class Stars(Criterion):
    """The chance that two subsamples disagree on a pair, at its highest for this penalty or a larger one."""

    stride = STRIDE

    def __init__(self, resampler: Resampler, subsamples: int, instability: float, groups: Any = None) -> None:
        self._bound = check_number("instability", instability, positive=True)
        if self._bound >= 0.5:
            raise ValueError(f"instability must be below 0.5, which no graph exceeds, not {instability}")
        n = resampler.n_samples
        if n < 3:
            raise ValueError(f"StARS needs at least 3 samples, but Y has {n}")
        group = group_numbers(groups, n)
        resampler.subsets = [
            Subset(_subsample(group, resampler.rng), _graphs)
            for _ in range(check_integer("subsamples", subsamples, 2))
        ]
        self._resampler, self._highest = resampler, 0.0

    def score(self, steps: Sequence[Step], fits: Sequence[Fit]) -> list[float]:
        p = fits[0].precision.shape[0]
        scores = []
        for graphs in self._resampler.advance(steps):
            share = np.unique(np.concatenate(graphs), return_counts=True)[1] / len(graphs)
            instability = float(2 * share @ (1 - share)) / max(p * (p - 1) // 2, 1)
            self._highest = max(self._highest, instability)
            scores.append(self._highest)
        return scores

    def choose(self, scores: Sequence[float]) -> int:
        return max(sum(score <= self._bound for score in scores) - 1, 0)

    def is_settled(self, scores: Sequence[float], edges: Sequence[int]) -> bool:
        return scores[-1] > self._bound

    def warn(self, scores: Sequence[float]) -> None:
        self._resampler.warn_unless_converged()


def _subsample(group: Indices, rng: np.random.Generator) -> Indices:
    """Whole groups, which are the independent units: 10 sqrt(m) of the m, but at most 0.8 m."""
    units = group.max() + 1
    drawn = rng.choice(units, int(min(10 * np.sqrt(units), 0.8 * units)), replace=False)
    samples = np.flatnonzero(np.isin(group, drawn))
    if len(samples) < 2:
        raise ValueError(f"StARS needs more than {units} groups, when one of them is a single sample")
    return samples


def _graphs(data: Any, fits: list[Fit], context: Context) -> list[Indices]:
    return [edges_of(fit).keys(len(fit.mean)) for fit in fits]
