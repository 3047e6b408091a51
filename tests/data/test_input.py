import re

import naive
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import squic

Y = squic.datasets.tridiagonal(12, 60)[0]
FRAME = pd.DataFrame(Y.T, columns=list("abcdefghijkl"))


def changed(array, place, value):
    array = array.copy()
    array[place] = value
    return array


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (changed(Y, (3, 7), np.nan), "NaN in variable 3, sample 7"),
        (changed(Y, (3, 0), -np.inf), "infinity in variable 3, sample 0"),
        (sp.csr_array(changed(Y, (3, 7), np.inf)), "infinity in variable 3, sample 7"),
        (FRAME.assign(c=changed(Y[2], 5, np.nan)), "NaN in variable 'c', sample 5"),
        (FRAME.assign(c=pd.array([1, None] * 30, dtype="Int64")), "NaN in variable 'c', sample 1"),
        (FRAME.assign(city="Bern"), "column 'city' is not numeric.*Bern"),
        (FRAME.assign(day=pd.Timestamp(0)), "column 'day'"),
        (np.ma.masked_greater(Y, 2), "masked"),
        (Y * 1e200, "overflows"),
        (Y[0], "two dimensions"),
        (Y[None], "two dimensions"),
        (Y[:, :1], "2 samples"),
        (Y[:0], "1 variable"),
        (Y * 1j, "real numbers"),
        ([["a", "b"], ["c", "d"]], "real numbers"),
        ([[1, 2], [3]], "rectangular"),
    ],
)
def test_bad_data(data, message):
    with pytest.raises(ValueError, match=message):
        squic.fit(data, 0.3)


@pytest.mark.parametrize(
    ("argument", "value"),
    [
        ("lam", -0.1),
        ("lam", np.nan),
        ("lam", "0.1"),
        ("lam", None),
        ("tol", 0),
        ("max_iter", 1.5),
        ("n_jobs", 0),
        ("memory_limit", "lots"),
        ("memory_limit", -5),
        ("random_state", "x"),
        ("rowvar", "rows"),
        ("start", np.eye(3)),
        ("start", -np.eye(12)),
        ("start", np.tri(12)),
    ],
)
def test_bad_argument_is_named(argument, value):
    with pytest.raises(ValueError, match=argument):
        squic.fit(Y, **{"lam": 0.3, argument: value})


def test_unknown_variant_lists_the_valid_ones():
    with pytest.raises(ValueError, match=r"aaa.*bbb.*quic.*bigquic.*auto"):
        squic.fit(Y, 0.3, "abc")


def test_no_penalty_with_few_samples():
    with pytest.raises(ValueError, match=r"penalty of 0 has no minimum.*positive lam"):
        squic.fit(Y[:, :12], 0)


@pytest.mark.parametrize("variant", ["auto", "bba"])
def test_an_empty_graph_gives_the_largest_useful_lam(variant):
    returns = 0.01 * squic.datasets.tridiagonal(400, 100)[0]
    with pytest.warns(UserWarning, match="empty") as caught:
        fit = squic.fit(returns, 0.1, variant)
    largest = float(re.search(r"data is ([\d.e-]*\d)", str(caught[0].message))[1])
    assert largest == pytest.approx(abs(np.triu(naive.covariance(returns), 1)).max(), rel=1e-3)
    assert caught[0].filename == __file__
    naive.assert_optimal(returns, 0.1, fit)


@pytest.mark.parametrize(
    ("data", "rowvar"),
    [
        (FRAME, None),
        (FRAME.T, True),
        (Y.T, False),
        (Y.tolist(), None),
        (Y.astype(">f8"), None),
        (FRAME.astype(object), None),
    ],
)
def test_orientation_and_containers(data, rowvar):
    fit = squic.fit(data, 0.3, rowvar=rowvar)
    assert abs(fit.precision - squic.fit(Y, 0.3).precision).max() < 1e-12
    assert fit.names == (list(FRAME.columns) if isinstance(data, pd.DataFrame) else None)


def test_standardize_keeps_what_scores_new_data():
    data = np.vstack([Y * np.arange(1, 13)[:, None] + 5, np.full(60, 0.1)])
    fit = squic.fit(data, 0.3, standardize=True)
    naive.assert_optimal((data - fit.mean[:, None]) / fit.scale[:, None], 0.3, fit)
    np.testing.assert_allclose(fit.scale, [*data[:12].std(axis=1), 1])


@pytest.mark.parametrize("variant", naive.SOLVERS)
def test_a_covariance_matrix(variant):
    fit = squic.fit(squic.Covariance(FRAME.cov(ddof=0), 60), 0.3, variant)
    naive.assert_optimal(Y, 0.3, fit)
    assert (fit.names, fit.n_samples) == (list(FRAME.columns), 60)


def test_a_sparse_covariance_matrix():
    S = squic.sparse_covariance(Y, 0.4)
    assert naive.residual(S.toarray(), 0.45, squic.fit(squic.Covariance(S), 0.45).precision) <= 1e-4


@pytest.mark.parametrize(
    ("S", "message"),
    [
        (Y, "square"),
        (np.tri(3), "not symmetric"),
        (np.full((2, 2), np.nan), "NaN"),
        (-np.eye(2), "not positive definite"),
    ],
)
def test_bad_covariance(S, message):
    with pytest.raises(ValueError, match=message):
        squic.Covariance(S)


@pytest.mark.parametrize("variant", naive.EXACT)
def test_an_indefinite_covariance(variant):
    S = np.array([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]])
    with pytest.raises(ValueError, match="not positive definite"):
        squic.fit(squic.Covariance(S), 0.05, variant)
    assert naive.residual(S, 0.4, squic.fit(squic.Covariance(S), 0.4, variant).precision) <= 1e-4


@pytest.mark.parametrize("variant", naive.EXACT)
def test_a_singular_covariance_without_a_penalty(variant):
    with pytest.raises(ValueError, match="not positive definite"):
        squic.fit(squic.Covariance(naive.covariance(Y[:6, :4])), 0, variant)


def test_a_covariance_passed_as_data():
    with pytest.warns(UserWarning, match=r"squic\.Covariance"):
        squic.fit(naive.covariance(Y), 0.01)
