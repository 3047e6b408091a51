import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components

import squic
from squic import Penalty
from squic._penalty.penalty import resolve_penalty

EVERY_VARIANT = [*squic.VARIANTS, "quic", "bigquic", "auto"]
NAMES = list("abcd")
seeded = settings(derandomize=True, deadline=None, max_examples=40, database=None)


def as_matrix(lam, p=4, names=NAMES):
    rows, columns = np.indices((p, p)).reshape(2, -1)
    weights = resolve_penalty(lam, p, names)[1]
    return weights.at(np.minimum(rows, columns), np.maximum(rows, columns)).reshape(p, p)


def samples(p, n, rng):
    mixing = np.eye(p) + rng.normal(0, 0.6, (p, p)) * (rng.random((p, p)) < 1.5 / p)
    return mixing @ rng.standard_normal((p, n))


def assert_optimal(fit, Y, penalty):
    theta, S = fit.precision.toarray(), np.cov(Y, bias=True)
    W, forced = np.linalg.inv(theta), np.isinf(penalty)
    gradient, finite = S - W, np.where(forced, 0, penalty)
    violation = np.where(theta == 0, abs(gradient) - penalty, abs(gradient + finite * np.sign(theta)))
    assert np.linalg.eigvalsh(theta)[0] > 0
    assert not theta[forced].any()
    assert (violation / np.sqrt(np.outer(W.diagonal(), W.diagonal()))).max() <= 1.01 * fit.tol
    objective = (S * theta + finite * abs(theta)).sum() - np.linalg.slogdet(theta)[1]
    assert fit.objective == pytest.approx(objective, abs=1e-7)


@seeded
@given(st.integers(2, 25), st.integers(8, 60), st.sampled_from(EVERY_VARIANT), st.integers(0, 2**31))
def test_a_matrix_penalty_meets_the_optimality_conditions(p, n, variant, seed):
    rng = np.random.default_rng(seed)
    Y, penalty = samples(p, n, rng), rng.uniform(0.05, 0.8, (p, p))
    penalty[rng.random((p, p)) < rng.choice([0, 0.2, 0.7])] = np.inf
    penalty = np.triu(penalty, 1) + np.triu(penalty, 1).T + np.diag(rng.choice([0, 0.3], p))
    assert_optimal(fit_quietly(Y, penalty, variant), Y, penalty)


@seeded
@given(st.integers(4, 25), st.floats(0.1, 1.5), st.sampled_from(EVERY_VARIANT), st.integers(0, 2**31))
def test_entries_and_forced_zeros_meet_the_optimality_conditions(p, lam, variant, seed):
    rng = np.random.default_rng(seed)
    Y, diagonal = samples(p, 40, rng), rng.choice([0, 0.2], p)
    pairs = [tuple(rng.permutation(pair).tolist()) for pair in rng.permutation(np.argwhere(np.tri(p, k=-1)))]
    entries, zeros = {pair: lam * rng.choice([0, 0.1, 3]) for pair in pairs[:p]}, pairs[p - 1 : 2 * p]
    penalty = np.full((p, p), lam)
    for (i, j), value in (entries | dict.fromkeys(zeros, np.inf)).items():
        penalty[i, j] = penalty[j, i] = value
    np.fill_diagonal(penalty, diagonal)
    assert_optimal(fit_quietly(Y, Penalty(lam, diagonal, entries, zeros), variant), Y, penalty)


def fit_quietly(Y, lam, variant):
    return squic.path(Y, [lam], variant, tol=1e-6)[0]  # `fit` would remark on an empty graph


@pytest.mark.parametrize("variant", ["auto", "aaa", "bbb"])
def test_components_follow_the_penalty_entry_by_entry(variant):
    Y, _ = squic.datasets.tridiagonal(300, 200)
    lam = Penalty(0.6, entries={(0, 299): 0.0, (50, 200): 1e-4, (20, 21): 5.0}, zeros=[(100, 101)])
    penalty, fit = as_matrix(lam, 300, None), squic.fit(Y, lam, variant)
    expected = connected_components(abs(np.cov(Y, bias=True)) > penalty)[1]
    assert np.array_equal(connected_components(fit.precision)[1], expected)
    assert fit.precision[0, 299] != 0
    assert_optimal(fit, Y, penalty)


def test_a_forced_zero_holds_against_a_start_that_has_the_edge():
    Y, _ = squic.datasets.tridiagonal(12, 200)
    start, lam = squic.fit(Y, 0.1), Penalty(0.1, zeros=[(3, 4)])
    assert start.precision[3, 4] != 0
    assert_optimal(squic.fit(Y, lam, start=start), Y, as_matrix(lam, 12, None))


