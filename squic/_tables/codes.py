"""Numbers such as -99.99 that probably stand for a gap."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from squic._base.messages import Message
from squic._base.names import counted, listed, quoted
from squic._base.types import Floats
from squic._tables._extremes import note_extremes

_BLOCK_CELLS = 1 << 20
_NINES = re.compile(r"-9|-?99+(\.9+)?|-?9\.99+|-?999+\.25")
_WHOLE_NINES = [10.0**digits - 1 for digits in range(1, 8)]
_COMMON = [-99.0, -99.9, -99.99, -999.0, -999.9, -999.99, -9999.0, -99999.0]
_FEWEST_REPEATS = 3
_FEWEST_LEVELS = 6  # a variable with fewer is a score or a category, in which repeats mean nothing
_MOST_INSPECTED = 200
_MOST_REPORTED = 3


def suspected_codes(values: Floats, names: Sequence[Hashable]) -> list[str]:
    """A warning for each value that repeats where a measurement would not."""
    found: dict[str, dict[int, int]] = defaultdict(dict)  # counts by code and variable
    inspected = _worth_a_look(values)[:_MOST_INSPECTED].tolist()
    for column in inspected:
        for code, repeats in _codes(values[:, column]):
            found[code][column] = repeats
    ranked = sorted(found.items(), key=lambda item: -sum(item[1].values()))
    at_least = "at least " if len(inspected) == _MOST_INSPECTED else ""
    return [
        Message(
            "{0} occurs {1}, in {2}, and was read as a number; if it marks a gap, use {missing_values:{0}}",
            code,
            at_least + counted(sum(counts.values()), "time"),
            listed(quoted(names[k]) for k in counts),
        )
        for code, counts in ranked[:_MOST_REPORTED]
    ]


def _worth_a_look(values: Floats) -> np.ndarray:
    """Columns that hold a common code, or an extreme that is all nines or repeats far from the rest."""
    ends = np.tile([np.inf, 0, np.inf], (values.shape[1], 2))
    chosen = np.zeros(values.shape[1], dtype=bool)
    common = np.array(_COMMON, dtype=np.result_type(values, np.float32))
    for rows, columns in _blocks(values):
        block = values[rows, columns]
        note_extremes(np.asarray(block, dtype=float), ends[columns])
        if (deep := ends[columns, 0] <= max(_COMMON)).any():
            chosen[columns][deep] |= np.isin(block[:, deep], common).any(axis=0)
    low, high = ends[:, :3].T, ends[:, 3:].T * [[-1], [1], [-1]]
    for (extreme, repeats, inner), (other, _, _) in ((low, high), (high, low)):
        nines = np.isin(np.trunc(abs(extreme)), _WHOLE_NINES)
        nines[nines] = [_is_nines(value) for value in extreme[nines].tolist()]
        gap, span = abs(inner / 2 - extreme / 2), abs(inner / 2 - other / 2)
        stands_apart = (gap > np.where(nines, 0.1, 1) * span) & (span > 0)
        chosen |= ((repeats >= _FEWEST_REPEATS) | nines) & (extreme != 0) & stands_apart
    return np.flatnonzero(chosen)


def _blocks(values: Floats) -> Iterator[tuple[slice, slice]]:
    """In the order in which they lie in memory."""
    by_columns = abs(values.strides[0]) < abs(values.strides[1])
    length, count = values.shape if by_columns else values.shape[::-1]
    step = max(1, _BLOCK_CELLS // length)
    for start in range(0, count, step):
        part, whole = slice(start, start + step), slice(None)
        yield (whole, part) if by_columns else (part, whole)


def _codes(column: Floats) -> Iterator[tuple[str, int]]:
    levels, counts = np.unique(column[~np.isnan(column)], return_counts=True)
    texts, levels = levels, levels.astype(float)
    suspects = {0, len(levels) - 1, *np.flatnonzero(np.isin(np.round(levels, 3), _COMMON)).tolist()}
    for k in suspects:
        others, other_counts = np.delete(levels, k), np.delete(counts, k)
        if not others.size or levels[k] == 0:
            continue
        gap, span = abs(others / 2 - levels[k] / 2).min(), np.ptp(others / 2)
        if _is_nines(levels[k]):
            repeated = counts[k] > 1 and (gap > 0.1 * span or counts[k] > 2 * other_counts.max())
            suspect = repeated or gap > span
        else:
            suspect = counts[k] >= _FEWEST_REPEATS and gap > span and len(others) >= _FEWEST_LEVELS
        if suspect:
            yield str(texts[k]).removesuffix(".0"), int(counts[k])


def _is_nines(value: float) -> bool:
    return _NINES.fullmatch(f"{value:.7g}") is not None
