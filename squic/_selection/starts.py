"""Where the next fit of a path starts."""

from __future__ import annotations

from collections.abc import Sequence

import scipy.sparse as sp

from squic._fitting.result import Fit

_FURTHEST = 1.5  # the longest step to extrapolate over, beside the one before


def predict_start(fits: Sequence[Fit], levels: Sequence[float]) -> sp.csr_array | None:
    """From the last one or two fits. `levels` ends with their penalties and then the next."""
    last = resume_from(fits[-1])
    if last is None or len(fits) < 2:
        return last
    behind, ahead = levels[-3] - levels[-2], levels[-2] - levels[-1]
    if not 0 < ahead <= _FURTHEST * behind < float("inf"):
        return last
    guess = last + (last - fits[-2].precision) * (ahead / behind)
    # An entry that would change sign is more likely to leave the graph.
    guess = sp.csr_array(guess.multiply(guess.sign().multiply(last.sign()) > 0))
    return guess if (guess.diagonal() > 0).all() else last


def resume_from(fit: Fit) -> sp.csr_array | None:
    """None after block descent alone: it would have to invert the start, which costs more than it saves."""
    descent_only = fit.backends.get("direction") == "block descent" and "inverse" not in fit.backends
    return None if descent_only else fit.precision
