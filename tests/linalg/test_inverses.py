import numpy as np
import pytest
import scipy.sparse as sp
from matrices import ill_conditioned
from naive import random_definite

from squic._base.pattern import Entries, Symmetric
from squic._linalg.factor.base import Factor
from squic._linalg.factor.dense import dense_factorizer
from squic._linalg.factor.ldl import incomplete_factorizer
from squic._linalg.factor.schur import schur_factorizer
from squic._linalg.factor.supernodal import supernodal_factorizer
from squic._linalg.inverse import thresholded
from squic._linalg.inverse.columns import column_inverse, iterative_solver
from squic._linalg.inverse.dense import DenseMatrix, dense_inverse
from squic._linalg.inverse.neumann import neumann_inverse, series
from squic._linalg.inverse.selected import select, selected_inverse
from squic._linalg.inverse.sparse import SparseMatrix

ROUTES = [
    (incomplete_factorizer, neumann_inverse),
    (incomplete_factorizer, selected_inverse),
    (supernodal_factorizer, column_inverse),
    (schur_factorizer, column_inverse),
    (dense_factorizer, dense_inverse),
]


def scanned(inverse, pattern, cutoff):
    values, large = zip(*inverse.matrix.scan(pattern, cutoff), strict=True)
    return np.concatenate(values), Entries.join(large)


@pytest.mark.parametrize(("p", "density"), [(1, 0), (40, 0.3), (430, 0.004)])
@pytest.mark.parametrize(("analyse", "invert"), ROUTES)
def test_against_numpy(analyse, invert, p, density, context):
    theta, matrix = random_definite(p, density)
    W = np.linalg.inv(matrix)
    inverse = invert(theta.matrix(), analyse(theta.pattern, context)(theta.values, 0.0), 1e-9, context)
    values, large = scanned(inverse, theta.pattern, 0.01)
    np.testing.assert_allclose(values, W[theta.pattern.rows, theta.pattern.columns], atol=1e-7)
    np.testing.assert_allclose(
        large.to_matrix(np.zeros(p)).toarray(), W * (abs(W) > 0.01) * (1 - np.eye(p)), atol=1e-7
    )


@pytest.mark.parametrize("invert", [neumann_inverse, selected_inverse])
@pytest.mark.parametrize("factor_drop", [0.0, 1e-3])
@pytest.mark.parametrize("drop", [1e-2, 1e-4])
def test_a_coarse_inverse_knows_its_error(invert, factor_drop, drop, context):
    theta, matrix = random_definite(300, 0.01, margin=1)
    exact = np.linalg.inv(matrix)[theta.pattern.rows, theta.pattern.columns]
    inverse = invert(
        theta.matrix(),
        incomplete_factorizer(theta.pattern, context)(theta.values, factor_drop),
        drop,
        context,
    )
    coarse, _ = scanned(inverse, theta.pattern, np.inf)
    refined = inverse.refine(theta.pattern, coarse)
    assert (abs(refined.values - exact) <= refined.errors + 1e-13).all()
    assert abs(coarse - exact).max() <= refined.coarse_error < 300 * max(drop, factor_drop)


def test_the_series_is_the_sum_of_powers(context):
    theta, _ = random_definite(25, 0.2)
    triangle = incomplete_factorizer(theta.pattern, context)(theta.values, 0.0).triangle
    X = sum(np.linalg.matrix_power(-triangle.below.toarray(), k) for k in range(25))
    np.testing.assert_allclose(
        series(triangle, 0.0, context).toarray(), np.tril(X.T / triangle.pivots @ X), atol=1e-12
    )


def test_selected_inversion_needs_no_estimate(context):
    theta, matrix = random_definite(200, 0.02)
    triangle = incomplete_factorizer(theta.pattern, context)(theta.values, 0.0).triangle
    lower = select(triangle, sp.eye_array(200, format="csc"), context).tocoo()
    assert lower.nnz == triangle.below.nnz + 200
    np.testing.assert_allclose(
        lower.data, np.linalg.inv(matrix)[triangle.order[lower.row], triangle.order[lower.col]], atol=1e-12
    )


