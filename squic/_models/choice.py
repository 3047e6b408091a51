"""Chooses two penalties together, for a model that has two."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from squic._base.errors import NoMinimumError, warn
from squic._base.messages import Message
from squic._fitting.fitter import Fitter
from squic._selection.grid import Prior, make_steps, typical_variance

_PATIENCE = 2  # steps along a default grid without a better score
_LAM_RATIO, _LAM_STEPS = 1.25, (10, 15)  # above and below the start


class Axis(NamedTuple):
    """The candidates for one penalty, largest first."""

    name: str
    values: Sequence[Any]
    start: int | None = None  # where a search of a default grid begins. Given values are all owed.


def is_to_be_chosen(penalty: Any) -> bool:
    """None stands for a default grid, and a flat sequence for its candidates."""
    return penalty is None or np.ndim(penalty) == 1


def listed(name: str, penalty: Any) -> list[Any]:
    if not (candidates := list(penalty) if is_to_be_chosen(penalty) else [penalty]):
        raise ValueError(f"{name} must hold one or more candidates")
    return candidates


def around(name: str, start: float, ratio: float, above: int, below: int) -> Axis:
    """A geometric grid, with that many steps above and below its start."""
    return Axis(name, (start * ratio ** np.arange(above, -below - 1, -1.0)).tolist(), above)


def lam_axis(lam: Any, prior: Prior, fitter: Fitter) -> Axis:
    """Steps for `lam`. The default grid is around the level that the noise in S seldom passes."""
    source = fitter.source
    noise = typical_variance(source) * np.sqrt(2 * np.log(source.p + 1) / (source.effective_samples or 1))
    axis = around("lam", noise, _LAM_RATIO, *_LAM_STEPS) if lam is None else Axis("lam", listed("lam", lam))
    return axis._replace(values=make_steps(axis.values, prior, source))


def choose(score: Callable[[Any, Any], float], first: Axis, second: Axis) -> tuple[Any, Any]:
    """The pair with the lowest score: of all pairs if both were given, and else by a walk downhill."""
    search = _Search(score, (first, second))
    if first.start is None and second.start is None:
        for place in product(range(len(first.values)), range(len(second.values))):
            search.improves(place)
    else:
        search.improves((first.start or 0, second.start or 0))
        while sum([search.along(1), search.along(0)]):
            pass
    if np.isinf(search.scores[search.best]):
        cause = "no pair of {0} and {1} that was tried has a score"
        raise search.failure or ValueError(
            Message(cause, first.name, second.name, remedies=["use a larger {lam}"])
        )
    for axis, index in zip((first, second), search.best, strict=True):
        _warn_if_at_edge(axis, index)
    return first.values[search.best[0]], second.values[search.best[1]]


class _Search:
    def __init__(self, score: Callable[[Any, Any], float], axes: tuple[Axis, Axis]) -> None:
        self._score, self._axes = score, axes
        self.scores: dict[tuple[int, int], float] = {}
        self.best = (0, 0)
        self.failure: Exception | None = None

    def improves(self, place: tuple[int, int]) -> bool:
        """Score `place`, and move there if it is the best so far."""
        if place in self.scores:
            return False
        lowest, (first, second) = min(self.scores.values(), default=None), self._axes
        try:
            self.scores[place] = self._score(first.values[place[0]], second.values[place[1]])
        except (MemoryError, NoMinimumError) as error:
            if first.start is None and second.start is None:
                raise
            self.scores[place], self.failure = np.inf, error
        if better := lowest is None or self.scores[place] < lowest:
            self.best = place
        return better

    def along(self, which: int) -> bool:
        """Look both ways along one axis, larger penalties first. Returns whether the best pair changed."""
        axis, origin = self._axes[which], self.best
        for indices in (range(origin[which] - 1, -1, -1), range(origin[which] + 1, len(axis.values))):
            misses = 0
            for index in indices:
                place = (origin[0], index) if which else (index, origin[1])
                misses = 0 if self.improves(place) else misses + 1
                # A tie is a plateau, on which this penalty is too large to matter.
                if self.scores[place] == self.scores[self.best] and index > origin[which]:
                    misses = 0 if np.isfinite(self.scores[place]) else _PATIENCE
                lost = np.isinf(self.scores[self.best]) and index < origin[which]
                if axis.start is not None and (misses >= _PATIENCE and not lost):
                    break
            if self.best != origin and axis.start is not None:
                break
        return self.best != origin


def _warn_if_at_edge(axis: Axis, index: int) -> None:
    if index == len(axis.values) - 1 > 0 and axis.values[index] != 0:
        warn(
            Message(
                "the best {0} is the smallest that was tried, and a smaller one may be better.",
                axis.name,
                remedies=[f"give {{{axis.name}}} lower values"],
            )
        )
