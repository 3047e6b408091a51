"""Proximal gradient steps on the model, which need no entry of W outside the free set.

They stand in for coordinate descent where W's columns do not fit in memory, and a product with the Hessian
costs far less than solving for them again.
"""

from __future__ import annotations

from collections.abc import Callable

import scipy.sparse as sp

from squic._base.pattern import Pattern
from squic._base.types import Floats
from squic._linalg.inverse.implicit import Hessian
from squic._solver.newton.model import Model

_STEPS = 2  # in a sweep. They find the signs, and conjugate gradients do the rest faster
_SHORTENINGS = 30


class ProximalSweeps:
    def __init__(self, model: Model, hessian: Hessian) -> None:
        free = model.free
        self._model, self._hessian, self._multiply = model, hessian, hessian.on(free)
        variance = hessian.inverse_on(free.take(free.on_diagonal))
        self._metric = variance[free.rows] * variance[free.columns]
        self._stiffness = 1.0  # the Hessian over the metric, along the last step

    def sweep(self) -> float:
        """Lower the model from `model.x`. Returns the largest subgradient before the last step."""
        model, total = self._model, self._model.free.total
        slope = model.gradient + (self._multiply(step) if (step := model.x - model.theta).any() else 0)
        for _ in range(_STEPS):
            violation = float(model.penalty.distance(model.x, slope).max())
            for _ in range(_SHORTENINGS):
                assumed = self._stiffness
                x = model.penalty.minimum(model.x, slope, assumed * self._metric)
                move = x - model.x
                if not (size := total(self._metric * move * move)) > 0:
                    return violation
                image = self._multiply(move)
                # Barzilai and Borwein's estimate. The model falls if it is under twice what was assumed.
                self._stiffness = total(move * image) / size
                if self._stiffness < 1.9 * assumed:
                    model.x, slope = x, slope + image
                    break
        return violation

    def product_on(self, pattern: Pattern) -> Callable[[sp.csr_array], Floats]:
        multiply = self._hessian.on(pattern)
        return lambda step: multiply(step.data[pattern.mirrored.above])
