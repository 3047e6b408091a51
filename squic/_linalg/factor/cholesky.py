"""Factor a: CHOLMOD. This is the one file that knows scikit-sparse, in both of its interfaces."""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import scipy.sparse as sp

from squic._base.context import Context
from squic._base.pattern import Pattern
from squic._base.threads import notice_new_libraries, serial_openmp
from squic._base.types import Floats, Indices
from squic._linalg.factor import ldl
from squic._linalg.factor.base import Factorizer, SparseFactor, Triangle
from squic._linalg.factor.exact import exact_factorizer
from squic._linalg.factor.ordering import Fill

# Operations, about a tenth of a second. CHOLMOD cannot be interrupted, so longer factorizations are our own.
_LONGEST_CALL = 3e9


def cholmod() -> Any:
    """The `sksparse.cholmod` module, or None if it is missing or SQUIC_CHOLMOD is 0."""
    return None if os.environ.get("SQUIC_CHOLMOD") == "0" else _import_cholmod()


@cache
def _import_cholmod() -> Any:
    try:
        from sksparse import cholmod
    except ImportError:
        return None
    notice_new_libraries()
    return cholmod


def cholesky_factorizer(pattern: Pattern, context: Context) -> Factorizer:
    """Analyses `pattern` once. Every call then keeps it, zeros included: CHOLMOD would misread another."""
    library = cholmod()
    if library is None:
        return exact_factorizer(pattern, context)
    analyse = _analyse_from_0_5 if hasattr(library, "CholeskyFactor") else _analyse_before_0_5
    order, numeric = analyse(library, _as_csc(pattern, np.ones(len(pattern))))
    if Fill.of(pattern, order, ldl.BYTES_AN_ENTRY, context).operations > _LONGEST_CALL:
        return exact_factorizer(pattern, context)
    context.backends["factor"].add("CHOLMOD")

    def factorize(values: Floats, drop: float) -> SparseFactor | None:
        try:
            # Its supernodal code asks OpenMP for four threads, whatever n_jobs says, and hangs after a fork.
            with serial_openmp():
                lower = sp.csc_array(numeric(_as_csc(pattern, values)))
        except library.CholmodNotPositiveDefiniteError:
            return None
        root = lower.diagonal()
        if not (np.isfinite(root).all() and (root > 0).all()):
            return None
        return SparseFactor(2 * float(np.log(root).sum()), 0.0, lambda: _unit_triangle(order, lower, root))

    return factorize


def _analyse_before_0_5(library: Any, matrix: Any) -> tuple[Indices, Callable[[Any], Any]]:
    analysis = library.analyze(matrix, ordering_method="amd")

    def numeric(matrix: Any) -> Any:
        factor = analysis.cholesky(matrix)
        # Simplicial mode computes LDLᵀ, and accepts a negative pivot without a word.
        if not (factor.D() > 0).all():
            raise library.CholmodNotPositiveDefiniteError("a pivot is not positive")
        return factor.L()

    return np.array(analysis.P(), dtype=np.intc), numeric


def _analyse_from_0_5(library: Any, matrix: Any) -> tuple[Indices, Callable[[Any], Any]]:
    analysis = library.CholeskyFactor(sp.csc_array(matrix), lower=True, order="amd")

    def numeric(matrix: Any) -> Any:
        factor = analysis.copy()
        factor.factorize(sp.csc_array(matrix), ldl=False)
        return factor.get_factor(kind="LL", lower=True).copy()

    return np.array(analysis.get_perm(), dtype=np.intc), numeric


def _as_csc(pattern: Pattern, values: Floats) -> sp.csc_matrix:
    return sp.csc_matrix(pattern.matrix(values).T)


def _unit_triangle(order: Indices, lower: sp.csc_array, root: Floats) -> Triangle:
    columns = np.repeat(np.arange(len(root)), np.diff(lower.indptr))
    strict = lower.indices != columns
    arrays = (
        (lower.data / root[columns])[strict],
        lower.indices[strict].astype(np.intc),
        (lower.indptr - np.arange(len(root) + 1)).astype(np.intc),
    )
    return Triangle(order, sp.csc_array(arrays, shape=lower.shape), root**2)
