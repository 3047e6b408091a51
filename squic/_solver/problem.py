"""One batch of components, in units where the optimal W has a unit diagonal."""

from __future__ import annotations

import numpy as np

from squic._base.context import Context
from squic._base.errors import NoMinimumError
from squic._base.memory import require_memory
from squic._base.messages import SPARSER, Message
from squic._base.pattern import Entries, Pattern, Symmetric
from squic._base.types import Floats, Indices
from squic._covariance.source import Source
from squic._penalty.penalty import Weights

# The screen keeps S down to this share of the penalty. A pair that it left out can then violate the
# optimality conditions only if its entry of W is above the rest of the penalty.
SCREENED_SHARE = 0.9
# The share of the penalty by which a coarse W may be wrong.
SLACK_SHARE = 0.02
BYTES_A_PAIR = 200  # that the solver knows, with its copies as a member of the free set

_FINEST_TARGET = 1e-11
_SINGULAR = 1e12


def no_minimum() -> NoMinimumError:
    return NoMinimumError(
        Message(
            "the objective has no minimum: S is not positive definite to working precision, and the penalty "
            "is too small to make up for it",
            remedies=[*SPARSER, "penalise the {diagonal}"],
        )
    )


class Problem:
    """S and Λ on the `known` pairs, which grow as the solver meets pairs that the screen left out."""

    def __init__(self, source: Source, weights: Weights, screened: Entries, context: Context) -> None:
        self.p = source.p
        self._source, self._weights, self._context = source, weights, context
        self.unit = np.sqrt(source.variance + weights.diagonal)
        self.lowest_level = weights.level / float(self.unit.max()) ** 2
        self.known = Pattern.diagonal(self.p)
        self.covariance = source.variance / self.unit**2
        self.penalty = weights.diagonal / self.unit**2
        self.learn(screened._replace(values=screened.values / self.units(screened)))

    @property
    def knows_everything(self) -> bool:
        return len(self.known) == self.p * (self.p + 1) // 2

    def units(self, pairs: Entries | Pattern) -> Floats:
        return self.unit[pairs.rows] * self.unit[pairs.columns]

    def level(self, pairs: Entries | Pattern) -> Floats:
        """The ordinary penalty. Every pair with a lower one is known from the start."""
        return self._weights.level / self.units(pairs)

    def penalty_at(self, pairs: Entries | Pattern) -> Floats:
        return self._weights.at(pairs.rows, pairs.columns) / self.units(pairs)

    def covariance_at(self, pairs: Entries | Pattern) -> Entries:
        with self._context.timed("covariance"):
            values = self._source.entries(pairs.rows, pairs.columns, self._context)
        return Entries(pairs.rows, pairs.columns, values / self.units(pairs))

    def learn(self, new: Entries) -> Indices:
        """Add entries of S that are not yet known. Returns the order of the old and the new, joined."""
        self._require_room(len(self.known) + len(new.values))
        keys = np.concatenate([self.known.keys, new.keys(self.p)])
        order = np.argsort(keys)
        self.known = Pattern.from_keys(self.p, keys[order])
        self.covariance = np.concatenate([self.covariance, new.values])[order]
        self.penalty = np.concatenate([self.penalty, self.penalty_at(new)])[order]
        penalties = self.penalty[~self.known.on_diagonal & (self.penalty > 0)]
        self._lowest_penalty: float = penalties.min(initial=self.lowest_level or 1)
        return order

    def learn_pattern(self, pattern: Pattern) -> None:
        self.learn(self.covariance_at(pattern.take(~self.known.holds(pattern.keys))))

    def learn_everything(self) -> None:
        self._require_room(self.p * (self.p + 1) // 2)
        missing = ~np.tri(self.p, dtype=bool)
        missing[self.known.rows, self.known.columns] = False
        new = Pattern.from_keys(self.p, np.flatnonzero(missing))
        if len(new) < len(self.known):
            self.learn(self.covariance_at(new))
            return
        everyone = np.arange(self.p, dtype=np.intc)
        with self._context.timed("covariance"):
            dense = self._source.block(everyone, everyone, self._context)
        self.learn(Entries(new.rows, new.columns, dense[new.rows, new.columns] / self.units(new)))

    def target(self, tol: float, largest_theta: float) -> float:
        """The residual to stop at: `tol`, and less where the penalty or a conditional variance is small.

        A residual that is not small beside these would say little about the graph, or about Θ.
        """
        finest = min(self._lowest_penalty, 1 / largest_theta)
        return max(tol * min(1.0, 10 * finest), min(tol, _FINEST_TARGET))

    def linear_part(self, theta: Symmetric) -> float:
        """tr(SΘ) + ‖Θ‖_Λ: the objective without its logdet."""
        place = np.searchsorted(self.known.keys, theta.pattern.keys)
        return theta.pattern.total(
            self.covariance[place] * theta.values + self.penalty[place] * abs(theta.values)
        )

    def check_bounded(self, theta: Symmetric, linear_part: float) -> None:
        """f(tΘ) = t · linear_part − p log t + constant, which has a floor only if linear_part > 0."""
        if linear_part <= 0 or theta.values.max() > _SINGULAR:
            raise no_minimum()

    def _require_room(self, pairs: int) -> None:
        purpose = f"At this lam, a component of {self.p:,} variables"
        require_memory(pairs * BYTES_A_PAIR, self._context.memory, purpose, "Raise lam or memory_limit.")
