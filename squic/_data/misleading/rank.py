"""A covariance matrix of n samples has at most n eigenvalues above zero."""

from __future__ import annotations

import numpy as np

from squic._base.context import Context
from squic._base.errors import warn
from squic._base.messages import Message
from squic._base.types import Floats, Indices
from squic._covariance.sources.given import Covariance
from squic._data.rows import read

_MOST_SAMPLES = 2000  # beyond which the eigenvalues would take longer than a fit
_EXTRA_VARIABLES = 32
_ROUNDING = 0.02  # of a typical eigenvalue: what entries written with two decimals can add


def warn_if_rank_is_too_high(given: Covariance, context: Context) -> None:
    n, varying = given.n_samples, np.flatnonzero(given.S.diagonal() > 0)
    if n is None or n >= len(varying) or n > min(_MOST_SAMPLES, np.sqrt(context.memory / 32)):
        return
    chosen = varying[np.linspace(0, len(varying) - 1, min(len(varying), n + _EXTRA_VARIABLES)).astype(int)]
    sizes = np.linalg.eigvalsh(correlations_among(given, chosen))[::-1]
    # Rounding and pairwise estimates move the eigenvalues that should be zero as far down as up.
    noise = max(-3 * sizes[-1], _ROUNDING * np.median(sizes[:n]), 1e-6 * sizes[0])
    if sizes[n] > noise:
        warn(
            Message(
                "S has a rank of at least {0}, but {1} samples give at most {2}. Either that number "
                "is wrong, or S was shrunk or thresholded, and the choice of edges rests on both",
                int((sizes > noise).sum()),
                n,
                n - 1,
                remedies=["give the true number with {n_samples}", "pass the data itself"],
            )
        )


def correlations_among(given: Covariance, variables: Indices) -> Floats:
    S = read(given.S[np.ix_(variables, variables)], slice(None))
    deviation = np.sqrt(S.diagonal())
    return S / np.outer(deviation, deviation)
