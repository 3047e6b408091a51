"""The penalties that a path visits: those that were given, or a grid that suits the data."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from squic._base.arguments import check_integer, check_number
from squic._base.messages import Message
from squic._base.types import Floats
from squic._covariance.screens.deterministic import TooManyEntriesError, level_with, sample_sizes
from squic._covariance.source import Source
from squic._fitting.fitter import Fitter
from squic._penalty.penalty import Penalty, Weights, resolve_penalty
from squic._solver.problem import BYTES_A_PAIR, SCREENED_SHARE

NO_ROOM = Message("a smaller penalty would not fit in {memory_limit}")

_LENGTH = 30
_SUBDIVISIONS = 16
_NOISE_SHARE = 0.25  # of the standard error of an entry of S: a smaller lam changes little
_RANGE = (1e-4, 0.1)  # of the last lam over the first
_CHEAP_EDGES = 20_000
_EDGES_A_VARIABLE = 5
_ENTRIES_AN_EDGE = 6  # most large entries of S are explained by other edges
_CHEAP_ENTRIES = 500_000
_FIRST_ENTRIES_A_VARIABLE = 8  # enough for a search that ends at two or three edges a variable
_FEWEST_STAGED = 5000  # entries
_STAGE_GROWTH = 6


class Prior(NamedTuple):
    """The arguments of `Penalty` that hold along a path."""

    diagonal: Any = None
    entries: Any = None
    zeros: Any = None
    ridge: Any = 0.0
    sign: Any = None

    def at(self, lam: Any) -> Any:
        if all(part is None for part in self._replace(ridge=check_number("ridge", self.ridge) or None)):
            return lam
        if isinstance(lam, Penalty) or np.ndim(lam):
            raise ValueError("with diagonal, entries, zeros, ridge or sign, lams must hold plain numbers")
        return Penalty(lam, *self)


_NO_PRIOR = Prior()


class Step(NamedTuple):
    lam: Any  # as a Fit keeps it
    weights: Weights
    position: int  # in the caller's order


@dataclass
class Grid:
    steps: list[Step]  # largest penalty first
    max_edges: int | None = None  # None where the steps were given, so that all are owed
    cut_short: str | None = None  # why the steps, or the fits along them, end early
    stages: Sequence[float] = ()  # the levels, descending, that S is screened to once a step needs them
    prior: Prior = _NO_PRIOR

    @property
    def is_default(self) -> bool:
        return self.max_edges is not None

    def thin(self, stride: int) -> None:
        """Keep every `stride`-th step, and the last."""
        self.steps = [*self.steps[:-1:stride], self.steps[-1]]

    def subdivide(self, place: int, source: Source) -> None:
        """Put finer steps before the one at `place`, in a default grid, and end with that one."""
        levels = [step.weights.level for step in self.steps[: place + 1]]
        finer = np.geomspace(levels[-2], levels[-1], _SUBDIVISIONS + 1)[1:].tolist()
        self.steps, self.cut_short = make_steps(levels[:-1] + finer, self.prior, source), None


def make_grid(
    fitter: Fitter, lams: Any, prior: Prior, max_edges: int | None, *, staged: bool = False
) -> Grid:
    """Check the penalties, and screen S for all of them.

    A screen is several times slower near the noise. If `staged`, each part of a default grid waits until
    it is reached, since a search seldom reaches the end.
    """
    if lams is None:
        return _default_grid(fitter, prior, max_edges, staged)
    if max_edges is not None:
        raise ValueError("max_edges ends the default grid, so it cannot be used with lams")
    steps = make_steps(_as_list(lams), prior, fitter.source)
    fitter.screen(steps[-1].weights.level)
    return Grid(steps)


def _as_list(lams: Any) -> list[Any]:
    try:
        listed = [] if isinstance(lams, str | bytes | dict) else list(lams)
    except TypeError:
        listed = []
    if not listed:
        raise ValueError(f"lams must be a sequence of one or more penalties, not {lams!r}")
    return listed


def make_steps(lams: Sequence[Any], prior: Prior, source: Source) -> list[Step]:
    steps = [Step(*resolve_penalty(prior.at(lam), source.p, source.names), k) for k, lam in enumerate(lams)]
    return sorted(steps, key=lambda step: -step.weights.level)


def _default_grid(fitter: Fitter, prior: Prior, max_edges: int | None, staged: bool) -> Grid:
    source = fitter.source
    limit = _edge_limit(source) if max_edges is None else check_integer("max_edges", max_edges, 1)
    if prior.zeros is not None:
        prior = prior._replace(zeros=Penalty(0, zeros=prior.zeros).zeros)  # an iterator can be read only once
    make_steps([1.0], prior, source)  # a mistake should show before the screen

    sizes = sample_sizes(source, fitter.context)
    lowest, cut_short = _lowest_lam(fitter, sizes, limit)
    stages = _stages(sizes, source.p, lowest) if staged else [lowest]
    while True:
        try:
            fitter.screen(stages[0])
            break
        except TooManyEntriesError:
            stages, cut_short = [1.2 * stages[0]], NO_ROOM
    largest, lowest = fitter.largest_lam, stages[-1]
    lams = np.geomspace(largest, lowest, _LENGTH).tolist() if largest > lowest else [lowest]
    return Grid(make_steps(lams, prior, source), limit, cut_short, stages, prior)


def _stages(sizes: Floats, p: int, lowest: float) -> list[float]:
    """Levels that each let several times as many entries pass as the one before, and then `lowest`."""
    count, stages = max(_FIRST_ENTRIES_A_VARIABLE * p, _FEWEST_STAGED), []
    while _lam_with(2 * count, sizes, p) > lowest:
        stages.append(_lam_with(count, sizes, p))
        count *= _STAGE_GROWTH
    return [*stages, lowest]


def _edge_limit(source: Source) -> int:
    """A mean degree of 10, or more where that is cheap, but no more than half the number of samples."""
    affordable = max(_CHEAP_EDGES, _EDGES_A_VARIABLE * source.p)
    return max(1, min(affordable, int((source.effective_samples or affordable) * source.p) // 4))


def _lowest_lam(fitter: Fitter, sizes: Floats, max_edges: int) -> tuple[float, str | None]:
    """From a sample of S, since the screen needs it. Also the reason, if it is higher than noise requires."""
    source = fitter.source
    lowest = _NOISE_SHARE * typical_variance(source) / np.sqrt(source.effective_samples or 625)
    if not sizes.any():
        return lowest, None
    lowest = float(np.clip(lowest, *(share * sizes[-1] for share in _RANGE)))

    useful = max(_CHEAP_ENTRIES, _ENTRIES_AN_EDGE * max_edges)
    room = fitter.context.memory // (4 * BYTES_A_PAIR)
    count = min(useful, room)
    if (level := _lam_with(count, sizes, source.p)) <= lowest:
        return lowest, None
    if room < useful:
        return level, NO_ROOM
    return (
        level,
        too_dense(f"about {count:,} entries of S pass the screen", max_edges),
    )


def too_dense(cause: str, max_edges: int) -> Message:
    return Message(
        "{0}, which is too dense for a limit of {1:,} edges", cause, max_edges, remedies=["raise {max_edges}"]
    )


def typical_variance(source: Source) -> float:
    varying = source.variance[source.variance > 0]
    return float(np.median(varying)) if len(varying) else 1.0


def _lam_with(count: int, sizes: Floats, p: int) -> float:
    """The lam whose screen about `count` entries pass."""
    pairs = p * (p - 1) // 2
    return level_with(count, sizes, pairs) / SCREENED_SHARE if count < pairs else 0.0
