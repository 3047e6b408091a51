"""The quadratic model of f that gives the Newton direction."""

from __future__ import annotations

from dataclasses import dataclass

import scipy.sparse as sp

from squic._base.pattern import Pattern
from squic._base.types import Floats


class IndefiniteModelError(ArithmeticError):
    """W was truncated so far that the model has no minimum."""


@dataclass
class Model:
    """q(D) = tr(G D) + ½ tr(W D W D) + ‖Θ + D‖_Λ − ‖Θ‖_Λ on the free set (SQUIC eq. 4).

    Its state is x = Θ + D and not D, so that an entry that reaches zero is exactly zero.
    """

    free: Pattern
    theta: Floats
    gradient: Floats
    penalty: Floats
    x: Floats

    def step_matrix(self) -> sp.csr_array:
        return self.free.matrix(self.x - self.theta)

    def first_order(self, x: Floats) -> float:
        """q without its quadratic term: the δ of Armijo's rule."""
        return self.free.total(self.gradient * (x - self.theta) + self.penalty * (abs(x) - abs(self.theta)))

    def value(self, x: Floats, slope: Floats) -> float:
        """q, given its smooth part's gradient `slope` = G + W D W at x."""
        return self.first_order(x) + self.free.total((slope - self.gradient) * (x - self.theta)) / 2
