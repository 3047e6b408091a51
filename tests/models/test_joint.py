"""`squic.joint` against the optimality conditions, and against the fits that it must reduce to."""

import conditions
import naive
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from shared_data import standardised

import squic
from squic import Penalty
from squic._solver.newton.blocks import make_blocks

KINDS = ["group", "fused"]
FACTORS = [naive.factor_model(30, n, seed) for seed, n in enumerate([25, 60, 40])]
FACTORS[1] = 1.3 * (FACTORS[1] + naive.factor_model(30, 60, 0))
CHAINS = np.split(squic.datasets.tridiagonal(60, 300)[0], 3, axis=1)
FRAMES = {
    name: pd.DataFrame(Y[:12].T, columns=list("abcdefghijkl")) for name, Y in zip("xyz", CHAINS, strict=True)
}


def assert_optimal(Ys, fits, level, **others):
    S = [naive.covariance(Y) for Y in Ys]
    conditions.assert_optimal(S, fits, level, between=fits[0].between, kind=fits[0].kind, **others)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("variant", ["auto", "aaa", "bbb", "quic", "bigquic"])
def test_every_kind_of_solver(variant, kind):
    fits = squic.joint(FACTORS, 0.2, 0.1, kind, variant=variant)
    assert_optimal(FACTORS, fits, 0.2)
    assert [fit.n_samples for fit in fits] == [25, 60, 40]
    assert 0 < squic.compare_edges(fits)["shared"].mean() < 1


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("variant", ["auto", "aba"])
def test_a_sparse_inverse(variant, kind, monkeypatch):
    monkeypatch.setattr("squic._solver.routing.auto._ALWAYS_DENSE", 100)
    monkeypatch.setattr("squic._solver.routing.auto._SPARSE_BEATS_COUPLED", 0.5)
    Ys = np.split(squic.datasets.tridiagonal(200, 600)[0], 2, axis=1)
    fits = squic.joint(Ys, 0.35, 0.05, kind, variant=variant)
    assert "Neumann" in fits[0].backends["inverse"]
    assert_optimal(Ys, fits, 0.35)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("ridge", "sign"), [(0, None), (0.4, "positive")])
def test_the_coupled_regressions_reach_the_optimum_alone(kind, ridge, sign, monkeypatch):
    monkeypatch.setattr("squic._solver.newton.loop.newton_direction", None)
    fits = squic.joint(FACTORS, 0.1, 0.05, kind, ridge=ridge, sign=sign, tol=1e-7)
    assert_optimal(FACTORS, fits, 0.1, ridge=ridge, positive=bool(sign))


@pytest.mark.parametrize("kind", KINDS)
def test_columns_in_several_blocks(kind, monkeypatch):
    monkeypatch.setattr("squic._solver.newton.direction.make_blocks", lambda free, _: make_blocks(free, 24))
    assert_optimal(CHAINS, squic.joint(CHAINS, 0.3, 0.1, kind, variant="bigquic"), 0.3)


@settings(derandomize=True, max_examples=15, deadline=None)
@given(
    st.integers(1, 14),
    st.lists(st.integers(4, 40), min_size=2, max_size=5),
    st.sampled_from([0.03, 0.1, 0.4]),
    st.sampled_from([0, 0.01, 0.1, 2]),
    st.sampled_from(KINDS),
    st.sampled_from(["auto", "abb", "quic"]),
    st.sampled_from([0, 0.3]),
    st.booleans(),
)
@pytest.mark.filterwarnings("ignore:the graph of every set is empty")
def test_random_problems(p, counts, lam, between, kind, variant, ridge, positive):
    rng = np.random.default_rng(p)
    Ys = [naive.factor_model(p, n, n) * rng.lognormal(0, 0.4, (p, 1)) for n in counts]
    sign = "positive" if positive else None
    fits = squic.joint(Ys, lam, between, kind, ridge=ridge, sign=sign, variant=variant)
    assert_optimal(Ys, fits, lam, ridge=ridge, positive=positive)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("variant", ["auto", "aab"])
def test_a_pair_that_every_screen_left_out(variant, kind):
    S = [np.array([[1, r, 0.0], [r, 1, r], [0.0, r, 1]]) for r in (0.7, 0.2, 0.65)]
    fits = squic.joint([squic.Covariance(each) for each in S], 0.08, 0.02, kind, variant=variant)
    assert fits[0].precision[0, 2] > 0
    conditions.assert_optimal(S, fits, 0.08, between=0.02, kind=kind)


@pytest.mark.parametrize("kind", KINDS)
def test_hard_cases(kind):
    unequal = [CHAINS[0][:20], 100 * CHAINS[1][:20], CHAINS[2][:20] / 30]
    assert_optimal(unequal, squic.joint(unequal, 0.3, 0.1, kind), 0.3)
    tiny = [1e-8 * Y for Y in CHAINS]
    assert_optimal(tiny, squic.joint(tiny, 0.3e-16, 0.1e-16, kind), 0.3e-16)
    few = [Y[:12] for Y in FACTORS]
    assert_optimal(few, squic.joint(few, 0, 0.2, kind), 0)
    level = np.full((60, 60), 0.4) * (1 - np.eye(60))
    level[3, 40] = level[40, 3] = 0
    level[7, 8] = level[8, 7] = np.inf
    penalty = Penalty(0.4, diagonal=0, entries={(3, 40): 0}, zeros=[(7, 8)])
    assert_optimal(CHAINS, squic.joint(CHAINS, penalty, 0.01, kind), level)


