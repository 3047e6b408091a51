"""All that a solver asks of a penalty."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from squic._base.types import Floats, Indices, Mask
from squic._penalty._compiled import CompiledTerm


class Term(ABC):
    """The penalty h on the entries of one pattern.

    Every array holds a value for each entry, and `gradient` is that of the smooth part of the objective.
    A term may couple several `sets`. Its pattern then lists the same pairs for each, set after set.
    """

    sets = 1
    level: Floats  # Λ, the weights of its ℓ1 norm

    def value(self, x: Floats) -> Floats:
        """Shares that add up to h(x)."""
        return self.change(np.zeros_like(x), x)

    @abstractmethod
    def change(self, old: Floats, new: Floats) -> Floats:
        """Shares of h(new) − h(old), which keep their digits however near the two are."""

    def minimum(self, x: Floats, gradient: Floats, curvature: Floats) -> Floats:
        """The proximal step: the y that minimises h(y) + Σ gradient (y − x) + curvature / 2 (y − x)²."""
        return self.compiled.minimum(x, gradient, curvature)

    def distance(self, x: Floats, gradient: Floats) -> Floats:
        """From optimality: the sizes of the entries of the minimum-norm subgradient (SQUIC eq. 10)."""
        return self.compiled.distance(x, gradient)

    @abstractmethod
    def excess(self, gradient: Floats, slack: Floats | float = 0.0) -> Floats:
        """Positive where a pair cannot stay at zero, if its gradient may be wrong by `slack`."""

    @property
    @abstractmethod
    def kinked(self) -> Mask:
        """Where h is not smooth at zero."""

    @abstractmethod
    def face(self, x: Floats) -> Face:
        """Needs a term without the pairs that are held at zero."""

    def whole(self, chosen: Mask) -> Mask:
        """The chosen entries, and those that they are coupled with."""
        return chosen

    @abstractmethod
    def __getitem__(self, selection: Mask | Indices) -> Term:
        """On some entries, which must be `whole`."""

    @cached_property
    def compiled(self) -> CompiledTerm:
        return self._compile()

    @abstractmethod
    def _compile(self) -> CompiledTerm: ...


class Face(ABC):
    """The points around an x that have its signs, zeros and ties. There h is smooth."""

    slope: Floats  # the gradient of h at x

    @abstractmethod
    def bend(self, direction: Floats) -> Floats:
        """The Hessian of h at x, times `direction`."""

    @abstractmethod
    def damp(self, direction: Floats, flexibility: Floats) -> Floats:
        """(I + flexibility · Hessian)^(-1/2) times `direction`: half of a preconditioner's correction."""

    def along(self, direction: Floats) -> Floats:
        """The part of `direction` that keeps the zeros and ties."""
        return direction

    @abstractmethod
    def confine(self, x: Floats) -> Floats:
        """`x`, stopped at each kink that it has passed."""
