from concurrent.futures import CancelledError

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from matrices import ill_conditioned
from naive import random_definite

from squic._base.pattern import Symmetric
from squic._linalg.factor import _symbolic, cholesky, conjugate_gradients
from squic._linalg.factor.cholesky import cholesky_factorizer
from squic._linalg.factor.dense import dense_factorizer
from squic._linalg.factor.exact import exact_factorizer
from squic._linalg.factor.fallback import bounded_factorizer, thrifty_factorizer
from squic._linalg.factor.ldl import incomplete_factorizer
from squic._linalg.factor.ordering import Fill, minimum_degree
from squic._linalg.factor.schur import schur_factorizer

SHAPES = [(1, 1.0), (2, 0.0), (30, 0.1), (120, 1.0), (450, 0.01)]


def rebuilt(triangle):
    L = triangle.below.toarray() + np.eye(len(triangle.pivots))
    position = np.argsort(triangle.order)
    return ((L * triangle.pivots) @ L.T)[np.ix_(position, position)]


def check(analyse, p, density, context):
    theta, matrix = random_definite(p, density)
    factorize = analyse(theta.pattern, context)
    assert factorize(theta.values, 0.0).logdet == pytest.approx(np.linalg.slogdet(matrix)[1], abs=1e-9)
    # The smallest eigenvalue is 0.3.
    assert factorize(theta.values - 0.301 * theta.pattern.on_diagonal, 0.0) is None
    assert factorize(theta.values - 0.299 * theta.pattern.on_diagonal, 0.0) is not None
    assert factorize(np.append(theta.values[:-1], np.nan), 0.0) is None
    return factorize(theta.values, 0.0), matrix


@pytest.mark.parametrize(("p", "density"), SHAPES)
@pytest.mark.parametrize(
    "analyse", [incomplete_factorizer, dense_factorizer, schur_factorizer, bounded_factorizer]
)
def test_logdet_and_definiteness(analyse, p, density, context):
    check(analyse, p, density, context)


@pytest.mark.parametrize(("p", "density"), SHAPES)
def test_cholesky(cholesky_backend, p, density, context):
    factor, matrix = check(cholesky_factorizer, p, density, context)
    np.testing.assert_allclose(rebuilt(factor.triangle), matrix, atol=1e-10)
    assert context.backends["factor"] == {cholesky_backend}


def test_one_analysis_serves_values_with_zeros(cholesky_backend, context):
    theta, matrix = random_definite(80, 0.1)
    factorize = cholesky_factorizer(theta.pattern, context)
    first = factorize(theta.values * theta.pattern.on_diagonal, 0.0)
    second = factorize(theta.values, 0.0)
    np.testing.assert_allclose(rebuilt(first.triangle), np.diag(matrix.diagonal()), atol=1e-12)
    np.testing.assert_allclose(rebuilt(second.triangle), matrix, atol=1e-10)


@settings(derandomize=True, max_examples=25, deadline=None, suppress_health_check=list(HealthCheck))
@given(p=st.integers(2, 200), drop=st.sampled_from([0, 1e-4, 1e-2]), seed=st.integers(0, 99))
def test_incomplete_factor_accounts_for_all_that_it_drops(context, p, drop, seed):
    theta, matrix = random_definite(p, 4 / p, seed, margin=1)
    factor = incomplete_factorizer(theta.pattern, context)(theta.values, drop)
    error = abs(rebuilt(factor.triangle) - matrix)
    assert error.max() <= drop + 1e-12
    assert error.sum() == pytest.approx(factor.dropped, abs=1e-9)
    assert abs(factor.logdet - np.linalg.slogdet(matrix)[1]) <= factor.dropped + 1e-9


def test_dropping_saves_fill(context):
    theta, _ = random_definite(800, 0.005, margin=3)
    factorize = incomplete_factorizer(theta.pattern, context)
    assert (
        factorize(theta.values, 1e-2).triangle.below.nnz < factorize(theta.values, 0).triangle.below.nnz / 3
    )


