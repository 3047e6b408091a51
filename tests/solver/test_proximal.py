"""The Newton direction from products with the Hessian, where the columns of W do not fit."""

import numpy as np
import pytest
from naive import random_definite

from squic._base.pattern import Symmetric
from squic._linalg.factor.supernodal import supernodal_factorizer
from squic._linalg.inverse.columns import FactoredColumns
from squic._penalty.separable import Separable
from squic._solver.newton.model import Model
from squic._solver.newton.proximal import ProximalSweeps

THETA, MATRIX = random_definite(300, 0.003, margin=1)


def columns_in(memory, context):
    factor = supernodal_factorizer(THETA.pattern, context)(THETA.values, 0.0)
    return FactoredColumns(factor, context.within(memory))


def test_sweeps_lower_the_model_to_its_minimum(context):
    free = Symmetric.from_matrix(
        abs(THETA.matrix()) + abs(random_definite(300, 0.002, 1)[0].matrix())
    ).pattern
    theta, W = THETA.on(free), np.linalg.inv(MATRIX)
    gradient, lam = 0.02 * np.random.default_rng(0).standard_normal(len(free)), np.full(len(free), 0.01)
    model = Model(free, theta, gradient, Separable(lam), theta.copy())
    sweeps = ProximalSweeps(model, columns_in(1_200_000, context).hessian(Symmetric(free, theta)))
    values = [0.0]
    while len(values) < 300 and sweeps.sweep() > 1e-7:
        slope = gradient + (W @ model.step_matrix() @ W)[free.rows, free.columns]
        values.append(model.value(model.x, slope))
    assert (np.diff(values) < 1e-14).all()
    moving = model.x != 0
    np.testing.assert_allclose(slope[moving], -(lam * np.sign(model.x))[moving], atol=1e-5)
    assert not moving.all() and (abs(slope[~moving]) < 0.01 + 1e-5).all()


@pytest.mark.parametrize(("memory", "density"), [(10**8, 0.0), (1_200_000, 0.3)])
def test_columns_serve_where_they_all_fit_or_the_free_set_fills_in(memory, density, context):
    free = Symmetric.from_matrix(abs(THETA.matrix()) + abs(random_definite(300, density)[0].matrix())).pattern
    assert columns_in(memory, context).hessian(Symmetric(free, THETA.on(free))) is None
