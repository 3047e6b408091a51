"""The randomized screen (SQUIC Algorithm 2): how hard to compress, and how much it found.

The paper sets the width l from a cost model and keeps the F·t·l largest entries of a compressed column.
We keep those above a trigger level instead, which the kernel can test in registers, and choose l and the
trigger from a pilot sample so that the recall is what we promise.
"""

from __future__ import annotations

import numpy as np

from squic._base.context import Context
from squic._covariance.screens.deterministic import collect, deterministic_screen
from squic._covariance.screens.pilot import Pilot
from squic._covariance.screens.screen import Request, Screened
from squic._covariance.source import Compression, Source

WIDTHS = (2, 3, 4, 5, 6, 8, 10, 12, 16, 24, 32)
_RECALL = 0.99
_MISSES_PLANNED = 0.4  # of those that the recall allows
_RECHECK_COST = 8  # one pair checked alone, in pairs checked by the kernel
_ONE_TILE = 256  # variables, which are screened exactly in any case
_DRAWS = 50_000


def compressed_screen(source: Source, request: Request, context: Context) -> Screened:
    """It finds 99% of the large entries, or more if that is asked for short of all."""
    if not source.has_rows:
        return deterministic_screen(source, request, context)
    recall = _RECALL if request.recall == 1 else max(request.recall, _RECALL)
    pilot = Pilot(source, request._replace(recall=recall), context)
    pilot.learn(pilot.exact.draw(int(np.clip(source.p // 200, 400, 2000))))
    return screen_by_compression(pilot, plan_compression(pilot)[1])


def screen_by_compression(pilot: Pilot, compression: Compression | None) -> Screened:
    """Compress less and less until the recall is reached."""
    source, request, context = pilot.source, pilot.request, pilot.context
    while True:
        tiles = source.tiles(request.threshold, compression, context)
        found = collect(tiles, source.p, request.threshold, request.budget, context)
        context.backends["covariance"] = {f"randomized, l = {compression.width if compression else 1}"}
        if compression is None:
            return Screened(found, 1.0)
        # More columns cost far less than another screen.
        recall = pilot.exact.recall(found, patience=3).bound
        if recall >= request.recall:
            return Screened(pilot.exact.completed(found), recall)
        pilot.learn(pilot.exact.retire_check())
        compression = plan_compression(pilot, compression.width // 2)[1]


def plan_compression(pilot: Pilot, widest: int = WIDTHS[-1]) -> tuple[float, Compression | None]:
    """The cheapest width, with the highest trigger that few large entries would fall below.

    Returns its cost as a share of the exact screen's too. Without large entries there is nothing to tune on.
    """
    best: tuple[float, Compression | None] = 0.9, None
    request, rng = pilot.request, pilot.rng
    if len(pilot.large.values) == 0 or pilot.source.p < _ONE_TILE or request.threshold == 0:
        return best
    # Ten entries at the threshold itself stand for the weak ones that a small pilot did not meet.
    drawn = rng.integers(-10, len(pilot.large.values), size=_DRAWS)
    large = pilot.large.take(drawn % len(pilot.large.values))
    signal = np.where(drawn < 0, request.level, abs(large.values))
    units = pilot.deviation[large.rows] * pilot.deviation[large.columns]

    # Draws of a sum of ordinary entries from one row, with random signs. Each width adds a term.
    covariances, correlations = (np.hstack([block, -block]) for block in pilot.ordinary)
    row_start = rng.integers(len(covariances), size=_DRAWS) * covariances.shape[1]
    alarm, noise = np.zeros((2, _DRAWS))
    for width in range(1, widest + 1):
        place = row_start + rng.integers(covariances.shape[1], size=_DRAWS)
        alarm += covariances.take(place)
        if width in WIDTHS:
            trigger = float(np.quantile(abs(signal + units * noise), _MISSES_PLANNED * (1 - request.recall)))
            cost = 1 / width + _RECHECK_COST * float((abs(alarm) >= trigger).mean())
            if cost < best[0]:
                best = cost, Compression(width, trigger, int(rng.integers(2**32)))
            elif cost > 2 * best[0]:
                break
        noise += correlations.take(place)
    return best
