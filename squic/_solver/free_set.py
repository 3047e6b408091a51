"""The gradient at Θ, the entries that are free to move, and the distance from optimality."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from squic._base.pattern import Entries, Pattern, Symmetric
from squic._base.types import Floats
from squic._linalg.inverse.base import Inverse
from squic._penalty.term import Term
from squic._solver.problem import SCREENED_SHARE, SLACK_SHARE, Problem
from squic._solver.sets import in_every_set

_SUSPECT_SHARE = 1 - SCREENED_SHARE - SLACK_SHARE
_SUSPECTS_A_ROUND = 2**18


@dataclass
class Point:
    """Θ, S, the penalty and S − W on the free set (QUIC section 3.3), which holds the diagonal."""

    free: Pattern
    theta: Floats
    covariance: Floats
    penalty: Term
    gradient: Floats
    residual: float
    uncertainty: float  # how much larger the true residual could be, among the pairs that were looked at
    oversight: float  # and how large it could be among all the others

    @property
    def bound(self) -> float:
        return max(self.residual + self.uncertainty, self.oversight)


def examine(problem: Problem, theta: Symmetric, inverse: Inverse) -> Point:
    """Check the optimality conditions for all p² pairs, while computing S and W for few of them."""
    coarse = _scan(problem, inverse)
    known, values = problem.known, theta.on(problem.known)
    # Zero entries that could be free, if W is wrong by as much as it may be.
    slack = SLACK_SHARE * np.minimum(problem.level(known), 1e100)
    near = problem.term.whole((values != 0) | (problem.term.excess(problem.covariance - coarse, slack) >= 0))
    near = np.flatnonzero(near)
    pairs, values, covariance, term = (
        known.take(near),
        values[near],
        problem.covariance[near],
        problem.term[near],
    )

    refined = inverse.refine(pairs, coarse[near])
    gradient = covariance - refined.values
    deviation = np.sqrt(np.maximum(refined.values[pairs.on_diagonal], 1e-300))
    scale = deviation[pairs.rows] * deviation[pairs.columns]
    violation = term.distance(values, gradient)
    residual = float((violation / scale).max())
    to_spare = np.where(values == 0, np.maximum(-term.excess(gradient), 0), 0) * (violation == 0)
    uncertainty = max(float(((violation - to_spare + refined.errors) / scale).max()) - residual, 0.0)
    oversight = max(refined.coarse_error - SLACK_SHARE * problem.lowest_level, 0.0)

    # Entries on the verge are free too: else they would leave and return in turn, and slow the last steps.
    free = np.flatnonzero(term.whole((values != 0) | (term.excess(gradient, residual * scale) > 0)))
    on_free = values[free], covariance[free], term[free], gradient[free]
    return Point(pairs.take(free), *on_free, residual, uncertainty, oversight)


def _scan(problem: Problem, inverse: Inverse) -> Floats:
    """Teach `problem` the pairs that W's large entries could free. Returns W on all the known pairs."""
    on_known, new_covariance, new_inverse = [], [], []
    suspects: list[Entries] = []
    waiting = 0

    def interrogate() -> None:
        pairs = Entries.join(suspects)
        suspects.clear()
        covariance = problem.covariance_at(pairs)
        near = abs(covariance.values - pairs.values) >= (1 - SLACK_SHARE) * problem.level(pairs)
        new_covariance.append(covariance.take(near))
        new_inverse.append(pairs.values[near])

    cutoff = np.inf if problem.knows_everything else _SUSPECT_SHARE * problem.lowest_level
    for values, large in inverse.matrix.scan(problem.known, cutoff):
        on_known.append(values)
        large = large.take(abs(large.values) > _SUSPECT_SHARE * problem.level(large))
        suspects.append(large.take(~problem.known.holds(large.keys(problem.p))))
        if (waiting := waiting + len(suspects[-1].values)) > _SUSPECTS_A_ROUND:
            interrogate()
            waiting = 0
    interrogate()
    coarse, new = np.concatenate(on_known + new_inverse, dtype=float), Entries.join(new_covariance)
    if len(new.values) and problem.sets > 1:  # the same pairs are needed in the other sets
        problem.learn_pattern(in_every_set(new, problem.p, problem.sets))
        return np.concatenate(
            [values for values, _ in inverse.matrix.scan(problem.known, np.inf)], dtype=float
        )
    return coarse[problem.learn(new)] if len(new.values) else coarse
