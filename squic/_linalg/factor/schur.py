"""BigQUIC's log-determinant and definiteness test, which store no factor (its section 3.2)."""

from __future__ import annotations

from concurrent.futures import CancelledError

import numpy as np
from scipy.linalg.lapack import dpotrf

from squic._base.context import Context, spans
from squic._base.pattern import Pattern
from squic._base.types import Floats
from squic._linalg.factor import conjugate_gradients
from squic._linalg.factor.base import Factor, Factorizer

_PANEL = 16
_TOLERANCE = 1e-9


def schur_factorizer(pattern: Pattern, context: Context) -> Factorizer:
    context.backends["factor"].add("Schur complements")

    def factorize(values: Floats, drop: float) -> Factor | None:
        matrix = pattern.matrix(values)
        if not (matrix.diagonal() > 0).all():
            return None

        def complement(panel: slice) -> Floats:
            """Lemma 1, for several variables at once. A solve that fails proves nothing, and gives zero."""
            corner = matrix[panel, panel].toarray()
            if panel.start == 0:
                return corner
            leading, border = (
                matrix[: panel.start, : panel.start],
                matrix[panel, : panel.start].T.toarray("C"),
            )
            # If `leading` is indefinite this may overflow, but an earlier panel then rejects the matrix.
            with np.errstate(all="ignore"):
                solved, _, converged, _ = conjugate_gradients.solve(
                    leading, border, conjugate_gradients.jacobi(leading), _TOLERANCE, poll
                )
                # The error of this form is quadratic in that of the solve.
                half = (border - leading @ solved / 2).T @ solved
                return corner - half - half.T if converged else np.zeros_like(corner)

        def poll() -> None:
            context.poll()
            if rejected:
                raise CancelledError  # a later panel is still running on a matrix that has failed

        logdet, rejected = 0.0, False
        for schur in context.map(
            complement, spans(pattern.p, _PANEL), 64 * _PANEL * pattern.p + 12 * matrix.nnz
        ):
            root, rejected = dpotrf(schur, lower=True)
            if rejected:
                return None
            logdet += 2 * np.log(root.diagonal()).sum()
        return Factor(float(logdet), 0.0) if np.isfinite(logdet) else None

    return factorize
