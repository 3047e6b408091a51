"""What runs under a memory limit, and what is refused."""

import ctypes
import re

import naive
import numpy as np
import pytest
import scipy.sparse as sp
from peak_memory import SEES_C, peak_memory

import squic
from squic._linalg.factor import fallback
from squic._solver.newton import loop as newton
from squic._solver.routing import auto, variants

LATTICE = squic.datasets.lattice(45, 200)[0]
LATTICE /= LATTICE.std(axis=1, keepdims=True)


def fit_within(Y, lam, variant, limit):
    squic.fit(LATTICE[:300], 0.45, variant)  # imports, and the buffers of BLAS, are not the fit's
    with peak_memory() as peak:
        fit = squic.fit(Y, lam, variant, memory_limit=limit, n_jobs=2)
    assert peak.bytes <= limit
    return fit


@pytest.mark.skipif(not SEES_C, reason="needs Linux's record of the resident set")
def test_the_measure_sees_memory_allocated_in_c():
    libc = ctypes.CDLL(None)
    libc.malloc.restype = ctypes.c_void_p
    with peak_memory() as peak:
        block = ctypes.c_void_p(libc.malloc(50_000_000))
        ctypes.memset(block, 1, 50_000_000)
        libc.free(block)
    assert peak.bytes == pytest.approx(50_000_000, rel=0.1)


def test_bigquic_in_less_than_a_dense_w():
    fit = fit_within(LATTICE, 0.45, "bigquic", 8 * 2025**2 // 2)
    naive.assert_optimal(LATTICE, 0.45, fit)
    assert fit.backends["inverse"] == "columns by sparse solves"


def test_bigquic_without_a_factor(monkeypatch):
    monkeypatch.setattr(fallback, "BYTES_AN_ENTRY", 0)
    fit = squic.fit(LATTICE[:700], 0.4, "bigquic", memory_limit="8MB")
    naive.assert_optimal(LATTICE[:700], 0.4, fit)
    assert "Schur" in fit.backends["factor"]
    assert "conjugate gradients" in fit.backends["inverse"]


def test_auto_follows_the_shape_of_w():
    rng = np.random.default_rng(0)
    tree = rng.standard_normal((4000, 600))
    for child in range(1, 4000):
        tree[child] = 0.6 * tree[(child - 1) // 2] + 0.8 * tree[child]
    tree /= tree.std(axis=1, keepdims=True)
    assert squic.fit(tree, 0.5).backends["inverse"] == "Neumann series"
    for Y, lam in [(naive.factor_model(1200, 100), 0.5), (squic.datasets.tridiagonal(3000)[0], 0.3)]:
        assert squic.fit(Y, lam).backends["direction"] == "block descent"


def test_a_small_problem_gives_the_same_whole_as_split(monkeypatch):
    Y = squic.datasets.tridiagonal(200, 300)[0] * np.linspace(0.5, 1.2, 200)[:, None]
    whole = squic.fit(Y, 0.5, tol=1e-8)
    monkeypatch.setitem(variants._TABLE, "auto", variants._TABLE["auto"]._replace(unsplit=0))
    split = squic.fit(Y, 0.5, tol=1e-8)
    assert (np.diff(split.precision.indptr) == 1).sum() > 20
    assert abs(whole.precision - split.precision).max() < 1e-7
    for fit in (whole, split):
        naive.assert_optimal(Y, 0.5, fit)
        assert fit.history[-1]["objective"] == pytest.approx(fit.objective)
        assert fit.history[-1]["nonzeros"] == fit.precision.nnz


@pytest.mark.parametrize(("shortcuts", "is_sparse"), [(0, False), (300, True)])
def test_chance_edges_that_widen_the_band_of_a_long_chain(shortcuts, is_sparse):
    p, rng = 15_000, np.random.default_rng(0)
    far = rng.permutation(p)[: 2 * shortcuts].reshape(2, -1)
    first, second = np.hstack([[np.arange(p - 1), np.arange(1, p)], far])
    links = sp.coo_array((np.full(len(first), 0.3), (first, second)), shape=(p, p))
    fit = squic.fit(squic.Covariance(sp.csr_array(links + links.T + sp.eye_array(p))), 0.25)
    assert fit.converged and ("inverse" in fit.backends) == is_sparse


def test_a_stalled_newton_hands_over(monkeypatch):
    def stuck(iterate, *arguments):
        return iterate, 0.0

    monkeypatch.setattr(auto, "_sparse_wins", lambda *arguments: True)
    monkeypatch.setattr(newton, "line_search", stuck)
    monkeypatch.setattr(auto, "_ALWAYS_DENSE", 0)
    Y = squic.datasets.tridiagonal(200)[0]
    fit = squic.fit(Y, 0.3)
    assert (fit.backends["inverse"], fit.backends["direction"][:13]) == ("Neumann series", "block descent")
    naive.assert_optimal(Y, 0.3, fit)


def test_a_stall_at_rounding_is_not_handed_over(monkeypatch):
    monkeypatch.setattr(auto, "_sparse_wins", lambda *arguments: True)
    monkeypatch.setattr(auto, "descend", None)
    with pytest.warns(squic.ConvergenceWarning, match="Rounding"):
        assert squic.fit(squic.datasets.tridiagonal(1200)[0], 0.4, tol=1e-30).residual < 1e-11


def test_auto_without_room_for_a_dense_w():
    fit = fit_within(LATTICE, 0.4, "auto", 4 * 2025**2)
    naive.assert_optimal(LATTICE, 0.4, fit)
    assert "block descent" not in fit.backends.values()


def test_quic_names_bigquic():
    with pytest.raises(MemoryError, match=r'needs about .*MB.*"bigquic"'):
        squic.fit(LATTICE, 0.35, "quic", memory_limit="40MB")


@pytest.mark.parametrize("variant", ["auto", "aaa", "bigquic"])
def test_a_limit_too_small_for_anything(variant):
    with pytest.raises(MemoryError, match=r"needs about [\d.]+ MB"):
        squic.fit(LATTICE, 0.35, variant, memory_limit="100kB")


@pytest.mark.parametrize("variant", ["auto", "aaa", "bbb"])
def test_a_tiny_lam_is_refused_with_one_that_fits(variant):
    Y = squic.datasets.tridiagonal(3000, 200)[0]
    with pytest.raises(MemoryError, match="lam is too small") as refusal:
        squic.fit(Y, 0.01, variant, memory_limit="60MB")
    suggested = float(re.search(r"lam=([\d.]*\d)", str(refusal.value))[1])
    assert suggested < 0.6
    assert squic.fit(Y, suggested, variant, memory_limit="60MB").converged


@pytest.mark.parametrize("order", ["C", "F"])
def test_a_file_larger_than_the_limit(order, tmp_path):
    Y = squic.datasets.tridiagonal(3000, 1500)[0]
    np.save(tmp_path / "y.npy", np.asarray(Y, order=order))
    fit = fit_within(np.load(tmp_path / "y.npy", mmap_mode="r"), 0.6, "auto", Y.nbytes // 2)
    assert abs(fit.precision - squic.fit(Y, 0.6).precision).max() < 1e-3


def test_sparse_data_stays_sparse():
    counts = sp.random_array((2000, 4000), density=0.005, format="csr", random_state=0)
    counts = sp.csr_array(counts + counts[np.arange(2000) // 2 * 2])
    fit = fit_within(counts, 0.002, "auto", 8 * 2000 * 4000 // 2)
    naive.assert_optimal(counts.toarray(), 0.002, fit)
