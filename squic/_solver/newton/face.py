"""Conjugate gradients on the model, with the signs, zeros and ties of Θ + D fixed."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from squic._base.context import Context
from squic._base.pattern import Pattern, Symmetric
from squic._base.types import Floats
from squic._linalg.inverse.sparse import fastest_storage
from squic._penalty.term import Face
from squic._solver.newton.model import IndefiniteModelError, Model

Product = Callable[[sp.csr_array], Floats]  # D to W D W on some pattern

_STEPS = 40  # on one face
_FACES = 4  # tried in turn, before coordinate descent takes over again
_SHORTER_STEPS = 0.25 ** np.arange(1, 6)


class _Trial(NamedTuple):
    x: Floats
    slope: Floats  # the gradient of the model's smooth part


class FaceSolver:
    """On a face the penalty is smooth, and the model as good as a quadratic. Θ ⊗ Θ inverts its Hessian
    W ⊗ W on the face that has no zeros, so it is a good preconditioner on any other."""

    def __init__(self, model: Model, product_on: Callable[[Pattern], Product], context: Context) -> None:
        self._model, self._product_on, self._multiply = model, product_on, product_on(model.free)
        self._theta = fastest_storage(Symmetric(model.free, model.theta).pruned().matrix(), context)
        self._diagonal = model.theta[model.free.on_diagonal]

    def improve(self, tolerance: float) -> float:
        """Move `model.x` to a lower point if one is found. Returns its largest subgradient."""
        model = self._model
        best = trial = start = self._trial(model.x)
        first_step = None
        # Stop the entries that passed a kink there, and let the others make up for it on a smaller face.
        for _ in range(_FACES):
            step, confine = self._minimise(trial, tolerance)
            first_step = first_step or (step, confine)
            reached, trial = trial.x + step, self._trial(confine(trial.x + step))
            best = min(best, trial, key=lambda trial: model.value(*trial))
            if np.array_equal(reached, trial.x):
                break
        assert first_step
        step, confine = first_step
        for length in _SHORTER_STEPS:
            if best is start:
                trial = self._trial(confine(start.x + length * step))
                best = min(best, trial, key=lambda trial: model.value(*trial))
        model.x = best.x
        return float(model.penalty.distance(*best).max())

    def _minimise(self, start: _Trial, tolerance: float) -> tuple[Floats, Callable[[Floats], Floats]]:
        """The step to the minimum on the face of `start`, and the function that keeps a point on that face.

        Only the entries that are not held at zero take part, which are often few of the free set.
        """
        free, penalty = self._model.free, self._model.penalty
        moving = np.flatnonzero(penalty.whole((start.x != 0) | ~penalty.kinked | free.on_diagonal))
        face = penalty[moving].face(start.x[moving])
        step = np.zeros(len(free))
        step[moving] = self._conjugate_gradients(free.take(moving), face, start.slope[moving], tolerance)

        def confine(x: Floats) -> Floats:
            x[moving] = face.confine(x[moving])
            return x

        return step, confine

    def _conjugate_gradients(self, pattern: Pattern, face: Face, slope: Floats, tolerance: float) -> Floats:
        """What `_STEPS` leave undone shows in the subgradient that `improve` returns."""
        multiply, residual = self._product_on(pattern), -face.along(slope + face.slope)
        flexibility = self._diagonal[pattern.rows] * self._diagonal[pattern.columns]
        step, direction, previous = np.zeros_like(residual), np.zeros_like(residual), 1.0
        for _ in range(_STEPS):
            if abs(residual).max() <= tolerance:
                break
            preconditioned = self._theta.sandwich(pattern.matrix(face.damp(residual, flexibility)), pattern)[
                0
            ]
            preconditioned = face.along(face.damp(preconditioned, flexibility))
            current = pattern.total(residual * preconditioned)
            direction = preconditioned + current / previous * direction
            image = face.along(multiply(pattern.matrix(direction)) + face.bend(direction))
            curvature = pattern.total(direction * image)
            if not (curvature > 0 and current > 0):
                raise IndefiniteModelError
            step += current / curvature * direction
            residual, previous = residual - current / curvature * image, current
        return step

    def _trial(self, x: Floats) -> _Trial:
        model = self._model
        return _Trial(x, model.gradient + self._multiply(model.free.matrix(x - model.theta)))
