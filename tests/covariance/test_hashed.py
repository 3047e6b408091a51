from itertools import combinations, pairwise

import naive
import numpy as np
import pytest
import scipy.sparse as sp
from peak_memory import peak_memory

import squic
from squic._base.graph import component_labels
from squic._covariance.hashing import _groups
from squic._covariance.screens import cheapest, hashed
from squic._covariance.screens.screen import Budget, Request
from squic._covariance.sources.samples import Samples

BUDGET = Budget(100, "threshold")


def groups(p, n, size=4, correlation=0.75, factors=0.0, seed=0):
    """Variables in shuffled groups, with either sign."""
    rng = np.random.default_rng(seed)
    common = factors * rng.standard_normal((p // size, 3)) @ rng.standard_normal((3, n))
    shared = (common + rng.standard_normal((p // size, n))) / np.sqrt(1 + 3 * factors**2)
    Y = correlation**0.5 * shared.repeat(size, axis=0) + (1 - correlation) ** 0.5 * rng.standard_normal(
        (p, n)
    )
    return rng.permutation(Y * rng.choice([-1, 1], (p, 1)))


def screened(Y, level, context, standardize=False, **request):
    """The true recall, the reported one, and the screen that ran."""
    source = Samples.measure(Y, standardize, context)
    request = Request(level, BUDGET, **{"recall": 0.99} | request)
    truth = cheapest.deterministic_screen(source, request, context.fresh()).entries.unique(source.p)
    found, recall = cheapest.hashed_screen(source, request, context)
    place = np.searchsorted(truth.keys(source.p), found.keys(source.p))
    assert len(np.unique(place)) == len(place)
    np.testing.assert_array_equal(truth.keys(source.p)[place], found.keys(source.p))
    np.testing.assert_allclose(truth.values[place], found.values)
    return request.counts(found).sum() / request.counts(truth).sum(), recall, *context.backends["covariance"]


def with_rows(Y, rows):
    Y[: len(rows)] = rows
    return Y


CASES = {
    "plain": lambda rng: groups(4000, 100),
    "few samples": lambda rng: groups(4000, 36, correlation=0.85),
    "more samples than coordinates": lambda rng: groups(3000, 1100),
    "unequal variances": lambda rng: groups(4000, 200) * rng.lognormal(0, 0.25, (4000, 1)),
    "a few huge variances": lambda rng: groups(4000, 200) * np.where(rng.random((4000, 1)) < 0.002, 5, 1),
    "common factors": lambda rng: groups(4000, 100, 10, 0.9, factors=0.3),
    "constant rows": lambda rng: with_rows(groups(6000, 100), np.ones((1500, 100))),
    "near copies": lambda rng: with_rows(groups(4000, 100), groups(300, 100, 300, 0.999)),
    "sparse counts": lambda rng: sp.csr_array(np.round(groups(4000, 300, correlation=0.9) - 1).clip(0) * 3),
}


@pytest.mark.parametrize("case", CASES)
def test_finds_only_true_entries_and_as_many_as_it_claims(case, context):
    true, reported, screen = screened(CASES[case](np.random.default_rng(0)), 0.65, context)
    assert screen.startswith("hashed")
    assert 0.99 <= reported <= true


def with_ample_cost(monkeypatch):
    """On so few variables the check of whole groups would cost too much beside the tables."""
    plan = cheapest.plan_hashing
    monkeypatch.setattr(cheapest, "plan_hashing", lambda pilot: plan(pilot)._replace(cost=1.5e9))


@pytest.mark.parametrize(("size", "factors"), [(30, 0.0), (30, 0.4), (100, 0.0)])
def test_whole_groups_take_fewer_tables(size, factors, context, monkeypatch):
    with_ample_cost(monkeypatch)
    monkeypatch.setattr(hashed, "_PAIRS_A_TASK", 10_000)
    Y = groups(6000, 100, size, 0.92, factors)
    true, reported, screen = screened(Y, 0.8, context, standardize=True)
    assert 0.99 <= reported <= true
    monkeypatch.setattr(hashed, "_GROUPED_DEGREE", np.inf)
    assert 2 * int(screen.split()[1]) < int(screened(Y, 0.8, context, standardize=True)[2].split()[1])


@pytest.mark.parametrize("shape", ["band", "loose groups", "half in groups"])
def test_tables_go_on_where_groups_are_not_all(shape, context, monkeypatch):
    with_ample_cost(monkeypatch)
    noise = np.random.default_rng(0).standard_normal((5020, 100))
    band = np.lib.stride_tricks.sliding_window_view(noise, 21, axis=0).sum(axis=2)
    Y = {
        "band": band,
        "loose groups": groups(5000, 100, 50, 0.62),
        "half in groups": with_rows(band.copy(), groups(2500, 100, 50, 0.9)),
    }[shape]
    true, reported, screen = screened(Y, 0.7, context, standardize=True)
    assert screen.startswith("hashed")
    assert 0.99 <= reported <= true


def test_only_small_crowded_groups_are_completed():
    clique, chain = (
        list(combinations([0, 2, 4, 6, 8, 9, 51, 52, 53, 54, 55, 56], 2)),
        list(pairwise(range(10, 50))),
    )
    labels = component_labels(60, *np.transpose(clique + chain))

    def completed(collided, capacity=1000):
        pairs = _groups.complete(np.array([i << 32 | j for i, j in collided]), labels, capacity)
        return None if pairs is None else [divmod(pair, 2**32) for pair in pairs.tolist()]

    others = [*chain, (0, 10)]
    assert completed(others + clique[:45]) == clique + others
    assert completed(others + clique[:35]) is None
    assert completed(others + clique[:45], capacity=100) is None


def test_a_lower_recall_takes_fewer_tables(context):
    Y, counts = groups(8000, 100), []
    for recall in (0.8, 0.95, 0.999):
        true, reported, screen = screened(Y, 0.65, context, recall=recall)
        assert recall <= reported <= true
        counts.append(int(screen.split()[1]))
    assert counts[0] < counts[1] < counts[2]


@pytest.mark.parametrize(
    ("mistake", "still_hashed"),
    [
        (lambda plan: plan._replace(tables=plan.tables // 2), True),
        (lambda plan: plan._replace(far_cut=60), False),  # which no number of tables makes good
        (lambda plan: plan._replace(bits=1, tables=10_000), False),  # crowded buckets
    ],
)
def test_a_wrong_plan_is_made_good(mistake, still_hashed, context, monkeypatch):
    plan = cheapest.plan_hashing
    monkeypatch.setattr(cheapest, "plan_hashing", lambda pilot: mistake(plan(pilot)))
    true, reported, screen = screened(groups(6000, 100), 0.65, context)
    assert screen.startswith("hashed") == still_hashed
    assert 0.99 <= reported <= true


def test_the_recall_counts_the_entries_that_pass_their_own_penalty(context):
    Y = np.vstack([groups(2000, 100, 100, 0.95), groups(4000, 100, seed=1)])
    true, reported, _ = screened(
        Y, 0.65, context, penalty_at=lambda rows, _: np.where(rows < 2000, np.inf, 0)
    )
    assert 0.99 <= reported <= true


def test_the_answer_is_the_same_on_any_threads_and_from_a_file(tmp_path):
    np.save(tmp_path / "y.npy", Y := groups(8000, 100))
    found = squic.sparse_covariance(Y, 0.65, "hashed", n_jobs=3)
    assert 0.99 < found.nnz / squic.sparse_covariance(Y, 0.65).nnz < 1
    assert (
        found != squic.sparse_covariance(np.load(tmp_path / "y.npy", "r"), 0.65, "hashed", n_jobs=1)
    ).nnz == 0
    assert (found != squic.sparse_covariance(Y, 0.65, "hashed", random_state=1)).nnz > 0


def test_keeps_to_a_limit_below_the_rotated_rows():
    Y = groups(30_000, 64, 2, 0.95)
    with peak_memory() as peak:
        found = squic.sparse_covariance(Y, 0.85, "hashed", standardize=True, memory_limit="20MB")
    assert peak.bytes < 20e6
    assert 0.99 * 30_000 < found.nnz - 30_000 < 30_000


@pytest.mark.parametrize(
    ("level", "scale", "screen"),
    [(0.65, 1, "hashed"), (0.65, 0.1, "deterministic"), (0.4, 1, "deterministic")],
)
def test_auto_takes_the_cheapest(level, scale, screen, context, monkeypatch):
    """Hashing pays for strong entries, but not near the noise, nor for too few to measure a recall on."""
    monkeypatch.setattr(cheapest, "_NEGLIGIBLE", 0)
    Y = groups(16_000, 100, correlation=0.9 if level > 0.5 else 0.1)
    Y = Y if scale == 1 else with_rows(groups(16_000, 100, 1), groups(40, 100))
    cheapest.cheapest_screen(Samples.measure(Y, True, context), Request(level, BUDGET, 0.99), context)
    assert context.backends["covariance"].pop().startswith(screen)


def test_a_fit_is_the_optimum_but_for_what_it_missed(monkeypatch):
    monkeypatch.setattr(cheapest, "_NEGLIGIBLE", 0)
    Y = groups(16_000, 100, 2, 0.9)
    fit, exact = (squic.fit(Y, 0.7, standardize=True, recall=recall) for recall in (0.99, 1))
    assert fit.backends["covariance"].startswith("hashed")
    assert 0.99 <= fit.recall <= (fit.precision.nnz - 16_000) / (exact.precision.nnz - 16_000)
    assert fit.objective == pytest.approx(exact.objective, rel=1e-4)


@pytest.mark.parametrize("p", [1, 2, 40, 300])
@pytest.mark.parametrize("threshold", [0, 0.5, 1e9])
def test_small_problems_come_out_exact(p, threshold):
    Y = naive.factor_model(p, 30)
    for given in (Y, squic.Covariance(naive.covariance(Y))):
        assert (
            abs(
                squic.sparse_covariance(given, threshold, "hashed") - squic.sparse_covariance(Y, threshold)
            ).max()
            < 1e-12
        )


@pytest.mark.parametrize("recall", [0, 1.5, -1, "high", np.nan])
def test_bad_recall(recall):
    with pytest.raises(ValueError, match="recall"):
        squic.sparse_covariance(np.eye(3, 5), 0.1, "hashed", recall=recall)
