"""Plain dense versions of what the package computes, and problems to try them on."""

import numpy as np
import scipy.sparse as sp

import squic
from squic._base.pattern import Symmetric

SOLVERS = (*squic.VARIANTS, "quic", "bigquic", "auto")
EXACT = tuple(name for name in SOLVERS if name == "bigquic" or not name.startswith("b"))


def covariance(Y):
    return np.atleast_2d(np.cov(np.asarray(Y, dtype=float), bias=True))


def subgradient(S, penalty, theta):
    """The sizes of the minimum-norm subgradient, and W."""
    theta = theta.toarray() if sp.issparse(theta) else theta
    unit = 1 / np.sqrt(theta.diagonal())
    scaled = theta * np.outer(unit, unit)
    np.linalg.cholesky(scaled)
    W = np.linalg.inv(scaled) * np.outer(unit, unit)
    shrunk = np.maximum(abs(S - W) - penalty, 0)
    return np.where(theta == 0, shrunk, abs(S - W + np.copysign(penalty, theta))), W


def residual(S, penalty, theta):
    sizes, W = subgradient(S, penalty, theta)
    return (sizes / np.sqrt(np.outer(W.diagonal(), W.diagonal()))).max()


def objective(S, lam, theta):
    theta = theta.toarray()
    return -np.linalg.slogdet(theta)[1] + np.vdot(S, theta) + lam * abs(theta).sum()


def assert_optimal(Y, lam, fit):
    """The fit is the optimum, and says so truthfully."""
    S = covariance(Y)
    assert fit.converged
    assert abs(fit.precision - fit.precision.T).max() == 0
    assert subgradient(S, lam, fit.precision)[0].max() <= 2e-3 * lam
    assert residual(S, lam, fit.precision) <= fit.tol
    assert abs(residual(S, lam, fit.precision) - fit.residual) <= 0.25 * fit.tol
    np.testing.assert_allclose(fit.objective, objective(S, lam, fit.precision), rtol=1e-8, atol=1e-7)


def factor_model(p, n, seed=0, strength=1.0):
    """Standardised data with three common factors: one giant component, and a dense W."""
    rng = np.random.default_rng(seed)
    Y = rng.standard_normal((p, n)) + strength * rng.random((p, 3)) ** 2 @ rng.standard_normal((3, n))
    return Y / Y.std(axis=1, keepdims=True)


def random_definite(p, density, seed=0, margin=0.3):
    """A sparse positive definite matrix that is not diagonally dominant, as a `Symmetric` and dense."""
    rng = np.random.default_rng(seed)
    upper = np.triu(rng.standard_normal((p, p)) * (rng.random((p, p)) < density), 1)
    matrix = upper + upper.T
    matrix += (margin - np.linalg.eigvalsh(matrix)[0]) * np.eye(p)
    return Symmetric.from_matrix(sp.csr_array(matrix)), matrix