@pytest.mark.parametrize("p", [3, 16, 301])
@pytest.mark.parametrize("storage", ["sparse", np.float64, np.float32])
def test_sandwich(storage, p, context):
    A = random_definite(p, 0.2, 1)[1].astype(np.float32).astype(float)
    (middle, M), (wanted, _) = random_definite(p, 0.1, 2), random_definite(p, 0.3, 3)
    stored = (
        SparseMatrix(sp.csr_array(A), context)
        if storage == "sparse"
        else DenseMatrix(A.astype(storage), context)
    )
    values, defect = stored.sandwich(middle.matrix(), wanted.pattern)
    np.testing.assert_allclose(values, (A @ M @ A)[wanted.pattern.rows, wanted.pattern.columns], atol=1e-9)
    assert defect == pytest.approx(((M @ A - np.eye(p)) ** 2).sum(axis=0).max())
    assert stored.norm() == pytest.approx(np.linalg.norm(A, np.inf), rel=1e-5)


def test_the_cache_evicts_and_stays_right(context):
    theta, matrix = random_definite(200, 0.02)
    factor = supernodal_factorizer(theta.pattern, context)(theta.values, 0.0)
    cache, W = (
        column_inverse(theta.matrix(), factor, 0.0, context.within(400_000)).matrix,
        np.linalg.inv(matrix),
    )
    assert cache.capacity < 100
    for seed in range(8):
        columns = np.random.default_rng(seed).permutation(200)[: cache.capacity - 5 * seed].astype(np.intc)
        np.testing.assert_allclose(cache.store[cache.hold(columns)], W[columns], atol=1e-10)


@pytest.mark.parametrize(("diagonal", "preconditioner"), [(3.0, "Jacobi"), (2.0001, "multigrid")])
def test_multigrid_only_where_it_pays(diagonal, preconditioner, context):
    theta = sp.diags_array([-1, diagonal, -1], offsets=[-1, 0, 1], shape=(1500, 1500), format="csr")
    column = iterative_solver(theta, context)(np.array([700], dtype=np.intc), 1e-10).rows[0]
    np.testing.assert_allclose(theta @ column, np.arange(1500) == 700, atol=1e-9)
    assert context.backends["inverse"] == {f"columns by conjugate gradients ({preconditioner})"}


@pytest.mark.parametrize("series_from", [10, 10**6])
def test_thresholded_inverse(series_from, monkeypatch):
    monkeypatch.setattr(thresholded, "_SERIES_FROM", series_from)
    unit = sp.diags_array(np.logspace(-4, 4, 700))
    precision = sp.csr_array(unit @ random_definite(700, 0.002)[0].matrix() @ unit)
    W = np.linalg.inv(precision.toarray())
    scale = np.sqrt(np.outer(W.diagonal(), W.diagonal()))
    found = thresholded.thresholded_inverse(precision, 1e-5, None)
    assert abs((found.toarray() - W) / scale).max() < 1.2e-5
    assert found.nnz <= (abs(W / scale) > 0.8e-5).sum()


def test_thresholded_inverse_in_little_memory():
    theta, matrix = random_definite(500, 0.02)
    with pytest.warns(UserWarning, match="memory_limit"):
        found = thresholded.thresholded_inverse(theta.matrix(), 1e-6, 500_000).tocoo()
    assert 500 < found.nnz < 10_000
    np.testing.assert_allclose(found.data, np.linalg.inv(matrix)[found.row, found.col], atol=1e-6)


@pytest.mark.parametrize(("condition", "is_accurate"), [(1e2, True), (1e8, False), (1e10, False)])
def test_iterative_columns_report_the_error_that_they_have(condition, is_accurate, context):
    theta, W = ill_conditioned(60, condition)
    inverse = column_inverse(theta.matrix(), Factor(0, 0), 1e-4, context.within(1e6))
    refined = inverse.refine(theta.pattern, scanned(inverse, theta.pattern, np.inf)[0])
    assert abs(refined.values - W[theta.pattern.rows, theta.pattern.columns]).max() <= refined.errors
    assert (refined.errors <= 1e-8) == is_accurate


def test_a_covariance_from_solves_that_failed_says_so():
    with pytest.warns(UserWarning) as caught:
        thresholded.thresholded_inverse(ill_conditioned(60, 1e12)[0].matrix(), 1e-5, 20_000)
    assert any("nearly singular" in str(warning.message) for warning in caught)


def test_pattern_round_trip():
    theta, matrix = random_definite(60, 0.1)
    np.testing.assert_array_equal(theta.matrix().toarray(), matrix)
    assert theta.pattern.total(theta.values) == pytest.approx(matrix.sum())
    np.testing.assert_array_equal(Symmetric.from_matrix(theta.matrix()).values, theta.values)
