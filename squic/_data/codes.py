"""A covariate whose numbers are only names of groups, so that a line through them removes little."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from squic._base.errors import warn
from squic._base.messages import Message
from squic._data.observations import Observations
from squic._data.per_sample import as_design
from squic._data.regression import variances

_MOST_VALUES = 2**18
_MOST_GROUPS = 200
_OVERLOOKED = 0.1  # the share of a typical variance, beyond chance, that makes false edges


def warn_if_codes_for_groups(given: Observations, about: pd.DataFrame) -> None:
    p, n = given.shape
    for name, column in about.items():
        groups = column.nunique()
        if not _is_whole(column) or not 3 <= groups <= min(n / 2, _MOST_GROUPS):
            continue
        assert given.covariates is not None
        grouped = replace(
            given, covariates=np.hstack([given.covariates, as_design(column.astype("category").to_frame())])
        )
        rows = given.read(np.unique(np.linspace(0, p - 1, min(p, _MOST_VALUES // n + 1)).astype(int)))
        now, then = (variances(model.residuals(rows), given.weights).ravel() for model in (given, grouped))
        free, freed = n - given.basis.shape[1], grouped.basis.shape[1] - given.basis.shape[1]
        if not now.any() or not 0 < freed < free:
            continue
        explained, by_chance = np.median(1 - then[now > 0] / now[now > 0]), freed / free
        if explained - by_chance > max(_OVERLOOKED, 3 * np.sqrt(2 * freed) / free / min(p, 4) ** 0.5):
            warn(
                Message(
                    "covariate {0!r} is taken as a number, but its {1} values differ as groups do",
                    name,
                    groups,
                    remedies=["if they are labels, give them as text or categories", "use {categories:{0}}"],
                )
            )


def _is_whole(column: pd.Series) -> bool:
    return column.dtype.kind in "iuf" and bool((column.dropna() % 1 == 0).all())
