"""The gradient at Θ, the entries that are free to move, and the distance from optimality."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from squic._base.pattern import Entries, Pattern, Symmetric
from squic._base.types import Floats
from squic._linalg.inverse.base import Inverse
from squic._solver.problem import SCREENED_SHARE, SLACK_SHARE, Problem

_SUSPECT_SHARE = 1 - SCREENED_SHARE - SLACK_SHARE
_SUSPECTS_A_ROUND = 2**18


@dataclass
class Point:
    """Θ, S, Λ and the gradient S − W on the free set (QUIC section 3.3), which holds the diagonal."""

    free: Pattern
    theta: Floats
    covariance: Floats
    penalty: Floats
    gradient: Floats
    residual: float
    uncertainty: float  # how much larger the true residual could be, among the pairs that were looked at
    oversight: float  # and how large it could be among all the others

    @property
    def bound(self) -> float:
        return max(self.residual + self.uncertainty, self.oversight)


def subgradient_size(x: Floats, gradient: Floats, penalty: Floats) -> Floats:
    """The size of the minimum-norm subgradient (SQUIC eq. 10)."""
    return np.where(x == 0, np.maximum(abs(gradient) - penalty, 0), abs(gradient + np.copysign(penalty, x)))


def examine(problem: Problem, theta: Symmetric, inverse: Inverse) -> Point:
    """Check the optimality conditions for all p² pairs, while computing S and W for few of them."""
    coarse = _scan(problem, inverse)
    known, values = problem.known, theta.on(problem.known)
    near = (values != 0) | _is_near(problem.covariance - coarse, problem.penalty, problem.level(known))
    pairs, values, covariance, penalty = (
        known.take(near),
        values[near],
        problem.covariance[near],
        problem.penalty[near],
    )

    refined = inverse.refine(pairs, coarse[near])
    gradient = covariance - refined.values
    deviation = np.sqrt(np.maximum(refined.values[pairs.on_diagonal], 1e-300))
    scale = deviation[pairs.rows] * deviation[pairs.columns]
    violation = subgradient_size(values, gradient, penalty)
    residual = float((violation / scale).max())
    worst_case = np.where(values == 0, abs(gradient) - penalty, violation) + refined.errors
    uncertainty = max(float((worst_case / scale).max()) - residual, 0.0)
    oversight = max(refined.coarse_error - SLACK_SHARE * problem.lowest_level, 0.0)

    # Entries on the verge are free too: else they would leave and return in turn, and slow the last steps.
    free = (values != 0) | (abs(gradient) + residual * scale > penalty)
    return Point(
        pairs.take(free),
        values[free],
        covariance[free],
        penalty[free],
        gradient[free],
        residual,
        uncertainty,
        oversight,
    )


def _is_near(gradient: Floats, penalty: Floats, level: Floats) -> np.ndarray:
    """Whether a zero entry could be free, if W is wrong by as much as it may be."""
    return abs(gradient) + SLACK_SHARE * np.minimum(level, 1e100) >= penalty


def _scan(problem: Problem, inverse: Inverse) -> Floats:
    """Teach `problem` the pairs that W's large entries could free. Returns W on all the known pairs."""
    on_known, new_covariance, new_inverse = [], [], []
    suspects: list[Entries] = []

    def interrogate() -> None:
        pairs = Entries.join(suspects)
        suspects.clear()
        covariance = problem.covariance_at(pairs)
        near = _is_near(covariance.values - pairs.values, problem.penalty_at(pairs), problem.level(pairs))
        new_covariance.append(covariance.take(near))
        new_inverse.append(pairs.values[near])

    cutoff = np.inf if problem.knows_everything else _SUSPECT_SHARE * problem.lowest_level
    for values, large in inverse.matrix.scan(problem.known, cutoff):
        on_known.append(values)
        large = large.take(abs(large.values) > _SUSPECT_SHARE * problem.level(large))
        suspects.append(large.take(~problem.known.holds(large.keys(problem.p))))
        if sum(len(part.values) for part in suspects) > _SUSPECTS_A_ROUND:
            interrogate()
    interrogate()
    coarse, new = np.concatenate(on_known + new_inverse, dtype=float), Entries.join(new_covariance)
    return coarse[problem.learn(new)] if len(new.values) else coarse
