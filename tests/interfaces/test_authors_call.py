import time

import numpy as np
import pytest
import scipy.sparse as sp

import squic
from squic._covariance.sources.samples import Samples
from squic._linalg.factor import _ldl
from squic._linalg.inverse.base import ApproximateInverse
from squic._solver.newton.face import FaceSolver

Y, _ = squic.datasets.tridiagonal(40, 100)
S = np.cov(Y, bias=True)


def test_the_six_results(capsys):
    results = squic.run(Y, 0.3)
    X, W, times, objective, logdet, trace = results
    assert type(results) is list
    assert type(X) is type(W) is sp.csr_matrix
    theta = X.toarray()
    assert np.allclose(theta, squic.fit(Y, 0.3, tol=1e-8).precision.toarray(), atol=2e-3)
    assert np.allclose(W.toarray(), np.linalg.inv(theta), atol=2e-4)
    assert logdet == pytest.approx(np.linalg.slogdet(theta)[1])
    assert trace == pytest.approx((S * theta).sum())
    assert objective[-1] == pytest.approx(trace - logdet + 0.3 * abs(theta).sum())
    assert len(objective) > 1
    assert (np.diff(objective) <= 0).all()
    total, covariance, _, *stages = times
    assert len(stages) == 3
    assert min(times) > 0
    assert covariance + sum(stages) <= total
    assert capsys.readouterr().out.count("objective") == len(objective)


@pytest.mark.parametrize(
    ("owner", "name", "grown"),
    [
        (Samples, "tiles", ["total", "covariance"]),
        (_ldl, "eliminate", ["total", "newton", "factor"]),
        (ApproximateInverse, "refine", ["total", "newton", "inverse"]),
        (FaceSolver, "__init__", ["total", "newton", "descent"]),
    ],
)
def test_each_time_is_that_of_its_stage(owner, name, grown, monkeypatch):
    """A clock that stands still, but for an hour in each call of one stage."""
    hours, original = [], getattr(owner, name)
    monkeypatch.setenv("SQUIC_CHOLMOD", "0")
    monkeypatch.setattr(time, "perf_counter", lambda: 3600.0 * len(hours))
    monkeypatch.setattr(owner, name, lambda *arguments: hours.append(1) or original(*arguments))
    times = squic.run(Y, 0.1, tol=1e-8, verbose=0)[2]
    assert times[0] == 3600 * len(hours) > 0
    stages = ["total", "covariance", "newton", "factor", "inverse", "descent"]
    assert [stage for stage, seconds in zip(stages, times, strict=True) if seconds > times[0] / 2] == grown


def test_verbose_zero_is_silent(capsys):
    squic.run(Y, 0.3, verbose=0)
    assert capsys.readouterr() == ("", "")


def test_a_larger_tol_inv_drops_more():
    coarse, fine = (squic.run(Y, 0.3, 100, 1e-3, tol_inv, 0)[1] for tol_inv in (1e-2, 1e-6))
    assert coarse.nnz < fine.nnz


@pytest.mark.parametrize("form", [sp.csr_matrix, sp.lil_matrix, sp.triu, np.array])
def test_m_replaces_l_where_it_is_not_zero(form):
    M = np.zeros((40, 40))
    M[0, 30] = M[30, 0] = 1e-3
    M[4, 5] = M[5, 4] = M[7, 7] = 2
    X, *_, trace = squic.run(Y, 0.3, tol=1e-7, M=form(M))
    expected = squic.fit(Y, np.where(M != 0, M, 0.3), tol=1e-7).precision.toarray()
    assert np.allclose(X.toarray(), expected, atol=1e-5)
    assert X[0, 30] != 0 == X[4, 5]
    assert trace == pytest.approx((S * X.toarray()).sum())


def test_a_stored_zero_in_m_means_l():
    M = sp.csr_matrix(([0.0], ([0], [30])), shape=(40, 40))
    assert (squic.run(Y, 0.3, M=M)[0] != squic.run(Y, 0.3)[0]).nnz == 0
    assert M.nnz == 1


def test_no_iterations_give_the_thresholded_covariance():
    _, W, _, objective, _, _ = squic.run(Y, 0.5, max_iter=0)
    assert np.allclose(W.toarray(), S * ((abs(S) > 0.5) | np.eye(40, dtype=bool)), rtol=1e-12, atol=0)
    assert len(objective) == 0


def test_a_start_saves_iterations():
    X, W, _, cold, *_ = squic.run(Y, 0.3, tol=1e-6)
    warm = squic.run(Y, 0.3, X0=X, W0=W)[3]
    assert warm == pytest.approx([cold[-1]])


def test_stopping_early_warns():
    with pytest.warns(squic.ConvergenceWarning):
        assert len(squic.run(Y, 0.1, max_iter=2, tol=1e-9)[3]) == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"Y": Y[:2]}, "at least 3 variables"),
        ({"Y": Y[:, :1]}, "2 samples"),
        ({"l": 0}, "l must be finite and positive"),
        ({"l": -1}, "l must be finite and positive"),
        ({"max_iter": -1}, "max_iter"),
        ({"tol_inv": 0}, "tol_inv"),
        ({"M": sp.eye(3)}, "M must be 40 x 40"),
        ({"M": -sp.eye(40)}, "M is not a matrix of penalties.*negative"),
        ({"X0": np.eye(3)}, "X0 must be 40 x 40"),
        ({"W0": np.eye(3)}, "W0 must be 40 x 40"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        squic.run(**{"Y": Y, "l": 0.3} | arguments)
