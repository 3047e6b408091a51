"""Every solver against the optimality conditions, on easy and on awkward data."""

import re

import naive
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from naive import EXACT, assert_optimal
from shared_data import data_file, standardised
from sklearn.covariance import graphical_lasso

import squic
from squic import datasets

CHAIN = datasets.tridiagonal(120, 300)[0]
WIDE = datasets.tridiagonal(500, 300)[0]  # enough variables for the randomized screen to compress


def noise(p, n):
    return np.random.default_rng(0).standard_normal((p, n))


AWKWARD = {
    "prices": (50 * np.exp(0.02 * (noise(25, 400) + noise(1, 400)).cumsum(axis=1)), 0.5),
    "decades": (CHAIN[:60] * np.logspace(-3, 3, 60)[:, None], 0.5),
    "duplicate and constant": (np.vstack([CHAIN[:30], CHAIN[:3], np.full((2, 300), 0.1)]), 0.02),
    "five samples": (noise(30, 5), 0.01),
    "two samples": (noise(40, 2), 0.3),
    "one variable": (noise(1, 9), 0.1),
    "hub": (np.vstack([noise(150, 900), noise(150, 900).sum(axis=0) / 12]), 0.04),
    "common factors": (naive.factor_model(150, 40, strength=2), 0.4),
    "float32, Fortran order": (np.asfortranarray(CHAIN, dtype=np.float32), 0.3),
}
AWKWARD_AND_WIDE = {
    "unequal scales": (WIDE * np.geomspace(0.9, 1.2, 500)[:, None], 0.5),
    "duplicate and constant": (np.vstack([WIDE, WIDE[:30], np.full((2, 300), 0.1)]), 0.4),
    "hub": (np.vstack([WIDE, WIDE[:16:4].sum(axis=0) / 2]), 0.45),
    "large mean": (WIDE + 1e6, 0.4),
    "float32, Fortran order": (np.asfortranarray(WIDE, dtype=np.float32), 0.4),
    "tiny units": (WIDE * 1e-8, 0.4e-16),
    "huge units": (WIDE * 1e8, 0.4e16),
}


@pytest.mark.parametrize("variant", EXACT)
@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_data(case, variant):
    Y, lam = AWKWARD[case]
    before = Y.copy()
    assert_optimal(Y, lam, squic.fit(Y, lam, variant))
    np.testing.assert_array_equal(Y, before)


@pytest.mark.parametrize("case", AWKWARD)
def test_the_randomized_screen_is_exact_on_few_variables(case):
    Y, lam = AWKWARD[case]
    fit = squic.fit(Y, lam, "bbb")
    assert not was_compressed(fit)
    assert_optimal(Y, lam, fit)


def was_compressed(fit):
    width = re.fullmatch(r"randomized, l = (\d+)", fit.backends["covariance"])
    return width is not None and int(width[1]) > 1


def assert_optimal_but_for_misses(Y, lam, fit):
    """S was compressed, and the conditions fail only at the few large entries that the screen missed."""
    assert was_compressed(fit)
    assert fit.converged
    S = naive.covariance(Y)
    sizes, W = naive.subgradient(S, lam, fit.precision)
    violated = sizes > fit.tol * np.sqrt(np.outer(W.diagonal(), W.diagonal()))
    large = (abs(S) > lam) & ~np.eye(len(S), dtype=bool)
    assert not violated[(fit.precision.toarray() != 0) | (abs(S) <= 0.9 * lam)].any()
    assert violated.sum() <= 0.01 * large.sum()
    assert fit.objective == pytest.approx(naive.objective(S, lam, fit.precision), rel=1e-8)


@pytest.mark.parametrize("case", AWKWARD_AND_WIDE)
def test_awkward_data_with_the_randomized_screen(case):
    Y, lam = AWKWARD_AND_WIDE[case]
    assert_optimal_but_for_misses(Y, lam, squic.fit(Y, lam, "bbb"))


@pytest.mark.parametrize("variant", EXACT)
def test_agrees_with_scikit_learn(variant):
    Y = naive.factor_model(30, 100)
    # A penalty on the diagonal is the same as adding it to S.
    expected = graphical_lasso(naive.covariance(Y) + 0.15 * np.eye(30), 0.15, tol=1e-10, enet_tol=1e-12)[1]
    fit = squic.fit(Y, 0.15, variant, tol=1e-8)
    np.testing.assert_allclose(fit.precision.toarray(), expected, atol=1e-6)
    assert fit.variant == variant


@pytest.mark.parametrize("variant", ["aaa", "aab"])
def test_with_and_without_cholmod(variant, cholesky_backend):
    Y = datasets.lattice(12)[0]
    fit = squic.fit(Y, 0.15, variant)
    assert_optimal(Y, 0.15, fit)
    assert fit.backends["factor"] == cholesky_backend