@pytest.mark.parametrize("kind", KINDS)
def test_no_coupling_gives_the_separate_fits(kind):
    for Y, fit in zip(FACTORS, squic.joint(FACTORS, 0.2, 0, kind, tol=1e-8), strict=True):
        alone = squic.fit(Y, 0.2, tol=1e-8)
        assert abs(fit.precision - alone.precision).max() < 1e-6
        assert fit.objective == pytest.approx(alone.objective)


def test_copies_of_one_set_give_its_fit_at_a_larger_penalty():
    alone = squic.fit(FACTORS[0], Penalty(0.2 + 0.1 / 2, diagonal=0.2), tol=1e-8)
    for fit in squic.joint([FACTORS[0]] * 4, 0.2, 0.1, tol=1e-8):
        assert abs(fit.precision - alone.precision).max() < 1e-6


def test_strong_fusion_makes_the_edges_exactly_equal():
    table = squic.compare_edges(squic.joint(CHAINS, 0.2, 50, "fused"))
    assert len(table) >= 59
    assert table["shared"].all()
    assert not table["changes"].any()


@pytest.mark.parametrize(("kind", "objective"), [("group", 170.6590510782), ("fused", 167.5888074344)])
def test_agrees_with_gglasso(kind, objective):
    """The objectives are those of gglasso 0.3.1's ADMM, run to a tolerance of 1e-10."""
    Ys = np.array_split(standardised("sp500")[:60], 3, axis=1)
    fits = squic.joint(Ys, 0.25, 0.1, kind, diagonal=0, standardize=True)
    assert sum(fit.objective for fit in fits) == pytest.approx(objective, rel=1e-8)


@pytest.mark.parametrize("variant", ["auto", "quic"])
def test_threads_change_no_bit(variant):
    Ys = np.split(
        np.vstack([naive.factor_model(70, 120), squic.datasets.tridiagonal(300, 120)[0] * 0.7]), 2, axis=1
    )
    one, three = (squic.joint(Ys, 0.5, 0.1, variant=variant, n_jobs=threads) for threads in (1, 3))
    assert all((a.precision != b.precision).nnz == 0 for a, b in zip(one, three, strict=True))


@pytest.mark.parametrize("variant", ["auto", "aaa"])
@pytest.mark.parametrize("max_iter", [0, 2])
def test_an_early_stop_is_definite_and_says_so(variant, max_iter):
    with pytest.warns(squic.ConvergenceWarning, match="max_iter"):
        fits = squic.joint(FACTORS, 0.05, 0.05, variant=variant, max_iter=max_iter)
    for fit in fits:
        assert (fit.converged, fit.n_iter) == (False, max_iter)
        assert fit.logdet == pytest.approx(
            2 * np.log(np.linalg.cholesky(fit.precision.toarray()).diagonal()).sum()
        )


def test_variables_are_aligned_by_name():
    arguments = Penalty(0.2, entries={("a", "k"): 0}, zeros=[("c", "d")]), 0.01
    plain = squic.joint(FRAMES, *arguments, standardize=True)
    shuffled = FRAMES["y"].sample(frac=1, axis=1, random_state=0)
    mixed = {
        "x": sp.csr_array(FRAMES["x"].to_numpy().T),
        "y": FRAMES["y"],
        "z": squic.Covariance(FRAMES["z"].iloc[:, ::-1].cov(ddof=0)),
    }
    for sets in (FRAMES | {"y": shuffled}, FRAMES | {"y": squic.prepare(shuffled)}, mixed):
        fits = squic.joint(sets, *arguments, standardize=True)
        assert list(fits) == ["x", "y", "z"]
        np.testing.assert_allclose(fits["y"].mean, FRAMES["y"].mean())
        for name, fit in fits.items():
            assert fit.names == list("abcdefghijkl")
            np.testing.assert_allclose(fit.scale, FRAMES[name].std(ddof=0))
            assert abs(fit.precision - plain[name].precision).max() < 1e-6


X, Y = FRAMES["x"], FRAMES["y"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            {"Ys": {"ill": X, "well": Y.rename(columns={"c": "C"})}},
            "only set 'ill' has 'c', and only set 'well' has 'C'",
        ),
        ({"Ys": [X, Y.drop(columns=["a", "f"])]}, "only set 0 has 'a', 'f'$"),
        ({"Ys": [X[["a", "a", "b"]], Y[["b", "a", "a"]]]}, "several variables are called 'a'"),
        ({"Ys": [CHAINS[0], CHAINS[1][:50]]}, "set 0 has 60 variables and set 1 has 50"),
        ({"Ys": [X, Y.assign(b=np.nan)]}, "in set 1, .*'b'"),
        ({"Ys": {"u": X, "v": Y.assign(b=1.0)}, "diagonal": 0}, "variable 'b' of set 'v' is constant"),
        ({"Ys": [X[:5], Y[:5]], "lam": 0, "kind": "fused"}, "no minimum"),
        ({"Ys": [X[:8], Y[:80]], "lam": 0, "between": 0}, "no minimum"),
        ({"Ys": X}, "a list or a dict"),
        ({"Ys": [X]}, "two or more"),
        ({"between": -1}, "between"),
        ({"between": []}, "between"),
        ({"kind": "lasso"}, "kind"),
        ({"criterion": "aic"}, "criterion"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        squic.joint(**{"Ys": [X, Y], "lam": 0.2, "between": 0.1} | arguments)


def test_empty_graphs_get_a_warning():
    with pytest.warns(UserWarning, match="every set is empty"):
        fits = squic.joint(CHAINS, 5, 0.1)
    assert_optimal(CHAINS, fits, 5)
    assert squic.compare_edges(fits).empty
