"""Adds and drops edges within a pool of pairs, until just those that pass the test are left."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr, ndtri

from squic._base.context import Context
from squic._base.pattern import Pattern
from squic._base.types import Floats, Indices, Mask
from squic._network.regressions import CANDIDATE, EDGE, RETIRED, Regressions

# Benjamini and Hochberg's rule takes each test as right. A missed edge spoils the tests around it, so
# part of the error rate is kept back for that.
_SHARE_FOR_TESTS = 0.8
_HOPELESS = 0.6  # a candidate below this share of the critical value leaves the pool


def settle(graph: Regressions, information: Floats, fdr: float, context: Context) -> Floats:
    """Change `graph` until every edge passes and no candidate does. Return the edges' deviates.

    `information` scales the square of each pair's deviate. A pair that was dropped twice is retired, so the
    loop ends.
    """
    pool, state = graph.pool, graph.state
    deviate, drops = np.zeros(len(pool)), np.zeros(len(pool), np.uint8)
    live, changed = np.arange(len(pool)), np.ones(pool.p, bool)
    while changed.any():
        graph.update(np.flatnonzero(changed).astype(np.intc), context)
        stale = live[changed[pool.rows[live]] | changed[pool.columns[live]]]
        deviate[stale] = abs(graph.weigh(stale)[0]) * np.sqrt(information[stale])
        evidence, linked = deviate[live], state[live] == EDGE
        critical = critical_value(evidence, pool.p, fdr)

        # Two edges may fail only because each stands in for the other, so a variable loses one at a time.
        failing = live[linked & (evidence < critical)]
        dropped = failing[np.logical_and(*_leads_at_ends(pool, failing, -deviate[failing]))]
        unsettled = _ends_of(pool, failing)
        passing = live[~linked & (evidence >= critical)]
        passing = passing[~(unsettled[pool.rows[passing]] | unsettled[pool.columns[passing]])]
        added = _best_candidates(pool, passing, deviate[passing], graph.degree)

        drops[dropped] += 1
        state[live[~linked & (evidence < _HOPELESS * critical)]] = RETIRED
        state[dropped], state[added] = np.where(drops[dropped] < 2, CANDIDATE, RETIRED), EDGE
        live, changed = live[state[live] != RETIRED], _ends_of(pool, np.concatenate([dropped, added]))
    return deviate[graph.edge_places]


def critical_value(deviates: Floats, p: int, fdr: float) -> float:
    """The least deviate that passes Benjamini and Hochberg's rule, if all other pairs have none."""
    count = len(deviates)
    while True:
        critical = -ndtri(_SHARE_FOR_TESTS * fdr * max(count, 1) / max(p * (p - 1), 1))
        deviates = deviates[deviates >= critical]
        if len(deviates) == count:
            return float(critical)
        count = len(deviates)


def p_and_q_values(deviates: Floats, p: int, fdr: float) -> tuple[Floats, Floats]:
    """For the edges that `settle` left."""
    p_values = 2 * ndtr(-deviates)
    order = np.argsort(deviates, kind="stable")
    rates = p_values[order] * (p * (p - 1) / 2) / np.arange(len(order), 0, -1) / _SHARE_FOR_TESTS
    q_values = np.empty(len(order))
    q_values[order] = np.minimum.accumulate(np.minimum(rates, fdr))  # only rounding can pass fdr
    return p_values, q_values


def _best_candidates(pool: Pattern, pairs: Indices, deviates: Floats, degree: Indices) -> Indices:
    """The best of `pairs` for each variable, so that a hub can gain all its leaves at once.

    Among hundreds of leaves, one may by luck predict another better than their hub does. So the choice,
    though not the test, gives each partner prior odds that grow with the number of variables that chose it.
    """
    first, second = pool.rows[pairs], pool.columns[pairs]
    for_first, for_second = _leads_at_ends(pool, pairs, deviates)
    chosen = degree + np.bincount(np.concatenate([second[for_first], first[for_second]]), minlength=pool.p)
    merit = deviates**2 + 2 * np.log((1.0 + chosen[first]) * (1.0 + chosen[second]))
    return pairs[np.logical_or(*_leads_at_ends(pool, pairs, merit))]


def _leads_at_ends(pool: Pattern, pairs: Indices, merit: Floats) -> tuple[Mask, Mask]:
    """Whether each of `pairs` is the best at its first end, and at its second. The earlier wins a tie."""
    rank = np.empty(len(pairs), np.intp)
    rank[np.argsort(-merit, kind="stable")] = np.arange(len(pairs))
    best, first, second = np.full(pool.p, len(pairs)), pool.rows[pairs], pool.columns[pairs]
    np.minimum.at(best, first, rank)
    np.minimum.at(best, second, rank)
    return best[first] == rank, best[second] == rank


def _ends_of(pool: Pattern, pairs: Indices) -> Mask:
    touched = np.zeros(pool.p, bool)
    touched[pool.rows[pairs]] = touched[pool.columns[pairs]] = True
    return touched
