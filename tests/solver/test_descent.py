"""Block descent's kernels against plain versions, and its two ways of running against the optimum."""

import naive
import numpy as np
import pytest

from squic._base.pattern import Entries, Symmetric
from squic._data.checking import as_source
from squic._penalty.penalty import resolve_penalty
from squic._solver.descent import _lasso, block_descent
from squic._solver.descent.block_descent import Pace, careful_descent, quick_descent
from squic._solver.descent.lassos import Lassos
from squic._solver.problem import SCREENED_SHARE, Problem
from squic._solver.run import Run


def naive_lasso(gram, target, penalty):
    x = np.zeros(len(target))
    while True:
        before = x.copy()
        for k in range(len(x)):
            pull = x[k] + target[k] - gram[k] @ x
            x[k] = np.sign(pull) * max(abs(pull) - penalty[k], 0)
        if abs(x - before).max(initial=0) < 1e-12:
            return x


def naive_sweep(W, S, penalty, width, building):
    """Each panel's lassos see the W from before the panel. Returns the coefficients."""
    p = len(W)
    beta = np.zeros((p, p))
    for first in range(0, p, width):
        panel = range(first, min(first + width, p))
        for j in panel:
            others = np.arange(first) if building else np.delete(np.arange(p), j)
            beta[j, others] = naive_lasso(W[np.ix_(others, others)], S[j, others], penalty[j, others])
        before = W.copy()
        for j in panel:
            row = beta[j] @ before
            row[first:j] = W[first:j] @ beta[j]
            row[j] = 1
            W[j], W[:, j] = row, row
    return beta


def problem_of(Y, lam, context):
    source, S = as_source(Y, True, False, context)[0], naive.covariance(Y)
    rows, columns = np.nonzero(np.triu(abs(S) > SCREENED_SHARE * lam, 1))
    weights = resolve_penalty(lam, len(Y), None)[1]
    return Problem(source, weights, Entries.of(rows, columns, S[rows, columns]), context)


@pytest.mark.parametrize("size", [1, 7, 40])
@pytest.mark.parametrize("strength", [0, 2.5])
@pytest.mark.parametrize("warm", [False, True])
def test_lasso(size, strength, warm):
    rng = np.random.default_rng(size)
    S = naive.covariance(naive.factor_model(size + 1, 60, strength=strength))
    gram, target, penalty = S[1:, 1:].copy(), S[0, 1:].copy(), rng.choice([0, 0.02, 0.1], size)
    x = warm * rng.standard_normal(size)
    _lasso.solve(gram, target, penalty, x, 1e-11)
    expected = naive_lasso(gram, target, penalty)
    np.testing.assert_allclose(x, expected, atol=1e-8)
    np.testing.assert_array_equal(x != 0, expected != 0)


@pytest.mark.parametrize(("dtype", "error"), [(np.float32, 1e-5), (np.float64, 1e-8)])
@pytest.mark.parametrize("width", [1, 16])
def test_a_building_sweep_and_a_plain_one(dtype, error, width, context):
    problem = problem_of(naive.factor_model(37, 80), 0.2, context)
    problem.learn_everything()
    S, penalty = (problem.known.matrix(values).toarray() for values in (problem.covariance, problem.penalty))
    W, expected = block_descent._aligned_identity(problem, dtype, 0, context), np.eye(37)
    lassos = Lassos(problem, Symmetric.identity(37))
    for building in (True, False):
        before = expected.copy()
        change = block_descent._sweep(W, lassos, Pace(building, width, error / 100, 0), context)
        beta = naive_sweep(expected, S, penalty, 1 if building else width, building)
        np.testing.assert_allclose(W[:, :37], expected, atol=error)
        np.testing.assert_allclose(lassos.beta, beta.ravel(), atol=10 * error)
        assert change >= abs(expected - before).max() / 2


def test_a_sweep_reports_an_indefinite_w(context):
    problem = problem_of(naive.factor_model(20, 80), 0.05, context)
    problem.covariance[~problem.known.on_diagonal] *= 20
    W = block_descent._aligned_identity(problem, np.float64, 0, context)
    lassos = Lassos(problem, Symmetric.identity(20))
    assert block_descent._sweep(W, lassos, Pace(True, 1, 1e-6, 0), context) is None


@pytest.mark.parametrize(
    ("descent", "n", "lam"),
    [(quick_descent, 60, 0.2), (careful_descent, 60, 0.2), (careful_descent, 6, 0.02)],
)
def test_descent_reaches_the_optimum(descent, n, lam, context):
    Y = naive.factor_model(40, n)
    problem, run = problem_of(Y, lam, context), Run(1e-5, 100)
    assert descent(problem, run, context)
    theta = run.theta.matrix() / (1 + lam)
    assert naive.residual(naive.covariance(Y), lam, theta) <= 1e-5
    assert run.logdet == pytest.approx(np.linalg.slogdet(run.theta.matrix().toarray())[1])


@pytest.mark.parametrize("obstacle", ["iterations", "memory"])
def test_careful_descent_builds_no_s_that_it_cannot_use(obstacle, context):
    problem, run = problem_of(naive.factor_model(200, 60), 0.6, context), Run(1e-4, 100)
    if obstacle == "memory":
        with pytest.raises(MemoryError):
            careful_descent(problem, run, context.within(3_000_000))
    else:
        for _ in range(70):
            run.count(np.nan, 1.0, 1.0, 0, 0)
        assert not careful_descent(problem, run, context)
    assert not problem.knows_everything
