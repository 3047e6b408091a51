"""The two stages that tell one variant of the Newton loop from another."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import scipy.sparse as sp

from squic._base.context import Context
from squic._base.pattern import Pattern
from squic._linalg.factor.base import Factor, Factorizer
from squic._linalg.inverse.base import Inverse
from squic._linalg.inverse.dense import dense_inverse
from squic._solver.newton.dense_sets import factor_each, invert_each

Analyse = Callable[[Pattern, Context], Factorizer]
Invert = Callable[[sp.csr_array, Factor, float, Context], Inverse]


class Stages(NamedTuple):
    factor: Analyse
    inverse: Invert

    def for_sets(self, sets: int) -> Stages:
        """Θ has a diagonal block for each set. Sparse stages see that by themselves."""
        if sets > 1 and self.inverse is dense_inverse:
            return Stages(partial(factor_each, sets), invert_each)
        return self