def test_a_constant_variable_with_a_free_diagonal_is_named():
    table = pd.DataFrame(samples(4, 30, np.random.default_rng(0)).T, columns=NAMES).assign(c=0.1)
    with pytest.raises(ValueError, match="'c' is constant"):
        squic.fit(table, Penalty(0.1, diagonal=0))
    assert squic.fit(table, Penalty(0.01, diagonal=[0, 0, 0.5, 0])).precision[2, 2] == pytest.approx(2)


@pytest.mark.parametrize(
    "entries",
    [
        {("b", "a"): 0, (2, "d"): 2, ("c", "c"): 0.25},
        sp.coo_array(([0, 2, 0.25], ([0, 2, 2], [1, 3, 2])), shape=(4, 4)),
        sp.csr_matrix(([0, 0, 2, 2, 0.25], ([0, 1, 2, 3, 2], [1, 0, 3, 2, 2])), shape=(4, 4)),
        sp.coo_array(([0, 1, 1, 0.25], ([0, 2, 2, 2], [1, 3, 3, 2])), shape=(4, 4)),
    ],
)
@pytest.mark.parametrize("zeros", [[("d", "a")], np.array([[0, 3], [3, 0]]), pd.DataFrame([["a", "d"]])])
def test_every_spelling_gives_the_same_matrix(entries, zeros):
    expected = [[0.1, 0, 0.5, np.inf], [0, 0.1, 0.5, 0.5], [0.5, 0.5, 0.25, 2], [np.inf, 0.5, 2, 0.1]]
    assert np.array_equal(as_matrix(Penalty(0.5, 0.1, entries, zeros)), expected)


def test_a_labelled_matrix_is_read_by_name():
    matrix = np.add.outer(np.arange(4.0), np.arange(4.0))
    table, shuffled = pd.DataFrame(matrix, NAMES, NAMES), list("cadb")
    for lam in (
        table.loc[shuffled, shuffled],
        table.loc[shuffled, :],
        table.loc[shuffled, shuffled].reset_index(drop=True),
        pd.DataFrame(matrix),
    ):
        assert np.array_equal(as_matrix(lam), matrix)
    with pytest.raises(ValueError, match="labels of lam"):
        as_matrix(table, names=list("abcx"))


def test_integer_names_are_not_mistaken_for_positions():
    assert np.isinf(as_matrix(Penalty(1, zeros=[(1, 2)]), names=[0, 1, 2, 3])[1, 2])
    for pair in [(1, 2), (4, 0)]:
        with pytest.raises(ValueError, match="turn the names into text"):
            as_matrix(Penalty(1, zeros=[pair]), names=[1, 2, 3, 4])


def test_a_penalty_keeps_copies():
    diagonal, entries, zeros = np.ones(4), sp.coo_array(([2.0], ([0], [1])), shape=(4, 4)), [(2, 3)]
    lam = Penalty(0.5, diagonal, entries, zeros)
    before = as_matrix(lam)
    diagonal[:], entries.data[:], entries.row[:], zeros[:] = 7, 7, 3, []
    assert np.array_equal(as_matrix(lam), before)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"lam": -1}, "lam must be finite"),
        ({"diagonal": [1, 2]}, "4 numbers"),
        ({"diagonal": [1, 1, np.nan, 1]}, "NaN"),
        ({"entries": {(1, 1): np.inf}}, "diagonal must be finite"),
        ({"entries": np.ones((4, 4))}, "sparse matrix or a dict"),
        ({"entries": sp.eye_array(3)}, "4 x 4"),
        ({"entries": {(0, 1): -1}}, "negative"),
        ({"entries": {(0, 1): [1, 2]}}, "one number"),
        ({"entries": {(0, 1): 1, (1, 0): 2}}, "two values"),
        ({"zeros": [("a", "x")]}, "'x', but no variables"),
        ({"zeros": [(0, 4)]}, "position 4"),
        ({"zeros": [(0, -1)]}, "position -1"),
        ({"zeros": [("b", 1)]}, "itself"),
        ({"zeros": (0, 1)}, "pairs"),
        ({"zeros": ["ab"]}, "pairs"),
        ({"zeros": [([0], [1])]}, "pairs"),
        ({"zeros": ~np.eye(2, dtype=bool)}, "pairs"),
        ({"zeros": sp.eye_array(4, format="csr")}, "pairs"),
    ],
)
def test_a_bad_penalty_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        as_matrix(Penalty(**{"lam": 1} | arguments))


@pytest.mark.parametrize(
    ("lam", "message"),
    [
        (None, "must be a number"),
        (np.ones(4), "4 x 4"),
        (np.tri(4), "symmetric"),
        (-np.ones((4, 4)), "negative"),
        (np.ones((4, 4)) * 1j, "real numbers"),
        (np.full((4, 4), np.inf), "diagonal must be finite"),
        (sp.eye_array(4), "entries=matrix"),
    ],
)
def test_a_bad_matrix_is_refused(lam, message):
    with pytest.raises(ValueError, match=message):
        as_matrix(lam)
