"""`squic.compare_variants`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pandas as pd

from squic._base.errors import warn
from squic._base.messages import Message, message_of
from squic._fitting.fit import fit
from squic._linalg.factor.cholesky import cholmod
from squic._solver.routing.variants import VARIANTS, find_variant
from squic.metrics import f1

_COLUMNS = ["variant", "seconds", "covariance", "factor", "inverse", "direction"]
_COLUMNS += ["n_iter", "objective", "residual", "converged", "recall", "edges"]


def compare_variants(
    Y: Any, lam: Any, variants: Sequence[str] = VARIANTS, *, truth: Any = None, **options: Any
) -> pd.DataFrame:
    """Fit one problem with several variants, each from the start, and tabulate their time and answers.

    Parameters
    ----------
    Y, lam
        As in `fit`.
    variants : sequence of str
        By default the eight of SQUIC. `"quic"`, `"bigquic"` and `"auto"` may be added.
    truth : matrix, optional
        The true precision matrix. It adds the column `f1`.
    **options
        Keyword arguments of `fit`.

    Returns
    -------
    pandas.DataFrame
        A row a variant: `variant`, `seconds`, the seconds in `covariance`, `factor`, `inverse` and
        `direction`, `n_iter`, `objective`, `residual`, `converged`, `recall` and `edges`. A variant that
        does not fit in memory warns, and has NaN for its figures. If none fits, its error is raised.
    """
    variants = [variants] if isinstance(variants, str) else list(variants)
    for variant in variants:
        find_variant(variant)
    cholmod()  # or the first variant to use it would be charged for its import
    rows: list[dict[str, Any]] = []
    refusals = {}
    for variant in variants:
        try:
            rows.append(_measure(Y, lam, variant, truth, options))
        except MemoryError as error:
            refusals[variant] = message_of(error)
            rows.append({"variant": variant, "converged": False})
    for variant, reason in refusals.items():
        if len(refusals) == len(set(variants)):
            raise MemoryError(reason)
        warn(Message("{0} did not run: {1}", variant, reason))
    return pd.DataFrame(rows, columns=_COLUMNS + ["f1"] * (truth is not None))


def _measure(Y: Any, lam: Any, variant: str, truth: Any, options: dict[str, Any]) -> dict[str, Any]:
    result = fit(Y, lam, variant, **options)
    return {
        **result.timings,
        **{
            name: getattr(result, name)
            for name in ("variant", "n_iter", "objective", "residual", "converged", "recall")
        },
        "seconds": result.timings["total"],
        "edges": result._edge_count,
        "f1": None if truth is None else f1(result, truth),
    }
