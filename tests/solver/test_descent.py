"""Block descent's kernels against plain versions, and its answers against the optimality conditions."""

from dataclasses import replace

import naive
import numpy as np
import pytest

import squic
from squic._base.pattern import Entries, Symmetric
from squic._data.checking import as_source
from squic._penalty.penalty import resolve_penalty
from squic._penalty.separable import Separable
from squic._solver.descent import _lasso, _sweep
from squic._solver.descent._band import Band
from squic._solver.descent.block_descent import descend
from squic._solver.descent.certificate import Candidate, learn_strays
from squic._solver.descent.pace import Pace
from squic._solver.descent.state import State, regressions_of
from squic._solver.problem import SCREENED_SHARE, Problem
from squic._solver.run import Run, Stop


def naive_lasso(gram, linear, level, ridge=0.0, ceiling=np.inf):
    x, ridge = np.zeros(len(linear)), np.broadcast_to(ridge, len(linear))
    while True:
        before = x.copy()
        for k in range(len(x)):
            pull = gram[k, k] * x[k] - linear[k] - gram[k] @ x
            x[k] = min(np.sign(pull) * max(abs(pull) - level[k], 0) / (gram[k, k] + ridge[k]), ceiling)
        if abs(x - before).max(initial=0) < 1e-12:
            return x


def naive_sweep(W, S, level, building, relaxation):
    """Column after column. Returns Θ's diagonal."""
    diagonal = np.empty(len(W))
    for j in range(len(W)):
        others = np.arange(j) if building else np.delete(np.arange(len(W)), j)
        x = naive_lasso(W[np.ix_(others, others)], S[j, others], level[j, others])
        row = -x @ W[others]
        row[j], diagonal[j] = 1, 1 / (1 + x @ row[others])
        W[j] = W[:, j] = W[j] + relaxation * (row - W[j])
    return diagonal


def problem_of(Y, lam, context, **model):
    source, S = as_source(Y, True, False, context)[0], naive.covariance(Y)
    rows, columns = np.nonzero(np.triu(abs(S) > SCREENED_SHARE * lam, 1))
    weights = replace(resolve_penalty(lam, len(Y), None)[1], **model)
    return Problem(source, weights, Entries.of(rows, columns, S[rows, columns]), context)


def scaled(Y, lam, problem):
    """S and Λ in the problem's units."""
    units = np.outer(problem.unit, problem.unit)
    return naive.covariance(Y) / units, lam / units


def sweep(W, regressions, building, tolerance, relaxation=1.0, lanes=1):
    return _sweep.sweep(
        W, regressions, building, True, tolerance, 0, relaxation, lanes, _sweep.Helpers(), lambda: None
    )


def autoregression(p, n, memory):
    Y = np.random.default_rng(0).standard_normal((p, n))
    for i in range(1, p):
        Y[i] = memory * Y[i - 1] + np.sqrt(1 - memory**2) * Y[i]
    return Y


def star(p, n):
    """With its hub last, so that the first sweep meets it when it is too late."""
    Y = np.random.default_rng(0).standard_normal((p, n))
    Y[:-1] += Y[-1]
    return Y / Y.std(axis=1, keepdims=True)


@pytest.mark.parametrize("size", [1, 7, 30])
@pytest.mark.parametrize("strength", [0, 2.5])
@pytest.mark.parametrize(
    ("ridge", "ceiling", "warm"), [(0, np.inf, 0), (0, np.inf, 1), (0.3, np.inf, 1), (0, 0, 1)]
)
def test_lasso(size, strength, ridge, ceiling, warm):
    rng = np.random.default_rng(size)
    S = naive.covariance(naive.factor_model(size + 1, 60, strength=strength))
    gram, linear, level = S[1:, 1:].copy(), S[0, 1:].copy(), rng.choice([0, 0.02, 0.1], size)
    penalty = Separable(level, np.full(size, float(ridge)), np.full(size, float(ceiling)))
    start = np.minimum(warm * rng.standard_normal(size), ceiling)
    x = _lasso.solve(gram, linear, penalty.compiled, start, 1e-11)
    expected = naive_lasso(gram, linear, level, ridge, ceiling)
    np.testing.assert_allclose(x, expected, atol=1e-8)
    np.testing.assert_array_equal(x != 0, expected != 0)


