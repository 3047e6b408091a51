"""The ordering, the factor in panels and what is computed from it, against dense NumPy."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from naive import random_definite
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from squic._base.context import open_context
from squic._base.graph import component_labels
from squic._base.pattern import Entries, Symmetric
from squic._linalg.factor import layout, supernodal
from squic._linalg.factor.exact import exact_factorizer, logdet
from squic._linalg.factor.ordering import Fill, minimum_degree
from squic._linalg.factor.supernodal import SupernodalFactor, factorizer_on
from squic._linalg.inverse.implicit import Hessian, ImplicitMatrix, implicit_inverse

quickly = settings(derandomize=True, max_examples=40, deadline=None, suppress_health_check=list(HealthCheck))


def dominant(graph):
    graph = sp.triu(graph, 1).tocoo()
    graph = sp.coo_array((np.cos(np.arange(graph.nnz)), graph.coords), graph.shape)
    graph = graph + graph.T
    return Symmetric.from_matrix(graph + sp.diags_array(abs(graph).sum(axis=1) + 0.1))


def chain(p):
    return sp.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(p, p))


def lattice(side):
    shuffle = np.random.default_rng(0).permutation(side**2)
    return sp.csr_array(sp.kronsum(chain(side), chain(side)))[shuffle][:, shuffle]


def sparse_panels(pattern, context):
    fill = Fill.of(pattern, minimum_degree(pattern, context), 8, context)
    return layout.sparse_layout(pattern, fill, 8, context)


@quickly
@given(
    p=st.integers(1, 120),
    degree=st.sampled_from([0, 1, 3, 10, 200]),
    widest=st.sampled_from([5, 16, 192]),
    is_band=st.booleans(),
    seed=st.integers(0, 99),
)
def test_all_that_comes_from_the_panels(context, p, degree, widest, is_band, seed):
    rng = np.random.default_rng(seed)
    graph = sp.random_array((p, p), density=min(degree / p, 1), random_state=rng)
    pattern, values = theta = dominant(sp.tril(graph, 20) if is_band else graph)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(layout, "WIDEST", widest)
        panels = layout._band(pattern) if is_band else sparse_panels(pattern, context)
    matrix = theta.matrix().toarray()
    W, factor = np.linalg.inv(matrix), factorizer_on(panels, pattern, context)(values, 0.0)

    assert factor.logdet == pytest.approx(np.linalg.slogdet(matrix)[1], abs=1e-10)
    order, below, pivots = factor.triangle
    L = below.toarray() + np.eye(p)
    np.testing.assert_allclose(L * pivots @ L.T, matrix[np.ix_(order, order)], atol=1e-11)

    inverse, wanted = ImplicitMatrix(factor, context), rng.permutation(p)[:7]
    np.testing.assert_allclose(inverse.columns(wanted), W[wanted], atol=1e-11)
    on_pattern, large = zip(*inverse.scan(pattern, 0.003), strict=True)
    np.testing.assert_allclose(np.concatenate(on_pattern), W[pattern.rows, pattern.columns], atol=1e-11)
    found = Entries.join(large).to_matrix(np.zeros(p)).toarray()
    np.testing.assert_allclose(found, W * (abs(W) > 0.003) * (1 - np.eye(p)), atol=1e-11)

    hessian, step = Hessian(theta, panels, context), rng.standard_normal(len(pattern))
    np.testing.assert_allclose(hessian.inverse_on(pattern), W[pattern.rows, pattern.columns], atol=1e-11)
    product = (W @ pattern.matrix(step) @ W)[pattern.rows, pattern.columns]
    np.testing.assert_allclose(hessian.on(pattern)(step), product, atol=1e-10)


@pytest.mark.parametrize("graph", [lattice(50), sp.random_array((900, 900), density=0.006, random_state=0)])
def test_the_ordering_is_as_good_as_superlus(graph, context):
    theta = dominant(graph)
    order = minimum_degree(theta.pattern, context)
    np.testing.assert_array_equal(np.sort(order), np.arange(graph.shape[0]))
    options = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    theirs = splu(sp.csc_matrix(theta.matrix()), **options).L.count_nonzero() - len(order)
    assert Fill.of(theta.pattern, order, 8, context).entries < 1.15 * theirs


def test_the_method_follows_the_fill(context):
    def factor(graph):
        theta = dominant(graph)
        return exact_factorizer(theta.pattern, context)(theta.values, 0.0)

    def panels(graph):
        return layout.cheapest_layout(dominant(graph).pattern, layout.FOR_LOGDET, context)

    assert not isinstance(factor(chain(3000)), SupernodalFactor)
    assert isinstance(factor(lattice(50)), SupernodalFactor)
    assert panels(lattice(6)).count == 1
    assert (np.diff(panels(chain(3000)).order) == 1).all()
    assert panels(lattice(50)).size < 2500 * 50


def test_the_factor_is_the_same_on_any_number_of_threads(monkeypatch):
    monkeypatch.setattr(supernodal, "_WORTH_THREADS", 1e5)
    theta, matrix = random_definite(700, 0.01)
    factors = []
    for threads in (1, 3):
        with open_context(threads) as context:
            panels = sparse_panels(theta.pattern, context)
            factors.append(factorizer_on(panels, theta.pattern, context)(theta.values, 0.0))
    np.testing.assert_array_equal(factors[0].values, factors[1].values)
    assert factors[0].logdet == pytest.approx(np.linalg.slogdet(matrix)[1])


@pytest.mark.parametrize(("memory", "backend"), [(10**8, "complete LDL"), (50_000, "Schur complements")])
def test_logdet_in_any_memory(memory, backend, context):
    theta, matrix = random_definite(250, 0.04)
    assert logdet(theta, context.within(memory)) == pytest.approx(np.linalg.slogdet(matrix)[1])
    assert context.backends["factor"] == {backend}
    lowered = theta._replace(values=theta.values - 0.301 * theta.pattern.on_diagonal)
    assert logdet(lowered, context.within(memory)) is None


def test_only_a_definite_matrix_has_an_implicit_inverse(context):
    theta, matrix = random_definite(130, 0.05)
    assert implicit_inverse(theta._replace(values=-theta.values), context) is None
    np.testing.assert_allclose(
        implicit_inverse(theta, context).columns(np.arange(130)), np.linalg.inv(matrix), atol=1e-12
    )


@quickly
@given(p=st.integers(1, 60), edges=st.integers(0, 80), seed=st.integers(0, 99))
def test_components(p, edges, seed):
    ends = np.random.default_rng(seed).integers(p, size=(2, edges))
    expected = connected_components(sp.coo_array((np.ones(edges), ends), (p, p)), directed=False)[1]
    np.testing.assert_array_equal(component_labels(p, *ends), expected)
