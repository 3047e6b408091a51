"""Conjugate gradients on the model, with the signs of Θ + D fixed."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from squic._base.context import Context
from squic._base.pattern import Pattern, Symmetric
from squic._base.types import Floats
from squic._linalg.inverse.sparse import fastest_storage
from squic._solver.free_set import subgradient_size
from squic._solver.newton.model import IndefiniteModelError, Model

Product = Callable[[sp.csr_array], Floats]  # D to W D W on some pattern

_STEPS = 40
_FACES = 4
_SHORTER_STEPS = 0.25 ** np.arange(1, 6)


class _Trial(NamedTuple):
    x: Floats
    slope: Floats  # the gradient of the model's smooth part


class FaceSolver:
    """On a face of fixed signs the model is a quadratic. Θ ⊗ Θ inverts its Hessian W ⊗ W on the face that
    has no zeros, so it is a good preconditioner on any other."""

    def __init__(self, model: Model, product_on: Callable[[Pattern], Product], context: Context) -> None:
        self._model, self._product_on, self._multiply = model, product_on, product_on(model.free)
        self._theta = fastest_storage(Symmetric(model.free, model.theta).pruned().matrix(), context)
        self._kinked = model.penalty > 0

    def improve(self, tolerance: float) -> float:
        """Move `model.x` to a lower point if one is found. Returns its largest subgradient."""
        model = self._model
        best = trial = start = self._trial(model.x)
        signs = np.sign(start.x)
        minima: list[Floats] = []
        # Set the entries that changed sign to zero, and let the others make up for it on a smaller face.
        while len(minima) < _FACES and not (minima and np.array_equal(minima[-1], trial.x)):
            minima.append(self._minimise(trial, signs, tolerance))
            trial = self._trial(self._project(minima[-1], signs))
            best = min(best, trial, key=lambda trial: model.value(*trial))
        for step in _SHORTER_STEPS:
            if best is start:
                trial = self._trial(self._project(start.x + step * (minima[0] - start.x), signs))
                best = min(best, trial, key=lambda trial: model.value(*trial))
        model.x = best.x
        return float(subgradient_size(*best, model.penalty).max())

    def _minimise(self, start: _Trial, signs: Floats, tolerance: float) -> Floats:
        """Over the entries that are not held at zero, which are often few of the free set."""
        moving = (start.x != 0) | ~self._kinked | self._model.free.on_diagonal
        face, x = self._model.free.take(moving), start.x.copy()
        multiply, residual = self._product_on(face), -(start.slope + self._model.penalty * signs)[moving]
        direction, previous = np.zeros_like(residual), 1.0
        for _ in range(_STEPS):
            if abs(residual).max() <= tolerance:
                break
            preconditioned = self._theta.sandwich(face.matrix(residual), face)[0]
            current = face.total(residual * preconditioned)
            direction = preconditioned + current / previous * direction
            image = multiply(face.matrix(direction))
            curvature = face.total(direction * image)
            if not (curvature > 0 and current > 0):
                raise IndefiniteModelError
            x[moving] += current / curvature * direction
            residual, previous = residual - current / curvature * image, current
        return x

    def _project(self, x: Floats, signs: Floats) -> Floats:
        return np.where((x * signs < 0) & self._kinked, 0, x)

    def _trial(self, x: Floats) -> _Trial:
        model = self._model
        return _Trial(x, model.gradient + self._multiply(model.free.matrix(x - model.theta)))
