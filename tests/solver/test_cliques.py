"""The dual ascent on near cliques, against the optimality conditions and against block descent."""

import naive
import numpy as np
import pytest
from scipy.linalg import block_diag

import squic
from squic._penalty._compiled import CompiledTerm
from squic._solver.cliques import _dual
from squic._solver.routing import auto

ROUTE = "dual ascent on cliques"


def near_copies(p=700, n=100, largest=40, correlation=(0.8, 0.95), signs=(1,), seed=0):
    rng = np.random.default_rng(seed)
    group = rng.permutation(np.repeat(np.arange(p), rng.integers(2, largest + 1, p))[:p])
    shared = rng.uniform(*correlation, (p, 1))[group]
    Y = np.sqrt(shared) * rng.standard_normal((p, n))[group] + np.sqrt(1 - shared) * rng.standard_normal(
        (p, n)
    )
    return Y / Y.std(axis=1, keepdims=True) * rng.choice(signs, (p, 1))


@pytest.mark.parametrize("size", [1, 2, 3, 4, 5, 8, 17, 64])
def test_without_a_penalty_the_kernel_inverts(size):
    rng = np.random.default_rng(size)
    blocks = [np.atleast_2d(np.corrcoef(rng.standard_normal((k, 300)))) for k in (size, 6, size)]
    packed = np.concatenate([block[np.triu_indices(len(block))] for block in blocks])
    none = CompiledTerm(np.zeros(len(packed)), None, None)
    theta, logdet, residual = _dual.solve(
        np.array([size, 6, size], np.intc), packed, none, 1e-10, lambda: None
    )
    inverses = [np.linalg.inv(block) for block in blocks]
    np.testing.assert_allclose(theta, np.concatenate([each[np.triu_indices(len(each))] for each in inverses]))
    assert logdet == pytest.approx(sum(np.linalg.slogdet(each)[1] for each in inverses))
    assert residual < 1e-12


def test_the_kernel_refuses_a_singular_block():
    none = CompiledTerm(np.zeros(3), None, None)
    assert _dual.solve(np.array([2], np.intc), np.ones(3), none, 1e-4, lambda: None) is None


@pytest.mark.parametrize("tol", [1e-4, 1e-9])
@pytest.mark.parametrize("lam", [0.75, 0.6])
def test_near_copies_reach_the_optimum(lam, tol):
    Y = near_copies(signs=(-1, 1))
    fit = squic.fit(Y, lam, tol=tol)
    assert ROUTE in fit.backends["direction"]
    assert fit.residual <= tol
    naive.assert_optimal(Y, lam, fit)
    assert (fit.precision != squic.fit(Y, lam, tol=tol, n_jobs=1).precision).nnz == 0


def pairs_of_copies(Y, count):
    return list(zip(*np.nonzero(np.triu(np.corrcoef(Y), 1) > 0.8), strict=True))[::count]


@pytest.mark.parametrize(
    "penalty",
    [
        lambda Y: squic.Penalty(0.7, ridge=0.1),
        lambda Y: squic.Penalty(0.7, sign="positive"),
        lambda Y: squic.Penalty(0.7, diagonal=0),
        lambda Y: squic.Penalty(0.7, zeros=pairs_of_copies(Y, 30)),
        lambda Y: squic.Penalty(0.7, entries=dict.fromkeys(pairs_of_copies(Y, 50), 0.5)),
    ],
)
def test_every_penalty_gives_what_block_descent_does(penalty, monkeypatch):
    Y = near_copies(p=900, signs=(1,) * 9 + (-1,))
    Y *= np.random.default_rng(1).uniform(0.98, 1.05, (len(Y), 1))
    fit = squic.fit(Y, penalty(Y), tol=1e-8)
    monkeypatch.setattr(auto, "solve_cliques", lambda *_, context: False)
    other = squic.fit(Y, penalty(Y), tol=1e-8)
    assert ROUTE in fit.backends["direction"]
    assert ROUTE not in other.backends["direction"]
    assert abs(fit.precision - other.precision).max() < 1e-6
    assert (fit.objective, fit.logdet) == pytest.approx((other.objective, other.logdet), rel=1e-7)


def test_block_descent_takes_over_where_the_steps_fail(monkeypatch):
    """With fewer samples than variables and a small penalty, the thresholded S is not definite."""
    rng, tried, solve = np.random.default_rng(0), [], _dual.solve
    S = block_diag(*(np.corrcoef(rng.standard_normal((30, 8))) for _ in range(20)))
    monkeypatch.setattr(_dual, "solve", lambda *arguments: tried.append(solve(*arguments)) or tried[-1])
    fit = squic.fit(squic.Covariance(S), squic.Penalty(0.1, diagonal=0))
    assert tried == [None]
    assert fit.backends["direction"] == "block descent"
    assert abs(S - np.linalg.inv(fit.precision.toarray())).max() == pytest.approx(0.1, abs=2e-4)


def test_a_path_a_start_and_no_iterations():
    Y = near_copies()
    for fit in squic.path(Y, [0.85, 0.8, 0.7]):
        naive.assert_optimal(Y, fit.lam, fit)
    naive.assert_optimal(Y, 0.75, squic.fit(Y, 0.75, start=fit))
    with pytest.warns(squic.ConvergenceWarning, match="max_iter"):
        assert not squic.fit(Y, 0.75, max_iter=0).converged
