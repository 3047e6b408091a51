"""The compiled stages and the linear algebra, each against a naive version."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy import stats

from squic._base.pattern import Pattern, upper_keys
from squic._network import _gibbs
from squic._network.definite import diagonal_loads
from squic._network.regressions import CANDIDATE, EDGE, RETIRED, RIDGE, Regressions
from squic._network.scores import Scores
from squic._network.stepwise import critical_value, p_and_q_values, settle
from squic._network.tails import grain, shared_volatility, spikes


def scores_of(Y):
    p, n = Y.shape
    rows = (stats.zscore(Y, axis=1) / np.sqrt(n)).astype(np.float32)
    return Scores(rows, n - 1, np.ones(p), np.zeros(p), np.zeros(p), np.ones(n))


def all_pairs(p):
    return Pattern.from_keys(p, upper_keys(p, *np.triu_indices(p, 1)))


def random_graph(scores, cached, context, share=0.25):
    pool = all_pairs(scores.p)
    odds = [0.9 - share, share, 0.1]
    state = np.random.default_rng(0).choice([CANDIDATE, EDGE, RETIRED], len(pool), p=odds)
    graph = Regressions(scores, scores.cached_products(context) if cached else None, pool, state)
    graph.update(np.arange(scores.p, dtype=np.intc), context)
    return graph


def naive_end(graph, i, j):
    rows = graph.scores.rows.astype(float)
    S = rows @ rows.T + RIDGE * np.eye(len(rows))
    linked = graph.pool.matrix(1.0 * (graph.state == EDGE)).toarray()[i]
    given = [k for k in np.flatnonzero(linked) if k != j]
    left = S[np.ix_([i, j], [i, j])] - S[[i, j]][:, given] @ np.linalg.solve(
        S[given][:, given], S[given][:, [i, j]]
    )
    return left[0, 1] / np.sqrt(left[0, 0] * left[1, 1]), left[0, 0], left[1, 1], len(given)


@pytest.mark.parametrize(("cached", "p", "share"), [(True, 12, 0.25), (False, 12, 0.25), (False, 34, 0.85)])
def test_regressions_and_their_deviates(chain, context, cached, p, share):
    graph = random_graph(scores_of(chain(p, 83)), cached, context, share)
    live, full = np.flatnonzero(graph.state != RETIRED)[:60], graph.pool.mirrored
    for k, deviate, first_share in zip(live, *graph.weigh(live), strict=True):
        i, j = graph.pool.rows[k], graph.pool.columns[k]
        here, there = naive_end(graph, i, j), naive_end(graph, j, i)
        np.testing.assert_allclose(
            graph.ends[[full.above[k], full.below[k]]], [here[:3], there[:3]], atol=1e-9
        )
        leverage = np.sqrt(np.maximum([here[2] / there[1], there[2] / here[1]], 1))
        weights = leverage - 0.9 / leverage
        r, freedom = np.array([here[0], there[0]]), 83 - 2 - np.array([here[3], there[3]])
        exact = np.sign(r) * stats.norm.isf(stats.t.sf(abs(r) * np.sqrt(freedom / (1 - r**2)), freedom))
        assert first_share == pytest.approx(weights[0] / weights.sum())
        assert deviate == pytest.approx(np.average(exact, weights=weights), abs=0.01)


def test_a_hub_with_too_many_neighbours_is_tested_at_its_leaves(chain, context):
    Y = chain(30, 20)
    star = Pattern.from_keys(30, np.arange(1, 30))
    graph = Regressions.of(scores_of(Y), star, context)
    deviates, share = graph.weigh(np.arange(29))
    assert not share.any()
    exact = [stats.pearsonr(Y[0], leaf).pvalue for leaf in Y[1:]]
    np.testing.assert_allclose(2 * stats.norm.sf(abs(deviates)), exact, rtol=0.05)


def test_a_settled_graph_has_just_the_pairs_that_pass(chain, context):
    graph = random_graph(scores_of(chain(25, 60)), True, context)
    deviates = settle(graph, np.ones(len(graph.pool)), 0.1, context)
    fresh = Regressions(graph.scores, None, graph.pool, graph.state)
    fresh.update(np.arange(25, dtype=np.intc), context)
    critical = critical_value(deviates, 25, 0.1)
    np.testing.assert_allclose(abs(fresh.weigh(graph.edge_places)[0]), deviates)
    assert len(deviates) > 10 and deviates.min() >= critical
    assert (abs(fresh.weigh(np.flatnonzero(graph.state == CANDIDATE))[0]) < critical).all()


def test_q_values_follow_benjamini_and_hochberg():
    deviates = abs(np.random.default_rng(0).normal(size=45) + 3 * (np.arange(45) < 15))
    expected = stats.false_discovery_control(2 * stats.norm.sf(deviates)) / 0.8
    passes = deviates >= critical_value(deviates, 10, 0.05)
    np.testing.assert_array_equal(passes, expected <= 0.05)
    np.testing.assert_allclose(p_and_q_values(deviates[passes], 10, 0.05)[1], expected[passes])


def test_the_measures_of_tails():
    rng = np.random.default_rng(0)
    Y = np.vstack([rng.poisson(0.02, 500), rng.laplace(size=500)])
    expected = np.maximum(stats.skew(Y, axis=1) ** 2, stats.kurtosis(Y, axis=1))
    np.testing.assert_allclose(spikes(scores_of(Y).rows, np.ones(500), 500) ** 2, expected, rtol=1e-4)
    np.testing.assert_allclose(grain(np.array([[1.0, 2, 3, 4], [0, 1, 0, 1]]), 4), np.array([24, 6]) ** -0.5)
    wild = scores_of(rng.normal(size=(60, 2000)) * np.tile([1, 3], 1000))
    assert shared_volatility(wild.rows, wild) == pytest.approx(41 / 25, rel=0.03)


@pytest.mark.parametrize("p", [50, 600])
def test_loads_fall_only_where_the_matrix_is_indefinite(context, p):
    path = Pattern.from_keys(p, np.arange(p - 1) * (p + 1) + 1)
    partial = np.full(p - 1, 0.45)
    assert not diagonal_loads(path, partial + 0.1 * (np.arange(p - 1) == 9), context).any()
    partial[10:14] = -0.8
    loads = diagonal_loads(path, partial, context)
    assert np.linalg.eigvalsh(np.diag(1 + loads) - path.matrix(partial).toarray())[0] > 5e-4
    assert loads.max() < 0.6 and loads[25:].max() < 0.01


@pytest.mark.parametrize("mirrored", [False, True])
def test_a_sweep_draws_from_each_conditional_distribution(mirrored):
    n, unit, root = 4000, np.array([2.0, 0.5, 1.0]), np.linspace(0.5, 1, 4000)
    precision = sp.csr_array([[2.0, -0.8, 0], [-0.8, 1.5, 0.3], [0, 0.3, 1]])
    values = np.random.default_rng(0).normal(size=(3, n)).astype(np.float32)
    rows, before = ((values - 7) * root / unit[:, None]).astype(np.float32), values.copy()
    lower, upper = values.copy(), values.copy()
    lower[1], upper[1] = np.resize([-np.inf, 7.5, -np.inf, 30], n), np.resize([np.inf, 8, 5, np.inf], n)
    arrays = precision.indptr.astype(np.intc), precision.indices.astype(np.intc), precision.data
    _gibbs.sweep(values, rows, lower, upper, *arrays, unit, root, 40, 5, mirrored)

    np.testing.assert_array_equal(values[[0, 2]], before[[0, 2]])
    np.testing.assert_allclose(rows, (values - 7) * root / unit[:, None], atol=1e-4)
    mean, deviation = 7 + 0.5 * (0.8 * (before[0] - 7) / 2 - 0.3 * (before[2] - 7)) / 1.5, 0.5 / np.sqrt(1.5)
    law = stats.truncnorm((lower[1] - mean) / deviation, (upper[1] - mean) / deviation, mean, deviation)
    shares = law.cdf(values[1]).reshape(-1, 4)
    assert min(stats.kstest(shares[:, kind], "uniform").pvalue for kind in range(3)) > 0.01
    assert (values[1, 3::4] >= 30).all() and np.isfinite(values).all()
