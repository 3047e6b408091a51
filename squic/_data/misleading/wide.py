"""Copies and totals among more variables than can be regressed on each other, in a few passes over Y."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator
from functools import partial, reduce
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from squic._base.context import Context
from squic._base.types import Floats, Indices
from squic._covariance.sources import _rows
from squic._data.misleading.sums import Sum, best_sum
from squic._data.rows import over_rows, read

_TABLES, _BITS = 4, 24
_SKETCH = 12  # projections that are kept, to tell copies from chance neighbours in a table
_MOST_COPIES = 50  # that are verified
_SUSPECTS_OF_A_KIND = 8
_MOST_ROUNDS = 6
_SAMPLES_A_ROUND = 30  # few samples reveal only short sums, which take few rounds
_PROMISING = 0.15  # an unexplained share that earns more than two rounds
_CANDIDATES = 24  # that a round offers to each suspect
_ORDINARY = 0.02  # the least that real data tends to leave unexplained
_NAMED = re.compile(r"total|sum|score|mean|average|index|overall", re.IGNORECASE)


class Profile(NamedTuple):
    """What the first pass keeps of the variables."""

    deviation: Floats
    keys: Indices  # p x tables: signs of random projections, which copies share
    sketch: Floats
    grand_total: Floats  # of all the variables, for each sample

    @classmethod
    def of(cls, data: Any, context: Context) -> Profile:
        directions = np.random.default_rng(0).standard_normal((data.shape[1], _TABLES * _BITS), np.float32)
        deviation, keys, sketch, totals = zip(
            *over_rows(data, partial(_profile, directions), context), strict=True
        )
        return cls(np.concatenate(deviation), np.vstack(keys), np.vstack(sketch), reduce(np.add, totals))


def unit_rows(rows: Floats) -> Floats:
    """Centred and of length 1, or 0 if constant."""
    return _unit_rows(rows)[0]


def copies(data: Any, profile: Profile, tolerance: float) -> Iterator[Sum]:
    """Copies fall next to each other when sorted by a key, and within it by one more projection."""
    varying, pairs = np.flatnonzero(profile.deviation > 0), []
    for table, keys in enumerate(profile.keys[varying].T):
        order = np.lexsort((abs(profile.sketch[varying, table]), keys))
        first, second = (varying[side[np.diff(keys[order]) == 0]] for side in (order[:-1], order[1:]))
        distance = np.square(abs(profile.sketch[first]) - abs(profile.sketch[second])).mean(axis=1)
        pairs.append(np.sort([first, second], axis=0)[:, distance < 3 * tolerance])
    first, second = np.unique(np.hstack(pairs), axis=1)[:, :_MOST_COPIES]
    if len(first):
        for i, j, r in zip(
            first, second, np.vecdot(unit_rows(read(data, first)), unit_rows(read(data, second))), strict=True
        ):
            if 1 - r**2 < tolerance:
                yield Sum(int(j), np.array([i]), np.array([r]), 1 - r**2)


def suspects(profile: Profile, names: list[Hashable] | None, precision: Any) -> Indices:
    """Where totals and means tend to be: at the ends, extreme in variance, so named, or bound to others."""
    varying, few = np.flatnonzero(profile.deviation > 0), _SUSPECTS_OF_A_KIND
    by_deviation = varying[np.argsort(profile.deviation[varying])]
    chosen = [varying[: few // 4], varying[-few:], by_deviation[: few // 2], by_deviation[-few:]]
    if names is not None:
        named = (k for k, name in enumerate(names) if isinstance(name, str) and _NAMED.search(name))
        chosen.append(np.fromiter(islice(named, few), int))
    if precision is not None:
        unit = 1 / precision.diagonal()
        chosen.append(np.argsort(unit * (precision.power(2) @ unit))[-2 * few :])
    return np.intersect1d(np.concatenate(chosen), varying)


def totals(
    data: Any, profile: Profile, suspected: Indices, tolerance: float, context: Context
) -> Iterator[Sum]:
    """Subspace pursuit: a round adds the variables most like what is left of a suspect, and selects anew."""
    p, n = data.shape
    sums = [Sum(int(variable), np.empty(0, int), np.empty(0), 1.0) for variable in suspected]
    left = np.vstack([unit_rows(read(data, suspected)), unit_rows(profile.grand_total[None])])
    for done in range(1, int(np.clip(n // _SAMPLES_A_ROUND, 2, _MOST_ROUNDS)) + 1):
        candidates = _most_alike(data, left, context)
        if done == 1:
            yield from _total_of_all(data, profile, candidates[-1], tolerance)
        pools = [
            np.unique([old.variable, *old.parts, *new]) for old, new in zip(sums, candidates, strict=False)
        ]
        needed = np.unique(np.concatenate(pools))
        rows, unsettled, residuals = unit_rows(read(data, needed)), [], []
        for old, pool in zip(sums, pools, strict=True):
            own = rows[np.searchsorted(needed, pool)]
            new = best_sum(own @ own.T, int(np.searchsorted(pool, old.variable)), n, n // 3)
            if new.unexplained < tolerance:
                if new.binds_its_parts and _is_beyond_chance(new, p, n):
                    yield new.renumbered(pool)
            elif new.unexplained < 0.8 * old.unexplained and (
                done == 1 or new.unexplained < _PROMISING * done
            ):
                unsettled.append(new.renumbered(pool))
                residuals.append(own[new.variable] - new.coefficients @ own[new.parts])
        if not unsettled:
            return
        sums, left = unsettled, np.array(residuals)


def _unit_rows(rows: Floats) -> tuple[Floats, Floats]:
    mean, variance = _rows.moments(rows := np.ascontiguousarray(rows))
    lengths = np.sqrt(variance * rows.shape[1])
    factors = 1 / np.where(lengths > 0, lengths, np.inf)
    return _rows.centred(rows, np.arange(len(rows), dtype=np.intc), mean, factors), lengths


def _profile(directions: Floats, rows: Floats) -> Profile:
    unit, lengths = _unit_rows(rows)
    projections = unit.astype(np.float32) @ directions
    signs = (projections > 0).reshape(len(rows), _TABLES, _BITS)
    # Relative to the first sign, so that a negated copy has the same key.
    keys = (signs ^ signs[:, :, :1]) @ (1 << np.arange(_BITS, dtype=np.int32))
    return Profile(lengths, keys, projections[:, :: _TABLES * _BITS // _SKETCH].copy(), lengths @ unit)


def _most_alike(data: Any, probes: Floats, context: Context) -> Indices:
    """For each probe, the variables that correlate most with it."""
    parts = over_rows(data, partial(_best_in_block, probes.astype(np.float32)), context)
    starts = np.cumsum([0] + [height for height, _, _ in parts])
    variables = np.hstack([start + places for start, (_, places, _) in zip(starts, parts, strict=False)])
    best = np.argsort(np.hstack([sizes for _, _, sizes in parts]), axis=1)[:, -_CANDIDATES:]
    return np.take_along_axis(variables, best, axis=1)


def _best_in_block(probes: Floats, rows: Floats) -> tuple[int, Indices, Floats]:
    sizes, kept = abs(probes @ unit_rows(rows).astype(np.float32).T), min(_CANDIDATES, len(rows))
    places = np.argpartition(sizes, -kept, axis=1)[:, -kept:]
    return len(rows), places.copy(), np.take_along_axis(sizes, places, axis=1)


def _total_of_all(data: Any, profile: Profile, candidates: Indices, tolerance: float) -> Iterator[Sum]:
    rows = read(data, candidates)
    correlations = np.vecdot(unit_rows(rows), unit_rows(profile.grand_total - rows))
    if (r := correlations.max()) > 0 and 1 - r**2 < tolerance:
        total = int(candidates[correlations.argmax()])
        others = np.delete(np.arange(data.shape[0]), total)
        rest = _unit_rows(profile.grand_total - read(data, np.array([total])))[1][0]
        found = Sum(total, others, r * profile.deviation[others] / rest, 1 - r**2)
        if found.binds_its_parts:
            yield found


def _is_beyond_chance(found: Sum, p: int, n: int) -> bool:
    """Among so many variables, some set of k fits any n samples closely unless n is well above k log p."""
    k = len(found.parts)
    return (n - k - 1) / 2 * np.log(_ORDINARY / found.unexplained) > (k + 1) * np.log(p)
