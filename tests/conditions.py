"""The objective and the optimality conditions of every penalty, dense, with nothing of the package's.

Arrays hold the sets along their first axis.
"""

import numpy as np


def penalty_value(x, level, ridge=0.0, between=0.0, kind=None):
    total = np.where(x == 0, 0, level) * abs(x) + ridge / 2 * x**2
    if kind is None:
        return total.sum(axis=0)
    norm = np.linalg.norm(x, axis=0) if kind == "group" else abs(np.diff(x, axis=0)).sum(axis=0)
    return total.sum(axis=0) + between * norm


def least_subgradient(x, gradient, level, ridge=0.0, capped=False, between=0.0, kind=None):
    """Found by moving each multiplier in turn to the best place that its subdifferential allows."""
    assert not (capped & (x > 0)).any()
    low, high = np.where(x > 0, level, -level), np.where(x < 0, -level, np.where(capped, np.inf, level))
    rise, length = np.diff(x, axis=0), np.linalg.norm(x, axis=0)
    own, shared, steps = np.zeros_like(x), np.zeros_like(x), np.zeros_like(rise)
    total = gradient + ridge * x
    for _ in range(10_000):
        before = total.copy()
        total = total - own
        own = np.clip(-total, low, high)
        total = total + own
        if kind == "group":
            total = total - shared
            in_ball = -total * np.minimum(1, between / np.maximum(np.linalg.norm(total, axis=0), 1e-100))
            shared = np.where(length > 0, between * x / np.maximum(length, 1e-100), in_ball)
            total = total + shared
        for k in range(len(rise) if kind == "fused" else 0):
            free = np.clip(steps[k] + (total[k] - total[k + 1]) / 2, -between, between)
            change = np.where(rise[k] == 0, free, between * np.sign(rise[k])) - steps[k]
            steps[k], total[k], total[k + 1] = steps[k] + change, total[k] - change, total[k + 1] + change
        if abs(total - before).max() <= 1e-13 * abs(gradient).max():
            return total
    raise AssertionError("the multipliers did not settle")


def assert_optimal(S, fits, level, ridge=0.0, positive=False, between=0.0, kind=None):
    """The fits minimise the joint objective, and report their residual and objective truthfully."""
    S, theta = np.array(S), np.array([fit.precision.toarray() for fit in fits])
    np.linalg.cholesky(theta)
    W, off = np.linalg.inv(theta), ~np.eye(S.shape[1], dtype=bool)
    deviation = np.sqrt(np.diagonal(W, axis1=1, axis2=2))
    least = least_subgradient(theta, S - W, level, ridge, off & positive, between * off, kind)
    residual = (abs(least) / deviation[:, :, None] / deviation[:, None, :]).max()
    logdets = np.linalg.slogdet(theta)[1]
    objective = (
        (S * theta).sum() - logdets.sum() + penalty_value(theta, level, ridge, between * off, kind).sum()
    )
    np.testing.assert_allclose(sum(fit.objective for fit in fits), objective, rtol=1e-8, atol=1e-7)
    for fit, logdet in zip(fits, logdets, strict=True):
        assert fit.converged
        assert residual <= fit.tol
        assert abs(fit.residual - residual) <= 0.25 * fit.tol
        np.testing.assert_allclose(fit.logdet, logdet, rtol=1e-8, atol=1e-7)
