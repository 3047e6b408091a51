"""The exact factor, by the method that its predicted fill makes cheapest."""

from __future__ import annotations

from squic._base.context import Context
from squic._base.pattern import Pattern, Symmetric
from squic._linalg.factor import ldl
from squic._linalg.factor.base import EXACT, Factorizer
from squic._linalg.factor.layout import FOR_LOGDET, FOR_SOLVES, sparse_layout
from squic._linalg.factor.ordering import Fill, minimum_degree
from squic._linalg.factor.schur import schur_factorizer
from squic._linalg.factor.supernodal import factorizer_on, supernodal_factorizer

_PANELS_FROM = 5  # operations an entry of the factor


def exact_factorizer(pattern: Pattern, context: Context) -> Factorizer:
    """For a factor whose triangle will be used, and must be sparse. Raises MemoryError if it does not fit."""
    fill = Fill.of(pattern, minimum_degree(pattern, context), ldl.BYTES_AN_ENTRY, context)
    if fill.operations > _PANELS_FROM * fill.entries:
        return factorizer_on(
            sparse_layout(pattern, fill, FOR_SOLVES.bytes_an_entry, context), pattern, context
        )
    context.backends["factor"].add(EXACT)
    factorize = ldl.factorizer_in(fill.order, pattern, context)
    return lambda values, drop: factorize(values, 0.0)


def logdet(theta: Symmetric, context: Context) -> float | None:
    """The exact log-determinant, in any memory. None if `theta` is not positive definite.

    Its pattern must hold the diagonal.
    """
    try:
        factorize = supernodal_factorizer(theta.pattern, context, FOR_LOGDET)
    except MemoryError:
        factorize = schur_factorizer(theta.pattern, context)
    factor = factorize(theta.values, 0.0)
    return None if factor is None else factor.logdet
