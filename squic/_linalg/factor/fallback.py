"""An exact sparse factor while its fill is worth storing, and another method from then on."""

from __future__ import annotations

from functools import cache, partial

from squic._base.context import Context
from squic._base.pattern import Pattern
from squic._base.types import Floats
from squic._linalg.factor.base import Analyse, Factor, Factorizer
from squic._linalg.factor.exact import exact_factorizer
from squic._linalg.factor.ldl import BYTES_AN_ENTRY, incomplete_factorizer
from squic._linalg.factor.schur import schur_factorizer
from squic._linalg.factor.supernodal import supernodal_factorizer


def _with_fallback(
    exact: Analyse, otherwise: Analyse, most_fill: float, pattern: Pattern, context: Context
) -> Factorizer:
    worthwhile = most_fill * (len(pattern) + 3 * pattern.p) * BYTES_AN_ENTRY
    first = cache(partial(exact, pattern, context.within(min(context.memory, worthwhile))))
    second: Factorizer | None = None

    def factorize(values: Floats, drop: float) -> Factor | None:
        nonlocal second
        if second is None:
            try:
                return first()(values, drop)
            except MemoryError:
                second = otherwise(pattern, context)
        return second(values, drop)

    return factorize


# At this fill, a solve with the factor costs about as much as one by conjugate gradients.
bounded_factorizer = partial(_with_fallback, supernodal_factorizer, schur_factorizer, 500)
# Lattices stay below this fill. Graphs without small separators pass it, and most of their fill is tiny.
thrifty_factorizer = partial(_with_fallback, exact_factorizer, incomplete_factorizer, 30)
