"""The penalty that treats each entry alone. `_entry.pxd` is its twin for the kernels."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from squic._base.types import Floats, Indices, Mask
from squic._penalty._compiled import CompiledTerm
from squic._penalty.term import Face, Term


@dataclass
class Separable(Term):
    """Σ level · |x| + ridge / 2 · x², for x <= ceiling. A ceiling is 0 or infinite."""

    level: Floats
    ridge: Floats | None = None
    ceiling: Floats | None = None

    def change(self, old: Floats, new: Floats) -> Floats:
        change = self.level * (abs(new) - abs(old))
        return change if self.ridge is None else change + self.ridge / 2 * (new - old) * (new + old)

    def excess(self, gradient: Floats, slack: Floats | float = 0.0) -> Floats:
        pull = abs(gradient) if self.ceiling is None else np.where(self.ceiling, abs(gradient), gradient)
        return pull + slack - self.level

    @property
    def kinked(self) -> Mask:
        return self.level > 0 if self.ceiling is None else (self.level > 0) | (self.ceiling == 0)

    def face(self, x: Floats) -> Orthant:
        return Orthant(self, x)

    def __getitem__(self, selection: Mask | Indices) -> Separable:
        ridge, ceiling = (None if part is None else part[selection] for part in (self.ridge, self.ceiling))
        return Separable(self.level[selection], ridge, ceiling)

    def _compile(self) -> CompiledTerm:
        return CompiledTerm(self.level, self.ridge, self.ceiling)


class Orthant(Face):
    def __init__(self, term: Separable, x: Floats) -> None:
        self._signs, self._ridge = np.sign(x) * term.kinked, 0.0 if term.ridge is None else term.ridge
        self.slope = term.level * self._signs + self._ridge * x

    def bend(self, direction: Floats) -> Floats:
        return self._ridge * direction

    def damp(self, direction: Floats, flexibility: Floats) -> Floats:
        return direction / np.sqrt(1 + flexibility * self._ridge) if np.ndim(self._ridge) else direction

    def confine(self, x: Floats) -> Floats:
        return np.where(x * self._signs < 0, 0, x)
