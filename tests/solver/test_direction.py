import sys

import numpy as np
import pytest
import scipy.sparse as sp
from naive import random_definite

from squic._base.pattern import Symmetric
from squic._linalg.inverse.columns import ColumnMatrix, Columns
from squic._linalg.inverse.dense import DenseMatrix
from squic._linalg.inverse.sparse import SparseMatrix
from squic._penalty.separable import Separable
from squic._solver.free_set import Point
from squic._solver.newton.blocks import make_blocks
from squic._solver.newton.direction import newton_direction, sweeper
from squic._solver.newton.model import IndefiniteModelError, Model

P = 150
STORAGES = {
    "dense": DenseMatrix,
    "sparse": lambda W, context: SparseMatrix(sp.csr_array(W), context),
    "columns": lambda W, context: ColumnMatrix(
        lambda columns, _: Columns(W[columns], 0.0), P, 0.0, context.within(300_000)
    ),
}


@pytest.fixture
def problem():
    theta, matrix = random_definite(P, 0.02, margin=0.5)
    free = Symmetric.from_matrix(abs(theta.matrix()) + abs(random_definite(P, 0.03, 1)[0].matrix())).pattern
    gradient, W = 0.02 * np.random.default_rng(0).standard_normal(len(free)), np.linalg.inv(matrix)
    return Point(free, theta.on(free), gradient, Separable(np.full(len(free), 0.01)), gradient, 0.1, 0, 0), (
        W + W.T
    ) / 2


@pytest.mark.parametrize("storage", ["dense", "sparse"])
def test_a_sweep_is_the_papers_update(storage, problem, context):
    point, W = problem
    model = Model(point.free, point.theta, point.gradient, point.penalty, point.theta.copy())
    sweep, D = sweeper(model, STORAGES[storage](W, context), context), np.zeros((P, P))
    for _ in range(2):
        sweep()
        for k, (i, j) in enumerate(zip(point.free.rows, point.free.columns, strict=True)):
            a = W[i, i] ** 2 if i == j else W[i, j] ** 2 + W[i, i] * W[j, j]
            z = point.theta[k] + D[i, j] - (point.gradient[k] + W[i] @ D @ W[j]) / a
            D[i, j] = D[j, i] = np.sign(z) * max(abs(z) - 0.01 / a, 0) - point.theta[k]
    np.testing.assert_allclose(model.step_matrix().toarray(), D, atol=1e-10)


@pytest.mark.parametrize("storage", STORAGES)
def test_the_direction_minimises_the_model(storage, problem, context):
    point, W = problem
    model = newton_direction(point, STORAGES[storage](W, context), 1e-8, 200, context)
    slope = point.gradient + (W @ model.step_matrix() @ W)[point.free.rows, point.free.columns]
    assert point.penalty.distance(model.x, slope).max() < 5e-8
    assert 0 < (model.x == 0).sum() < len(model.x)


def test_an_indefinite_inverse_is_noticed(problem, context):
    point, _ = problem
    W = np.eye(P) + 2 * (random_definite(P, 0.05)[1] != 0) * (1 - np.eye(P))
    with pytest.raises(IndefiniteModelError):
        newton_direction(point, DenseMatrix(W, context), 1e-8, 200, context)


@pytest.mark.parametrize("metis", [True, False])
def test_blocks_hold_each_entry_once_with_few_boundary_nodes(metis, monkeypatch):
    if not metis:
        monkeypatch.setitem(sys.modules, "pymetis", None)
    path, shuffle = (
        sp.diags_array([1.0, 1, 1], offsets=[-1, 0, 1], shape=(40, 40)),
        np.random.default_rng(0).permutation(1600),
    )
    free = Symmetric.from_matrix(sp.csr_array(sp.kronsum(path, path))[shuffle][:, shuffle]).pattern
    blocks = list(make_blocks(free, 400))
    np.testing.assert_array_equal(
        np.sort(np.concatenate([block.entries for block in blocks])), np.arange(len(free))
    )
    for variables, pattern, entries in blocks:
        assert len(variables) <= 400
        ends = np.sort([variables[pattern.rows], variables[pattern.columns]], axis=0)
        np.testing.assert_array_equal(ends, [free.rows[entries], free.columns[entries]])
    assert sum(len(block.variables) for block in blocks) < 1.2 * 1600
