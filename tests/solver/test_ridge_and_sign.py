"""`Penalty(ridge=)` and `Penalty(sign=)`, with every solver."""

import conditions
import naive
import numpy as np
import pytest
from naive import SOLVERS
from shared_data import standardised

import squic
from squic import Penalty

FACTORS = naive.factor_model(40, 30) * np.random.default_rng(0).choice([-1, 0.7, 1, 1.5], (40, 1))
CHAIN = squic.datasets.tridiagonal(60, 200)[0]
TWINS = np.vstack([CHAIN[:20], CHAIN[:5], np.full((1, 200), 3.0)])
FEW = ["auto", "abb", "quic"]


def assert_optimal(Y, penalty, fit):
    level = np.full((len(Y), len(Y)), penalty.lam)
    if penalty.diagonal is not None:
        np.fill_diagonal(level, penalty.diagonal)
    for (i, j), value in ((penalty.entries or {}) | dict.fromkeys(penalty.zeros or [], np.inf)).items():
        level[i, j] = level[j, i] = value
    conditions.assert_optimal([naive.covariance(Y)], [fit], level, penalty.ridge, bool(penalty.sign))


@pytest.mark.parametrize("variant", SOLVERS)
@pytest.mark.parametrize(
    "extra", [{"ridge": 0.3}, {"sign": "positive"}, {"ridge": 0.1, "sign": "positive"}], ids=str
)
def test_every_variant(extra, variant):
    penalty = Penalty(0.2, **extra)
    assert_optimal(FACTORS, penalty, squic.fit(FACTORS, penalty, variant))


HARD = {
    "a ridge alone, with few samples": (FACTORS, Penalty(0, ridge=0.05)),
    "copies and a constant": (TWINS, Penalty(0.05, diagonal=0, ridge=0.01)),
    "a ridge that outweighs S": (CHAIN, Penalty(0.1, ridge=1e4)),
    "a ridge on unequal scales": (CHAIN * np.geomspace(0.03, 30, 60)[:, None], Penalty(0.3, ridge=0.5)),
    "tiny units": (CHAIN * 1e-8, Penalty(0.3e-16, ridge=0.5e-32)),
    "many variables alone": (CHAIN, Penalty(0.7, ridge=0.5)),
    "a sign alone, with few samples": (FACTORS, Penalty(0, sign="positive")),
    "exceptions": (FACTORS, Penalty(0.3, 0, {(0, 1): 0, (2, 3): 0.01, (5, 7): 0}, [(4, 9)], 0.2, "positive")),
}


@pytest.mark.parametrize("variant", FEW)
@pytest.mark.parametrize("case", HARD)
def test_hard_cases(case, variant):
    Y, penalty = HARD[case]
    assert_optimal(Y, penalty, squic.fit(Y, penalty, variant))


def test_a_ridge_alone_has_a_closed_form():
    values, vectors = np.linalg.eigh(naive.covariance(FACTORS))
    expected = vectors * (np.sqrt(values**2 + 4 * 0.3) - values) / 0.6 @ vectors.T
    fit = squic.fit(FACTORS, Penalty(0, ridge=0.3), tol=1e-9)
    np.testing.assert_allclose(fit.precision.toarray(), expected, atol=1e-7)


@pytest.mark.parametrize("variant", FEW)
def test_a_start_may_break_the_sign(variant):
    penalty, start = Penalty(0.2, ridge=0.1, sign="positive"), squic.fit(FACTORS, 0.2)
    assert start.partial_correlations().min() < 0
    cold, warm = (squic.fit(FACTORS, penalty, variant, start=start) for start in (None, start))
    assert_optimal(FACTORS, penalty, warm)
    assert squic.fit(FACTORS, penalty, variant, start=1e6 * cold.precision).n_iter < cold.n_iter


def test_a_sign_alone_has_no_minimum_with_copies():
    with pytest.raises(
        ValueError, match=r"variable \d and variable 2\d are perfectly correlated.*no minimum"
    ):
        squic.fit(TWINS[:-1], Penalty(0, sign="positive"))
    opposite, penalty = np.vstack([CHAIN[:10], -CHAIN[:1]]), Penalty(0, sign="positive")
    assert_optimal(opposite, penalty, squic.fit(opposite, penalty))


def test_stocks_need_no_penalty_but_the_sign():
    Y, penalty = standardised("sp500")[:120], Penalty(0, sign="positive")
    fit = squic.fit(Y, penalty)
    assert_optimal(Y, penalty, fit)
    assert 120 < len(fit.edges()) < 120 * 119 / 2 / 3


def test_they_are_saved(tmp_path):
    squic.fit(CHAIN, Penalty(0.3, ridge=0.25, sign="positive")).save(tmp_path / "fit.npz")
    loaded = squic.load(tmp_path / "fit.npz").lam
    assert (loaded.ridge, loaded.sign) == (0.25, "positive")


@pytest.mark.parametrize(
    "bad",
    [{"ridge": -1}, {"ridge": np.nan}, {"ridge": [1, 2]}, {"sign": "negative"}, {"sign": True}],
    ids=str,
)
def test_bad_values_are_refused(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        Penalty(0.1, **bad)
