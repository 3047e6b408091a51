"""Numbers such as -99.99 that probably stand for a gap."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from squic._base.messages import Message
from squic._base.names import counted, listed, quoted
from squic._base.types import Floats
from squic._tables.cells import count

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
    step, inspected = max(1, _BLOCK_CELLS // len(values)), 0
    for start in range(0, values.shape[1], step):
        block = values[:, start : start + step]
        for column in _worth_a_look(block)[: _MOST_INSPECTED - inspected]:
            inspected += 1
            for code, repeats in _codes(block[:, column]):
                found[code][start + column] = repeats
    ranked = sorted(found.items(), key=lambda item: -sum(item[1].values()))
    at_least = "at least " if inspected == _MOST_INSPECTED else ""
    return [
        Message(
            "{0} occurs {1}, in {2}, and was read as a number; if it marks a gap, use {missing_values:{0}}",
            code,
            at_least + counted(sum(counts.values()), "time"),
            listed(quoted(names[k]) for k in counts),
        )
        for code, counts in ranked[:_MOST_REPORTED]
    ]


def _worth_a_look(block: Floats) -> np.ndarray:
    """Columns that hold a common code, or an extreme that is all nines or repeats far from the rest."""
    low, high = np.fmin.reduce(block), np.fmax.reduce(block)
    chosen = np.zeros(block.shape[1], dtype=bool)
    if (deep := low <= -99).any():
        part = block[:, deep]
        chosen[deep] = np.isin(part, np.array(_COMMON, dtype=np.result_type(part, np.float32))).any(axis=0)
    for extreme, other, nearest in ((low, high, np.fmin), (high, low, np.fmax)):
        at_extreme = block == extreme
        repeats = count(at_extreme, 0) >= _FEWEST_REPEATS
        nines = np.isin(np.trunc(abs(extreme.astype(float))), _WHOLE_NINES)
        nines[nines] = [_is_nines(value) for value in extreme[nines].tolist()]
        if (columns := np.flatnonzero((repeats | nines) & (extreme != 0))).size:
            inner = nearest.reduce(np.where(at_extreme[:, columns], other[columns], block[:, columns]))
            gap, span = abs(inner / 2 - extreme[columns] / 2), abs(inner / 2 - other[columns] / 2)
            chosen[columns] |= (gap > np.where(nines[columns], 0.1, 1) * span) & (span > 0)
    return np.flatnonzero(chosen)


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
