"""Missing values: filled with means, or kept once every pair of variables is known to overlap."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from squic._base.context import Context, spans
from squic._base.errors import warn
from squic._base.messages import Message
from squic._base.types import Floats, Indices
from squic._data.observations import Observations
from squic._data.regression import means
from squic._data.rows import map_keeping_zeros, over_rows

_FEWEST_TOGETHER = 3  # in two samples every correlation is ±1
_FEW_TOGETHER = 10
_PATTERNS_A_BLOCK = 512


def filled_with_means(given: Observations, context: Context) -> Any:
    _require_values(given, _observed(given.values, context)[1], 1)
    return map_keeping_zeros(given.values, partial(_fill, given.weights), context)


def check_overlaps(given: Observations, context: Context) -> None:
    """Refuse a pair of variables that has no correlation, and warn of one that rests on very few samples."""
    patterns, counts = _observed(given.values, context)
    _require_values(given, counts, _FEWEST_TOGETHER)
    n = given.shape[1]
    enough = _FEW_TOGETHER if n >= 2 * _FEW_TOGETHER else _FEWEST_TOGETHER
    together, first, second = _least_overlap(patterns, counts, n, enough, context)
    if together >= enough:
        return
    pair = f"variables {given.label(min(first, second))} and {given.label(max(first, second))}"
    seen = (
        f"seen together in only {together} sample{'s' * (together > 1)}"
        if together
        else "never seen together"
    )
    if together < _FEWEST_TOGETHER:
        remedies = ["leave one of them out", "use {missing:mean}"]
        raise ValueError(Message("{0} are {1}, so they have no correlation", pair, seen, remedies=remedies))
    warn(f"{pair} are {seen}, so chance alone may give them an edge. Leave out variables with few values.")


def mean_overlap(given: Observations) -> float:
    """The number of samples that a pair of variables shares, on average."""
    p = given.shape[0]
    if given.gaps is None or p == 1:
        return given.count
    seen = (p - given.gaps).astype(float)
    return float(given.every_weight @ (seen * (seen - 1)) / (p * (p - 1)))


def _fill(weights: Floats | None, rows: Floats) -> Floats:
    return np.where(np.isnan(rows), means(rows, weights), rows)


def _observed(data: Any, context: Context) -> tuple[Indices, Indices]:
    """For each variable a bit for each sample that it has, and their number."""
    patterns = np.vstack(over_rows(data, _pattern, context))
    return patterns, np.bitwise_count(patterns).sum(axis=1, dtype=np.int64)


def _pattern(rows: Floats) -> Indices:
    return np.packbits(~np.isnan(rows), axis=1)


def _require_values(given: Observations, counts: Indices, fewest: int) -> None:
    if counts[variable := int(counts.argmin())] < fewest:
        amount = (
            f"only {counts[variable]} of the {fewest} values that it needs"
            if counts[variable]
            else "no values"
        )
        raise ValueError(f"{given.describe(variable)} has {amount}: leave it out")


def _least_overlap(
    patterns: Indices, counts: Indices, n: int, enough: int, context: Context
) -> tuple[int, int, int]:
    """The fewest samples that two variables share, if that is not `enough`, and the two."""
    order = np.argsort(counts, kind="stable")
    blocks = [order[span] for span in spans(len(order), min(_PATTERNS_A_BLOCK, 2**22 // n))]

    def least(pair: tuple[Indices, Indices]) -> tuple[int, int, int]:
        left, right = (np.unpackbits(patterns[side], axis=1).astype(np.float32) for side in pair)
        shared = np.where(pair[0][:, None] == pair[1], np.inf, left @ right.T)
        i, j = np.unravel_index(shared.argmin(), shared.shape)
        return int(min(shared[i, j], n)), int(pair[0][i]), int(pair[1][j])

    # Two variables share at least as many samples as their counts add up to beyond n.
    doubtful = (
        (left, right)
        for k, left in enumerate(blocks)
        for right in blocks[k:]
        if counts[left[0]] + counts[right[0]] - n < enough
    )
    return min(context.map(least, doubtful, 2**26), default=(n, 0, 0))
