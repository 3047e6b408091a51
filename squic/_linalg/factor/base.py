"""What every factorization returns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from squic._base.context import Context
from squic._base.messages import SPARSER
from squic._base.pattern import Pattern
from squic._base.types import Floats, Indices

EXACT = "complete LDL"  # the name of our own exact factors in `Fit.backends`

# Remedies for a factor or an inverse that does not fit in memory.
BOUNDED = ("use {variant:auto}", "use {variant:bigquic}")
SMALLER = (*BOUNDED, *SPARSER)


@dataclass
class Factor:
    """Evidence that a matrix is positive definite."""

    logdet: float
    dropped: float  # the sum of what an incomplete factor left out: it bounds the error of logdet if W <= 1


class Triangle(NamedTuple):
    """A[order][:, order] = L diag(pivots) Lᵀ, for L with a unit diagonal."""

    order: Indices
    below: sp.csc_array  # the strict lower triangle of L
    pivots: Floats


@dataclass
class SparseFactor(Factor):
    extract: Callable[[], Triangle]  # deferred, because a line search needs only the logdet

    @cached_property
    def triangle(self) -> Triangle:
        return self.extract()


# Takes values on the pattern that it was made for, and a drop tolerance. None: not positive definite.
Factorizer = Callable[[Floats, float], Factor | None]
# Does the work that depends only on the pattern.
Analyse = Callable[[Pattern, Context], Factorizer]


def entry_limit(memory: float, bytes_each: int) -> int:
    """How many entries a sparse matrix with 32-bit indices may have."""
    return int(min(memory / bytes_each, np.iinfo(np.intc).max // 2))