@pytest.mark.parametrize(("single", "error"), [(True, 1e-5), (False, 1e-8)])
def test_a_building_sweep_a_plain_one_and_a_relaxed_one(single, error, context):
    Y = naive.factor_model(37, 80)
    problem = problem_of(Y, 0.2, context)
    problem.learn_everything()
    W, regressions, expected = Band(37, 37, 37, single), regressions_of(problem), np.eye(37)
    for building, relaxation in [(True, 1.0), (False, 1.0), (False, 1.4)]:
        before = expected.copy()
        change = sweep(W, regressions, building, error / 100, relaxation)
        diagonal = naive_sweep(expected, *scaled(Y, 0.2, problem), building, relaxation)
        np.testing.assert_allclose(W.toarray(37), expected, atol=error)
        np.testing.assert_allclose(1 / regressions.schur, diagonal, atol=error)
        assert 0.25 < change / abs(expected - before).max() < 4


@pytest.mark.parametrize(("reach", "lanes"), [(200, 2), (200, 8), (32, 1), (32, 8)])
def test_lanes_and_bands_end_where_one_lane_on_all_of_w_does(reach, lanes, context):
    problem, found = problem_of(autoregression(200, 400, 0.7), 0.4, context), []
    for W, width in [(Band(200, reach, 16, False), lanes), (Band(200, 200, 200, False), 1)]:
        regressions = regressions_of(problem)
        for count in range(15):
            sweep(W, regressions, count == 0, 1e-12, lanes=width if count else 1)
        found.append(W.toarray(200))
    np.testing.assert_array_equal(found[0], found[0].T)
    np.testing.assert_allclose(*found, atol=1e-9)


def test_a_lasso_without_a_feasible_answer_leaves_w_definite(context):
    problem, W = problem_of(star(200, 2000), 0.55, context), Band(200, 200, 200, False)
    assert sweep(W, regressions_of(problem), True, 1e-6) == np.inf
    assert np.linalg.eigvalsh(W.toarray(200))[0] > 0


@pytest.mark.parametrize(
    "Y", [naive.factor_model(70, 80), autoregression(300, 400, 0.7)], ids=["dense", "band"]
)
@pytest.mark.parametrize("sweeps", [2, 3])
def test_the_verdict_brackets_the_true_residual(Y, sweeps, context):
    problem = problem_of(Y, 0.35, context)
    state = State(problem, None, 1e-4, 1.0, context)
    for _ in range(sweeps):
        state.sweep(1e-4)
    assert (state.W.reach < len(Y)) == (len(Y) == 300)
    candidate = state.candidate()
    residual, bound = candidate.judge(1.0)
    true = naive.residual(*scaled(Y, 0.35, problem), candidate.theta.matrix())
    assert residual == pytest.approx(true, rel=0.05)
    assert true <= bound * 1.001


def test_a_theta_that_is_not_finite_fails(context):
    problem = problem_of(naive.factor_model(20, 80), 0.3, context)
    values = np.where(problem.known.on_diagonal, 1.0, np.nan)
    assert Candidate(problem, Band(20, 20, 20, True), values, context).judge(1.0).bound == np.inf


@pytest.mark.parametrize("share", [0.01, 0.5], ids=["pair by pair", "by blocks"])
def test_every_pair_near_its_bound_is_learnt(share, context):
    rng, Y = np.random.default_rng(0), naive.factor_model(300, 50) * np.linspace(0.8, 1.2, 300)[:, None]
    problem, W = problem_of(Y, 0.4, context), Band(300, 300, 300, False)
    V = np.triu(rng.uniform(-0.3, 0.3, (300, 300)) * (rng.random((300, 300)) < share), 1)
    W.set_rows(0, V + V.T)
    S, level = scaled(Y, 0.4, problem)
    expected = np.union1d(problem.known.keys, np.flatnonzero(np.triu(abs(S - V) >= 0.98 * level, 1)))
    assert len(expected) > len(problem.known) + 20
    learn_strays(problem, W, context)
    np.testing.assert_array_equal(problem.known.keys, expected)
    np.testing.assert_allclose(problem.covariance, S.ravel()[expected], atol=1e-12)


