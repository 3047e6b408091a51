"""The hashed screen, which compares only rows that share a bucket, and so costs far less than p²."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from squic._base.context import Context, spans
from squic._base.graph import component_labels, spanning_forest
from squic._base.pattern import Entries
from squic._base.types import Indices
from squic._covariance.hashing import _groups
from squic._covariance.hashing.tables import Round
from squic._covariance.screens.deterministic import collect
from squic._covariance.screens.hash_plan import COLLISION_COST, HashPlan, product_cost
from squic._covariance.screens.pilot import Pilot
from squic._covariance.screens.recall import columns_to_check
from squic._covariance.screens.screen import Screened
from squic._covariance.source import LocalSource

_PROBING_TABLES = 2  # enough to show near copies, before they have collided in hundreds
_PAIRS_A_TASK = 2**18
_GROUPED_DEGREE = 6  # large entries a variable, from which they may well lie in groups
_MOST_GROWTH = 3  # times the planned tables; a plan that needs more has misjudged the data


class _CrowdedError(Exception):
    """The buckets hold so much that another screen is cheaper, or that memory would run out."""


def screen_by_hashing(pilot: Pilot, plan: HashPlan, allowance: float) -> Screened | None:
    """Add tables until the recall is reached. None if that would cost more than `allowance`."""
    target, search = pilot.request.recall, _Search(pilot, plan, allowance)
    try:
        if plan.tables > plan.tables_a_round:
            search.add_tables(_PROBING_TABLES)
            search.set_near_copies_aside()
        if (bound := _try_groups(pilot, plan, search)) >= target:
            return search.result(bound)
        more = max(plan.tables - search.tables, 1)
        while search.tables + more <= _MOST_GROWTH * (plan.tables + _PROBING_TABLES):
            search.add_tables(more)
            # More columns are worth their cost only once more tables have failed to settle it.
            recall = pilot.exact.recall(search.found, patience=2 * (search.tables > 1.5 * plan.tables))
            if recall.bound >= target:
                return search.result(recall.bound)
            # Misses fall about exponentially with the number of tables.
            growth = np.log(1 - target) / np.log1p(-max(recall.bound, 0.1)) - 1
            more = int(search.tables * np.clip(1.5 * growth, 0.08, 0.5)) + 1
    except _CrowdedError:
        pass
    return None


def _try_groups(pilot: Pilot, plan: HashPlan, search: _Search) -> float:
    """Where the large entries may lie in groups, try a few tables. Returns the recall's bound."""
    large, target = pilot.exact.expected_large, pilot.request.recall
    degree = 2 * large / len(pilot.able)
    clump = degree / 2  # a group that is joined in two halves hides this many misses in each column
    if degree < _GROUPED_DEGREE:
        return 0.0
    if columns_to_check(pilot.source.p, large / clump, target) * pilot.column_cost > plan.cost / 2:
        return 0.0
    if not search.add_groups(int(plan.tables / np.sqrt(degree)) + 1):
        return 0.0
    return pilot.exact.recall(search.found, clump=clump).bound


