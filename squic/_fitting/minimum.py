"""The causes of an objective without a minimum that show before solving. The solver detects the others."""

import numpy as np

from squic._base.errors import NoMinimumError
from squic._base.messages import Message
from squic._base.pattern import Entries
from squic._covariance.source import Source
from squic._penalty.weights import Weights

_COLLINEAR = 1e-12  # the distance of a correlation from 1


def check_minimum_exists(source: Source, weights: Weights) -> None:
    """No penalty with too few samples, or a constant variable whose diagonal is free."""
    if weights.ridge:
        return
    p, n = source.p // weights.sets, source.n_samples
    if (
        n is not None
        and p >= n
        and weights.threshold == 0
        and not weights.positive
        and not weights.diagonal.any()
        and not weights.values.any()
    ):
        raise NoMinimumError(
            Message(
                "a penalty of 0 has no minimum with {0} variables and only {1} samples: "
                "S is not positive definite",
                p,
                n,
                remedies=["use a positive {lam}", "use positive {lams}"],
            )
        )
    if (flat := np.flatnonzero(source.variance + weights.diagonal <= 0)).size:
        raise NoMinimumError(
            Message(
                "{0} is constant and its diagonal entry has no penalty, so the objective has no minimum",
                source.describe(flat[0]),
                remedies=["remove the variable", "penalise the {diagonal}"],
            )
        )


def check_for_copies(source: Source, weights: Weights, known: Entries) -> None:
    """With a sign, and few samples or many, only two copies of one variable leave no minimum."""
    if weights.ridge or not weights.positive or weights.link:
        return
    unit = np.sqrt(weights.variance_alone(source.variance))
    limit = (1 - _COLLINEAR) * unit[known.rows] * unit[known.columns]
    for pair in np.flatnonzero(weights.term(known).excess(known.values) >= limit)[:1]:
        raise NoMinimumError(
            Message(
                "{0} and {1} are perfectly correlated, so without a penalty the objective has no minimum",
                source.describe(known.rows[pair]),
                source.describe(known.columns[pair]),
                remedies=["remove one of them", "use a positive {lam}", "use positive {lams}"],
            )
        )
