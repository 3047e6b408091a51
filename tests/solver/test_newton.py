"""Why the Newton loop stops, and what it leaves behind."""

import naive
import numpy as np
import pytest

import squic
from squic._fitting.fitter import open_fitter
from squic._fitting.options import Options
from squic._linalg.factor.base import Factor
from squic._linalg.factor.dense import dense_factorizer
from squic._linalg.inverse.base import Inverse
from squic._linalg.inverse.dense import DenseMatrix, dense_inverse
from squic._penalty.penalty import resolve_penalty
from squic._solver.newton.loop import Stages, newton
from squic._solver.problem import Problem
from squic._solver.run import Run, Stop

LAM = 0.2
Y = squic.datasets.tridiagonal(30, 200)[0]
Y = Y / Y.std(axis=1, keepdims=True) * np.sqrt(1 - LAM)  # the solver's units are then the data's


def solve(stages, run):
    with open_fitter(Y, Options()) as fitter:
        weights = resolve_penalty(LAM, len(Y), None)[1]
        fitter.screen(LAM)
        problem = Problem(fitter.source, weights, fitter.entries_for(weights), fitter.context)
        return newton(stages, problem, run, fitter.context)


@pytest.mark.parametrize(
    ("tol", "max_iter", "reason"),
    [(1e-6, 100, Stop.OPTIMAL), (1e-6, 2, Stop.EXHAUSTED), (1e-30, 100, Stop.STALLED)],
)
def test_it_says_why_it_stopped(tol, max_iter, reason):
    run = Run(tol, max_iter)
    assert solve(Stages(dense_factorizer, dense_inverse), run) is reason
    assert run.converged == (reason is Stop.OPTIMAL)


@pytest.mark.parametrize("max_iter", [3, 100])
@pytest.mark.parametrize("hidden", [1e-6, 0.01], ids=["at the end", "in the line search"])
def test_a_theta_that_an_accurate_factor_rejects_is_not_reported(hidden, max_iter):
    """The factor claims to have dropped `hidden`, and rejects the first Θ that it must factor better."""
    rejected = []

    def analyse(pattern, context):
        def factorize(values, drop):
            matrix = pattern.matrix(values).toarray()
            accurate = drop < 1e-3
            if accurate and not rejected:
                rejected.append(matrix)
            if np.linalg.eigvalsh(matrix)[0] <= 0 or (accurate and np.array_equal(matrix, rejected[0])):
                return None
            return Factor(np.linalg.slogdet(matrix)[1], 0 if accurate or len(pattern) == len(Y) else hidden)

        return factorize

    def invert(theta, factor, drop, context):
        return Inverse(DenseMatrix(np.linalg.inv(theta.toarray()), context))

    run = Run(1e-6, max_iter)
    solve(Stages(analyse, invert), run)
    theta, S = run.theta.matrix(), naive.covariance(Y)
    assert not np.array_equal(theta.toarray(), rejected[0])
    assert run.logdet == pytest.approx(np.linalg.slogdet(theta.toarray())[1], abs=1e-10)
    assert run.objective == pytest.approx(naive.objective(S, LAM, theta), abs=1e-10)
    assert run.residual == pytest.approx(naive.residual(S, LAM, theta), abs=1e-10)
    assert run.converged == (max_iter == 100)
