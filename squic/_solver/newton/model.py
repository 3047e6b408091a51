"""The quadratic model of f that gives the Newton direction."""

from __future__ import annotations

from dataclasses import dataclass

import scipy.sparse as sp

from squic._base.pattern import Pattern
from squic._base.types import Floats
from squic._penalty.term import Term
from squic._solver.newton._sweep import Sweep


class IndefiniteModelError(ArithmeticError):
    """W was truncated so far that the model has no minimum."""


@dataclass
class Model:
    """q(D) = tr(G D) + ½ tr(W D W D) + h(Θ + D) − h(Θ) on the free set, for the penalty h (SQUIC eq. 4).

    Its state is x = Θ + D and not D, so that an entry that reaches zero is exactly zero.
    """

    free: Pattern
    theta: Floats
    gradient: Floats
    penalty: Term
    x: Floats

    def step_matrix(self) -> sp.csr_array:
        return self.free.matrix(self.x - self.theta)

    def sweep(self, step: sp.csr_array) -> Sweep:
        """Coordinate descent, which keeps `step` equal to `step_matrix()`."""
        free, full = self.free, self.free.mirrored
        places = free.indptr, free.columns, full.above, full.below
        return Sweep(*places, self.gradient, self.x, step.data, self.penalty.compiled)

    def first_order(self, x: Floats) -> float:
        """q without its quadratic term: the δ of Armijo's rule."""
        return self.free.total(self.gradient * (x - self.theta) + self.penalty.change(self.theta, x))

    def value(self, x: Floats, slope: Floats) -> float:
        """q, given its smooth part's gradient `slope` = G + W D W at x."""
        return self.first_order(x) + self.free.total((slope - self.gradient) * (x - self.theta)) / 2
