import numpy as np
import pytest

import squic
from squic._covariance.screens.deterministic import exact_screen
from squic._covariance.screens.recall import ExactColumns
from squic._covariance.screens.screen import Budget, Request
from squic._covariance.sources.samples import Samples

BUDGET = Budget(1, "lam")


def groups(count, size, p):
    """`count` groups of near copies among `p` unrelated variables, and a level that only they pass."""
    rng = np.random.default_rng(0)
    Y = rng.standard_normal((p, 64))
    Y[: count * size] = 0.1 * Y[: count * size] + np.repeat(rng.standard_normal((count, 64)), size, axis=0)
    return Y[rng.permutation(p)], 0.8


@pytest.mark.parametrize("together", [False, True])
def test_the_bound_holds_and_is_close(together, context):
    Y, level = groups(500, 8, 4000)
    source = Samples.measure(Y, True, context)
    truth = exact_screen(source, level, BUDGET, context)
    gaps = []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        lost = rng.random(4000) < 0.01
        kept = ~(lost[truth.rows] | lost[truth.columns]) if together else rng.random(len(truth.rows)) > 0.02
        recall = ExactColumns(source, Request(level, BUDGET, 0.99), rng, context).recall(truth.take(kept))
        assert recall.estimate == pytest.approx(kept.mean(), abs=0.02)
        gaps.append(kept.mean() - recall.bound)
    assert sum(gap < 0 for gap in gaps) <= 1
    assert np.median(gaps) < 0.025


def test_a_sample_without_misses_does_not_prove_that_there_are_none(context):
    Y, level = groups(500, 8, 4000)
    source = Samples.measure(Y, True, context)
    exact = ExactColumns(source, Request(level, BUDGET, 0.99), np.random.default_rng(0), context)
    recall = exact.recall(exact_screen(source, level, BUDGET, context))
    assert recall.estimate == 1 > recall.bound > 0.99


@pytest.mark.parametrize("held", [0, 9])
def test_few_large_entries_are_all_checked_and_the_misses_made_up(held, context):
    Y, level = groups(10, 2, 2000)
    source = Samples.measure(Y, True, context)
    truth = exact_screen(source, level, BUDGET, context)
    exact = ExactColumns(source, Request(level, BUDGET, 0.99), np.random.default_rng(0), context)
    exact.draw(300)
    found = truth.take(slice(held))
    assert exact.recall(found).bound == 1
    assert sorted(exact.completed(found).keys(2000)) == sorted(truth.keys(2000))


def test_a_fit_claims_no_more_than_it_found():
    Y = squic.datasets.tridiagonal(4000)[0]
    edges, shares = squic.fit(Y, 0.5).precision.nnz - 4000, []
    for seed in range(3):
        fit = squic.fit(Y, 0.5, "baa", random_state=seed)
        shares.append((fit.precision.nnz - 4000) / edges)
        assert 0.99 <= fit.recall <= shares[-1]
    assert min(shares) < 1