class _Search:
    """The entries found so far, and every pair that has been computed, so that none is computed twice."""

    def __init__(self, pilot: Pilot, plan: HashPlan, allowance: float) -> None:
        self._pilot, self._plan, self._allowance = pilot, plan, allowance
        self._source, self._request, self._context = pilot.source, pilot.request, pilot.context
        self._variables = pilot.able[~np.isin(pilot.able, plan.loud)]
        reach = pilot.deviation[self._variables] / np.sqrt(self._request.threshold)
        self._reach = np.minimum(reach, 1e15).astype(np.float32)
        hold = plan.tables > plan.tables_a_round
        self._index = self._source.hash_index(self._variables, self._seed(), hold, self._context)
        self._computed: list[Indices] = []
        self._capacity = self._context.memory // 200  # pairs: several copies of them take a fifth of it
        self._spent = 0.0
        self.found, self.tables = Entries.join([]), 0
        self._screen_exactly(plan.loud)

    def add_tables(self, count: int) -> None:
        self._add(self._collisions(count))

    def add_groups(self, count: int) -> bool:
        """Add tables, and every pair of the groups that they show. Returns whether those hold most pairs."""
        rows, pairs = len(self._variables), self._collisions(count)
        # Only links that S bears out may join a group, or chance collisions would chain them all together.
        links = pairs[spanning_forest(rows, *_ends(pairs))]
        links = links[abs(self._entries(links, self._context).values) > self._request.threshold]
        whole = _groups.complete(pairs, component_labels(rows, *_ends(links)), self._capacity)
        self._add(pairs if whole is None else whole)
        return whole is not None

    def result(self, recall: float) -> Screened:
        self._context.backends["covariance"] = {f"hashed, {self.tables} tables"}
        return Screened(self._pilot.exact.completed(self.found), recall)

    def set_near_copies_aside(self) -> None:
        """Take out of the tables the rows that would collide so often that an exact column costs less."""
        degree = np.bincount(np.concatenate([self.found.rows, self.found.columns]), minlength=self._source.p)
        collisions = degree[self._variables] / 2 * (self._plan.tables - self.tables) / _PROBING_TABLES
        crowded = collisions * COLLISION_COST > self._pilot.column_cost
        if crowded.any():
            self._spend(crowded.sum() * self._pilot.column_cost)
            self._reach[crowded] = 0
            self._screen_exactly(self._variables[crowded])
            self.found = self.found.unique(self._source.p)

    def _screen_exactly(self, variables: Indices) -> None:
        if len(variables):
            self._keep(self._source.neighbours(variables, self._request.threshold, self._context))

    def _accounted(self, tables: Iterable[Indices | None]) -> Iterator[Indices]:
        in_round = 0
        for number, pairs in enumerate(tables):
            if pairs is None:
                raise _CrowdedError
            in_round = len(pairs) + in_round * (number % self._plan.tables_a_round > 0)
            if in_round > self._capacity:
                raise _CrowdedError
            self._spend(len(pairs) * COLLISION_COST)
            self._context.progress.advance(1)
            yield pairs

    def _collisions(self, count: int) -> Indices:
        plan, context = self._plan, self._context
        sizes = map(len, np.array_split(np.arange(count), -(-count // plan.tables_a_round)))
        limits = self._allowance / plan.tables, self._capacity  # a comparison costs about 1
        rounds = [
            Round(self._seed(), size, plan.bits, plan.near_cut, plan.far_cut, *limits) for size in sizes
        ]
        context.progress.begin("screen", count)
        tables = self._accounted(self._index.collisions(rounds, self._reach))
        self.tables += count
        # One round repeats no pair, and in its own order finds most rows in the cache.
        return np.concatenate(list(tables)) if len(rounds) == 1 else _union(tables, self._capacity)

    def _add(self, pairs: Indices) -> None:
        if self._computed:
            self._computed = [_union(self._computed, self._capacity)]
            pairs = pairs[~_among(pairs, self._computed[0])]
        self._computed.append(pairs)
        self._spend(len(pairs) * product_cost(self._source.n_samples or 0))
        # On a cluster, every request costs a task for each two shards.
        pieces = spans(len(pairs), _PAIRS_A_TASK if isinstance(self._source, LocalSource) else len(pairs))
        context = self._context.for_task() if len(pieces) > 1 else self._context

        def large(piece: slice) -> Entries:
            entries = self._entries(pairs[piece], context)
            return entries.take(abs(entries.values) > self._request.threshold)

        self._keep(self._context.map(large, pieces, 200 * _PAIRS_A_TASK))

    def _entries(self, pairs: Indices, context: Context) -> Entries:
        first, second = map(self._variables.take, _ends(pairs))
        return Entries(first, second, self._source.entries(first, second, context))

    def _keep(self, parts: Iterable[Entries]) -> None:
        request = self._request
        self.found = collect(
            chain([self.found], parts), self._source.p, request.threshold, request.budget, self._context
        )

    def _spend(self, cost: float) -> None:
        self._spent += cost
        if self._spent > self._allowance:
            raise _CrowdedError

    def _seed(self) -> int:
        return int(self._pilot.rng.integers(2**63))


def _ends(pairs: Indices) -> tuple[Indices, Indices]:
    return (pairs >> 32).astype(np.intc), pairs.astype(np.intc)


def _union(parts: Iterable[Indices], capacity: int) -> Indices:
    """In order. Parts wait until they are worth a sort."""
    held, waiting = [np.empty(0, np.int64)], 0
    for part in parts:
        held.append(part)
        waiting += len(part)
        if waiting > min(max(2 * len(held[0]), 2**22), capacity):
            held, waiting = [_merged(held, capacity)], 0
    return _merged(held, capacity) if waiting else held[0]


def _merged(parts: list[Indices], capacity: int) -> Indices:
    """A sort is several times faster here than `np.unique`, which hashes."""
    pairs = np.concatenate(parts)
    pairs.sort()
    pairs = pairs[np.concatenate([np.ones(min(len(pairs), 1), dtype=bool), pairs[1:] != pairs[:-1]])]
    if len(pairs) > capacity:
        raise _CrowdedError
    return pairs


def _among(pairs: Indices, known: Indices) -> Indices:
    if len(known) == 0:
        return np.zeros(len(pairs), dtype=bool)
    return known.take(np.searchsorted(known, pairs), mode="clip") == pairs
