"""The randomized screen (SQUIC Algorithm 2): how hard to compress, and how much it found.

The paper sets the width l from a cost model and keeps the F·t·l largest entries of a compressed column.
We keep those above a trigger level instead, which the kernel can test in registers, and choose l and the
trigger from a pilot sample so that the recall is what we promise.
"""

from __future__ import annotations

import numpy as np

from squic._base.context import Context
from squic._base.pattern import Entries
from squic._base.types import Floats, Indices
from squic._covariance.screens.deterministic import check_room, collect, deterministic_screen
from squic._covariance.screens.recall import ExactColumns
from squic._covariance.screens.screen import Budget, Request, Screened
from squic._covariance.source import Compression, Source

_MISSES_PLANNED = 0.004
_RECALL = 0.99
_WIDTHS = (2, 3, 4, 5, 6, 8, 10, 12, 16, 24, 32)
_RECHECK_COST = 8  # one pair checked alone, in pairs checked by the kernel
_NOISE_ROWS = 256
_DRAWS = 50_000


def compressed_screen(source: Source, request: Request, context: Context) -> Screened:
    """It finds 99% of the large entries, or more if that is asked for short of all."""
    if not source.has_rows:
        return deterministic_screen(source, request, context)
    request = request._replace(recall=_RECALL if request.recall == 1 else max(request.recall, _RECALL))
    threshold, wanted, budget = request.threshold, request.level, request.budget
    check_room(source, threshold, budget, context)
    rng = np.random.default_rng(request.seed)
    exact = ExactColumns(source, request, rng, context)
    pilot, widest = exact.draw(int(np.clip(source.p // 200, 400, 2000))).entries, _WIDTHS[-1]
    while True:
        compression = _plan(source, pilot, wanted, widest, rng, context) if threshold > 0 else None
        found = collect(source.tiles(threshold, compression, context), source.p, threshold, budget, context)
        context.backends["covariance"] = {f"randomized, l = {compression.width if compression else 1}"}
        if compression is None:
            return Screened(found, 1.0)
        # More columns cost far less than another screen.
        recall = exact.recall(found, patience=3).bound
        if recall >= request.recall:
            return Screened(exact.completed(found), recall)
        widest = compression.width // 2


def randomized_screen(
    source: Source, threshold: float, wanted: float, budget: Budget, seed: int, context: Context
) -> Screened:
    return compressed_screen(source, Request(wanted, budget, seed=seed), context)


def _plan(
    source: Source, pilot: Entries, wanted: float, widest: int, rng: np.random.Generator, context: Context
) -> Compression | None:
    """The cheapest width, with the highest trigger that few large entries would fall below."""
    if len(pilot.values) == 0:
        return None  # too few large entries to measure a recall on
    if source.p < _NOISE_ROWS:
        return None  # one tile, which is screened exactly
    rows, columns = rng.integers(source.p, size=(2, _NOISE_ROWS))
    ordinary = np.where(rows[:, None] == columns, 0, source.block(rows, columns, context))
    deviation = np.sqrt(source.variance)
    correlations = ordinary / np.maximum(np.outer(deviation[rows], deviation[columns]), 1e-300)

    # Ten entries at the threshold itself stand for the weak ones that a small pilot did not meet.
    drawn = rng.integers(-10, len(pilot.values), size=_DRAWS)
    large = pilot.take(drawn % len(pilot.values))
    signal = np.where(drawn < 0, wanted, abs(large.values))
    units = deviation[large.rows] * deviation[large.columns]

    best, lowest_cost = None, 0.9
    for width in (width for width in _WIDTHS if width <= widest):
        noise = units * _signed_sums(correlations, width - 1, rng)
        trigger = float(np.quantile(abs(signal + noise), _MISSES_PLANNED))
        false_alarms = float((abs(_signed_sums(ordinary, width, rng)) >= trigger).mean())
        cost = 1 / width + _RECHECK_COST * false_alarms
        if cost < lowest_cost:
            best, lowest_cost = Compression(width, trigger, int(rng.integers(2**32))), cost
        elif cost > 2 * lowest_cost:
            break
    return best


def _signed_sums(entries: Floats, terms: int, rng: np.random.Generator) -> Floats:
    """Draws of a sum of `terms` entries from one row, with random signs."""
    signed = np.hstack([entries, -entries])
    row: Indices = rng.integers(len(signed), size=(_DRAWS, 1))
    return signed[row, rng.integers(signed.shape[1], size=(_DRAWS, terms))].sum(axis=1)