def test_ordering_leaves_little_fill_in_a_tree_with_a_hub(context):
    parent = np.where(np.arange(1, 3000) % 2, 0, np.arange(1, 3000) // 2)
    pattern = Symmetric.from_matrix(
        sp.coo_array((np.ones(2999), (parent, np.arange(1, 3000))), (3000, 3000)) + sp.eye_array(3000)
    ).pattern
    assert Fill.of(pattern, minimum_degree(pattern, context), 1, context).entries == 2999


def test_symbolic_count():
    theta, matrix = random_definite(90, 0.04)
    full, order = theta.pattern.mirrored, np.random.default_rng(0).permutation(90).astype(np.intc)
    expected = np.count_nonzero(np.linalg.cholesky(matrix[np.ix_(order, order)]), axis=0) - 1
    np.testing.assert_array_equal(
        _symbolic.elimination_tree(full.indptr, full.indices, order, 10**9)[1], expected
    )


def test_fill_beyond_memory(cholesky_backend, context):
    theta, matrix = random_definite(400, 0.03)
    small = context.within(200_000)
    for analyse in (cholesky_factorizer, exact_factorizer):
        with pytest.raises(MemoryError, match="bigquic"):
            analyse(theta.pattern, small)(theta.values, 0.0)
    assert bounded_factorizer(theta.pattern, small)(theta.values, 0.0).logdet == pytest.approx(
        np.linalg.slogdet(matrix)[1]
    )
    assert "Schur complements" in context.backends["factor"]


def test_heavy_fill_goes_to_the_incomplete_factor(cholesky_backend, context):
    rng = np.random.default_rng(0)
    edges = sp.coo_array((np.full(12_000, 0.01), rng.integers(4000, size=(2, 12_000))), shape=(4000, 4000))
    theta = Symmetric.from_matrix(edges + edges.T + sp.eye_array(4000))
    assert thrifty_factorizer(theta.pattern, context)(theta.values, 1e-5).dropped > 0
    chain = Symmetric.from_matrix(sp.diags_array([-1.0, 3, -1], offsets=[-1, 0, 1], shape=(4000, 4000)))
    assert thrifty_factorizer(chain.pattern, context)(chain.values, 2.0).dropped == 0


def test_multigrid_beats_jacobi_on_an_ill_conditioned_chain():
    matrix = sp.diags_array([-1, 2.0001, -1], offsets=[-1, 0, 1], shape=(2000, 2000), format="csr")
    right = np.eye(2000, 3, -700) * [1, 1, 0]
    counts = []
    for make in (conjugate_gradients.jacobi, conjugate_gradients.multigrid):
        solution, iterations, converged, residual = conjugate_gradients.solve(
            matrix, right, make(matrix), 1e-9, lambda: None
        )
        np.testing.assert_allclose(matrix @ solution, right, atol=2e-9)
        assert converged and residual == pytest.approx(
            np.linalg.norm(matrix @ solution - right, axis=0).max()
        )
        counts.append(iterations)
    assert counts[1] < counts[0] / 10


@pytest.mark.parametrize("fault", ["nearly singular", "not a number"])
def test_conjugate_gradients_say_when_they_fail(fault):
    matrix = sp.csr_array(ill_conditioned(60, 1e12)[0].matrix())
    right = np.eye(60, 2) * (np.nan if fault == "not a number" else 1)
    solution = conjugate_gradients.solve(
        matrix, right, conjugate_gradients.jacobi(matrix), 1e-9, lambda: None
    )
    assert not solution.converged and solution.residual > 1e-3


def test_schur_complements_do_not_vouch_for_a_matrix_that_they_cannot_solve_with(context):
    theta, _ = ill_conditioned(100, 1e13)
    factor = schur_factorizer(theta.pattern, context)(theta.values, 0.0)
    exact = np.linalg.slogdet(theta.matrix().toarray())[1]
    assert factor is None or factor.logdet == pytest.approx(exact, abs=0.01)


def test_a_long_factorization_can_be_interrupted(cholesky_backend, context, monkeypatch):
    monkeypatch.setattr(cholesky, "_LONGEST_CALL", 1e6)
    theta, _ = random_definite(700, 0.05)
    factorize = cholesky_factorizer(theta.pattern, context)
    context._cancelled.set()
    with pytest.raises(CancelledError):
        factorize(theta.values, 0.0)
