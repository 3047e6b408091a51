"""Scores a path until the criterion has seen enough."""

from __future__ import annotations

from itertools import islice
from typing import NamedTuple

from squic._base.errors import NoMinimumError, warn
from squic._base.messages import Message
from squic._fitting.fitter import Fitter
from squic._fitting.result import Fit
from squic._selection.criterion import Criterion
from squic._selection.grid import Grid
from squic._selection.paths import explain_failure, walk

_MOST_SUBDIVISIONS = 3


class Scored(NamedTuple):
    """The steps that were reached, largest penalty first."""

    fits: list[Fit]
    scores: list[float]


def search(fitter: Fitter, grid: Grid, criterion: Criterion) -> Scored:
    scored = Scored([], [])
    _extend(scored, fitter, grid, criterion)
    # Variables that are strongly correlated can all join between two steps.
    subdivisions = _MOST_SUBDIVISIONS if grid.is_default else 0
    while (place := criterion.find_overshoot(*scored)) is not None and subdivisions:
        del scored.fits[place:], scored.scores[place:]
        grid.subdivide(place, fitter.source)
        _extend(scored, fitter, grid, criterion)
        subdivisions -= 1
    return scored


def _extend(scored: Scored, fitter: Fitter, grid: Grid, criterion: Criterion) -> None:
    fits, scores = scored
    remaining = walk(fitter, grid, first=len(fits))
    while new := list(islice(remaining, criterion.stride)):
        try:
            scores += criterion.score(grid.steps[len(fits) : len(fits) + len(new)], new)
        except (MemoryError, NoMinimumError) as error:
            if not (grid.is_default and fits):
                raise
            grid.cut_short = explain_failure(error)
            break
        fits += new
        if grid.is_default and (end := criterion.dead_end(scores)) is not None:
            del fits[end + 1 :], scores[end + 1 :]
            break
        if grid.is_default and criterion.is_settled(scores, [fit._edge_count for fit in fits]):
            break


def warn_if_at_edge(grid: Grid, best: int, reached: int, name: str = "lam") -> None:
    where = f"the best {name}, {grid.steps[best].weights.level:.4g}, is at the edge of the grid"
    if best == reached - 1 and (reached > 1 or grid.cut_short):
        reason = " The grid ends there because {1}." if grid.cut_short else ""
        remedies = ["pass {lams} that go lower", "choose {lam} yourself"]
        warn(
            Message(
                "{0}, and a smaller one may be better." + reason, where, grid.cut_short, remedies=remedies
            )
        )
    elif best == 0 and grid.is_default:
        warn(f"{where}: the criterion prefers the sparsest graph.")
    elif best == 0:
        warn(Message("{0}, and a larger one may be better.", where, remedies=["pass {lams} that go higher"]))
