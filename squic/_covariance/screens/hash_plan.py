"""Chooses the hashed screen's parameters: the cheapest that a pilot expects to reach the recall."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from squic._base.types import Floats, Indices
from squic._covariance.hashing import odds
from squic._covariance.hashing._hash import COORDINATES, TABLES_A_ROUND
from squic._covariance.hashing.tables import FIXED_BYTES, has_vectors
from squic._covariance.screens.pilot import Pilot

# Costs, as in pilot.py.
COLLISION_COST = 20.0  # to record a pair, and to find that it is known
_COMPARISON_COST = 1.0  # of two half sketches
_SECOND_LOOK_COST = 12.0
_TABLE_COST = 25.0  # to sort a row into its bucket and fetch its sketch
_COORDINATE_COST = 0.2  # to compute and rank one
_WITHOUT_VECTORS = 2.0  # times as much for comparisons and coordinates

# The check of the recall passes once under half of the allowed misses are left.
_MISSES_PLANNED = 0.45
_MARGINS = np.array(
    [0.0, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0]
)  # for the cuts, in deviations of a weak entry's distance
_LOUD_SHARES = (0, 1 / 512, 1 / 128, 1 / 32, 1 / 8)
_MOST_TABLES = 2**14


class HashPlan(NamedTuple):
    cost: float
    loud: (
        Indices  # variables of such variance that weak correlations count: their columns are screened exactly
    )
    tables: int
    tables_a_round: int
    bits: int
    near_cut: int
    far_cut: int


def plan_hashing(pilot: Pilot) -> HashPlan | None:
    """None if the pilot met no large entry, memory is short, or no number of tables would do."""
    large, deviation, able = pilot.large, pilot.deviation, pilot.able
    # A round's codes may take half of the memory.
    tables_a_round = min(
        int((pilot.context.memory / 2 / max(len(able), 1) - FIXED_BYTES) / 4), TABLES_A_ROUND
    )
    if len(large.values) == 0 or tables_a_round < 4 or pilot.request.threshold == 0:
        return None
    n = pilot.source.n_samples or 0
    correlations = abs(large.values) / deviation[large.rows] / deviation[large.columns]
    small = abs(pilot.ordinary.covariances) <= pilot.request.level
    others = len(able) / 2 * _histogram(abs(pilot.ordinary.correlations[small]), n) / small.size
    loudest_first = able[np.argsort(-deviation[able], kind="stable")]
    plans: list[HashPlan] = []
    for share in _LOUD_SHARES:
        loud = loudest_first[: int(share * len(able))]
        exact_part = len(loud) * pilot.column_cost
        if plans and exact_part > min(plan.cost for plan in plans):
            break
        hashed = ~(np.isin(large.rows, loud) | np.isin(large.columns, loud))
        wanted = _histogram(correlations[hashed], n) / len(correlations)
        pairs = others + wanted * pilot.exact.expected_large / len(able)
        if hashed.any() and (best := _cheapest(wanted, pairs, 1 - pilot.request.recall, tables_a_round, n)):
            plans.append(best._replace(cost=best.cost * len(able) + exact_part, loud=np.sort(loud)))
    return min(plans, key=lambda plan: plan.cost, default=None)


def product_cost(n: int) -> float:
    """Of one entry of S in float64, from rows that lie anywhere."""
    return 60 + 0.6 * n


def _histogram(correlations: Floats, n: int) -> Floats:
    """Counts at each of odds.CORRELATIONS, as the rotated rows will have them."""
    grid = odds.CORRELATIONS
    counts = np.bincount(np.rint(np.minimum(correlations, 1) / grid[1]).astype(int), minlength=len(grid))
    if n <= COORDINATES:
        return counts
    blur = np.sqrt(1 / COORDINATES - 1 / n) * (1 - grid**2) + 1e-3
    spread = sum(np.exp(-0.5 * ((grid[:, None] - sign * grid) / blur) ** 2) for sign in (1, -1))
    return (spread / np.sum(spread, axis=0)) @ counts


def _cheapest(wanted: Floats, pairs: Floats, misses: float, tables_a_round: int, n: int) -> HashPlan | None:
    """The best of a grid with the axes (bits, near cut, far cut, correlation), and its cost for one row.

    At each correlation, `wanted` is the share of the large entries, and `pairs` the number of pairs a row.
    """
    weak = odds.CORRELATIONS[np.searchsorted(wanted.cumsum(), 0.05 * wanted.sum())]
    near_cuts, far_cuts = (_cuts(weak, length) for length in (COORDINATES // 2, COORDINATES))
    collides = odds.collision_chances()[:, None, None, :]
    near = odds.within(near_cuts, COORDINATES // 2)[:, None, :]
    far = odds.within(far_cuts, COORDINATES)
    # The two distances go together, so the truth lies between their product and the smaller.
    passes = np.sqrt(near * far * np.minimum(near, far))

    def missed(tables: Floats, at: Indices | slice) -> Floats:
        rounds = np.maximum(tables[..., None] / tables_a_round, 1)
        apart = (1 - np.minimum(collides[..., at], 1)) ** (tables[..., None] / rounds)
        return (1 - passes[..., at] * (1 - apart)) ** rounds

    present = np.flatnonzero(wanted > 1e-6)
    tables = np.ones((len(odds.BITS), len(near_cuts), len(far_cuts)))
    for step in _MOST_TABLES ** (0.5 ** np.arange(1, 9)):  # bisection, to within 4%
        too_few = missed(tables * step, present) @ wanted[present] > _MISSES_PLANNED * misses
        tables = np.where(too_few, tables * step, tables)
    tables = np.ceil(tables * step)

    slower = 1 if has_vectors() else _WITHOUT_VECTORS
    coordinates = 2.0 ** (odds.BITS[:, None, None] + 1) + 2 * COORDINATES / tables_a_round
    a_collision = slower * _COMPARISON_COST + _SECOND_LOOK_COST * near + COLLISION_COST * passes
    a_table = _TABLE_COST + slower * _COORDINATE_COST * coordinates + (collides * a_collision) @ pairs
    exact = product_cost(n) * ((1 - missed(tables, slice(None))) @ pairs)
    rotation = 600 + 1.5 * n
    cost = np.where(tables < 0.99 * _MOST_TABLES, rotation + tables * a_table + exact, np.inf)
    best = bits, near_cut, far_cut = np.unravel_index(np.argmin(cost), cost.shape)
    if np.isinf(cost[best]):
        return None
    settings = tables[best], tables_a_round, odds.BITS[bits], near_cuts[near_cut], far_cuts[far_cut]
    return HashPlan(float(cost[best]), np.empty(0, np.intc), *map(int, settings))


def _cuts(weak: float, length: int) -> Floats:
    mean, deviation = odds.sketch_distance(weak, length)
    return np.floor(mean + _MARGINS * deviation)