@pytest.mark.parametrize("variant", squic.VARIANTS)
def test_a_variant_runs_its_own_stages(variant):
    fit = squic.fit(WIDE, 0.4, variant)
    backends = fit.backends
    assert was_compressed(fit) == (variant[0] == "b")
    if variant[0] == "b":
        assert_optimal_but_for_misses(WIDE, 0.4, fit)
    assert (backends["factor"] == "incomplete LDL") == (variant[1] == "b")
    assert backends["inverse"] == {"a": "Neumann series", "b": "selected inversion"}[variant[2]]


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    st.integers(2, 50), st.integers(3, 60), st.floats(0.03, 0.95), st.sampled_from(EXACT), st.integers(0, 99)
)
def test_random_problems(p, n, share, variant, seed):
    Y = naive.factor_model(p, n, seed) * np.random.default_rng(seed).lognormal(0, 0.5, (p, 1))
    lam = share * abs(np.triu(naive.covariance(Y), 1)).max()
    assert_optimal(Y, lam, squic.fit(Y, lam, variant))


@pytest.mark.parametrize("variant", ["auto", "aaa", "abb", "quic", "bigquic"])
@pytest.mark.parametrize("unit", [1e-8, 1e8])
def test_units_do_not_matter(unit, variant):
    plain, scaled = (
        squic.fit(CHAIN, 0.3, variant, tol=1e-7),
        squic.fit(CHAIN * unit, 0.3 * unit**2, variant, tol=1e-7),
    )
    assert abs(scaled.precision * unit**2 - plain.precision).max() < 1e-6


@pytest.mark.parametrize("variant", EXACT)
def test_an_edge_that_the_screen_left_out(variant):
    S = np.array([[1, 0.7, 0.0], [0.7, 1, 0.7], [0.0, 0.7, 1]])
    fit = squic.fit(squic.Covariance(S), 0.1, variant)
    assert fit.precision[0, 2] > 0
    assert naive.residual(S, 0.1, fit.precision) <= 1e-4


@pytest.mark.parametrize("variant", EXACT)
def test_no_penalty_gives_the_inverse(variant):
    fit = squic.fit(CHAIN[:20], 0, variant, tol=1e-9)
    np.testing.assert_allclose(
        fit.precision.toarray(), np.linalg.inv(naive.covariance(CHAIN[:20])), atol=1e-7
    )


@pytest.mark.parametrize("variant", ["auto", "aaa", "abb", "quic", "bigquic"])
def test_threads_change_no_bit(variant):
    Y = np.vstack([naive.factor_model(450, 60), datasets.tridiagonal(900, 60)[0] * 0.7])
    one, three = (squic.fit(Y, 0.55, variant, n_jobs=threads) for threads in (1, 3))
    assert (one.precision != three.precision).nnz == 0


def test_threads_change_no_bit_of_a_compressed_screen():
    one, three = (squic.fit(WIDE, 0.4, "bbb", n_jobs=threads) for threads in (1, 3))
    assert was_compressed(one)
    assert (one.precision != three.precision).nnz == 0


@pytest.mark.parametrize("variant", EXACT)
def test_start(variant):
    Y = naive.factor_model(80, 50)
    cold = squic.fit(Y, 0.3, variant)
    assert squic.fit(Y, 0.3, variant, start=cold).n_iter < cold.n_iter
    for start in (squic.fit(Y, 0.45), 1e9 * cold.precision, np.full((80, 80), 2.0) - np.eye(80)):
        assert_optimal(Y, 0.3, squic.fit(Y, 0.3, variant, start=start))


@pytest.mark.parametrize("variant", EXACT)
@pytest.mark.parametrize("max_iter", [0, 1, 2])
def test_an_early_stop_is_definite_and_says_so(variant, max_iter):
    Y = naive.factor_model(80, 50, strength=2)
    with pytest.warns(squic.ConvergenceWarning, match="max_iter"):
        fit = squic.fit(Y, 0.1, variant, max_iter=max_iter)
    S = naive.covariance(Y)
    assert (fit.converged, fit.n_iter, len(fit.history)) == (False, max_iter, max_iter)
    assert fit.objective == pytest.approx(naive.objective(S, 0.1, fit.precision))
    assert fit.objective <= 80 * (1 + np.log(1.1)) + 1e-9
    assert fit.residual == pytest.approx(naive.residual(S, 0.1, fit.precision), rel=0.25)
    np.testing.assert_allclose(fit.covariance.toarray(), np.linalg.inv(fit.precision.toarray()), atol=1e-4)


@pytest.mark.parametrize("variant", ["auto", "abb", "quic"])
def test_an_impossible_tolerance_ends(variant):
    with pytest.warns(squic.ConvergenceWarning, match="Rounding"):
        fit = squic.fit(CHAIN[:30], 0.2, variant, tol=1e-30)
    assert fit.residual < 1e-12


def test_newton_converges_quadratically():
    S = np.load(data_file("er692_cov.npz"))["S"]
    residuals = squic.fit(squic.Covariance(S), 0.5, "quic", tol=1e-10).history["residual"]
    late = residuals[(residuals < 1e-2) & (residuals > 1e-12)]
    assert (np.diff(np.log10(late)) < -1.5).all()
    assert np.diff(np.log10(late)).min() < -2.5


@pytest.mark.parametrize("variant", ["auto", "aab", "aba"])
def test_gene_expression(variant):
    assert squic.fit(standardised("golub"), 0.7, variant).objective == pytest.approx(4661.343491, rel=1e-8)