CASES = {
    "common factors": (naive.factor_model(40, 60), 0.2, 1e-5),
    "six samples": (naive.factor_model(40, 6), 0.02, 1e-4),
    "a hub too large for a Gram matrix, in lanes": (star(700, 400), 0.62, 1e-4),
    "a band that has to widen": (autoregression(400, 2000, 0.97), 0.1, 1e-4),
    "past float32": (naive.factor_model(40, 60), 0.2, 1e-11),
}


@pytest.mark.parametrize("case", CASES)
def test_descent_reaches_the_optimum(case, context):
    Y, lam, tol = CASES[case]
    problem, run = problem_of(Y, lam, context), Run(tol, 100)
    assert descend(problem, run, context) is Stop.OPTIMAL
    assert naive.residual(*scaled(Y, lam, problem), run.theta.matrix()) <= tol
    assert run.logdet == pytest.approx(np.linalg.slogdet(run.theta.matrix().toarray())[1])


@pytest.mark.parametrize(
    ("lam", "ridge", "positive"), [(0.2, 0.05, False), (0.1, 3, False), (0, 0, True), (0.1, 1, True)]
)
def test_descent_with_a_ridge_or_signs(lam, ridge, positive, context):
    Y = np.vstack([naive.factor_model(30, 60, strength=2), -naive.factor_model(10, 60)])
    problem, run = problem_of(Y, lam, context, ridge=ridge, positive=positive), Run(1e-7, 100)
    assert descend(problem, run, context) is Stop.OPTIMAL
    theta = run.theta.matrix().toarray() / np.outer(problem.unit, problem.unit)
    gradient = naive.covariance(Y) - np.linalg.inv(theta) + ridge * theta
    assert abs(gradient + lam * np.sign(theta))[theta != 0].max() < 1e-6
    assert (gradient if positive else abs(gradient))[theta == 0].max() < lam + 1e-6
    assert (np.triu(theta, 1).max() <= 0) == positive


def test_a_long_descent_finds_missed_pairs_before_its_test(context):
    Y = naive.factor_model(120, 30, strength=1.5)
    problem = problem_of(Y, 0.25, context)
    state, known = State(problem, None, 1e-4, 1.0, context), problem.known
    for _ in range(8):
        state.sweep(1e-4)
    state.look_ahead()
    assert len(problem.known) > len(known)
    assert problem.known.holds(Symmetric.from_matrix(squic.fit(Y, 0.25).precision).pattern.keys).all()


def test_an_indefinite_start_is_ignored(context):
    problem = problem_of(naive.factor_model(20, 60), 0.2, context)
    run = Run(1e-4, 100, Symmetric(problem.known, np.where(problem.known.on_diagonal, 1.0, -2.0)))
    assert descend(problem, run, context) is Stop.OPTIMAL


def test_descent_says_why_it_stopped(context):
    problem = problem_of(naive.factor_model(40, 60), 0.2, context)
    assert descend(problem, Run(1e-4, 1), context) is Stop.EXHAUSTED
    assert descend(problem, Run(1e-30, 100), context) is Stop.STALLED


def test_a_band_fits_where_a_dense_w_would_not():
    fit = squic.fit(autoregression(3000, 200, 0.9), 0.6, memory_limit=3 * 3000**2 + 10**7)
    assert (fit.converged, fit.backends["direction"]) == (True, "block descent")


def test_the_pace_finds_the_best_relaxation():
    jacobi, change, pace = 0.95, 0.05, Pace(1, True, 1.0)
    for _ in range(15):
        factor = pace.relaxation
        roots = np.roots([1, 2 * (factor - 1) - (factor * jacobi) ** 2, (factor - 1) ** 2])
        change *= abs(roots).max() ** 2
        pace.observe(change)
    assert pace.relaxation == pytest.approx(2 / (1 + np.sqrt(1 - jacobi**2)), abs=0.08)


def test_the_pace_retreats_to_plain_sweeps_before_it_gives_up():
    pace = Pace(4, True, 1.0)
    for _ in range(30):
        if not pace.stalled:
            last = pace.lanes, pace.relaxation
            pace.observe(0.01)
    assert (pace.stalled, last) == (True, (1, 1.0))
