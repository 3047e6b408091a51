"""One batch of components, in units where the optimal W has a unit diagonal.

With a ridge that holds for a variable without edges, and with several sets for the one where it varies most.
"""

from __future__ import annotations

import numpy as np

from squic._base.context import Context
from squic._base.errors import NoMinimumError
from squic._base.memory import require_memory
from squic._base.messages import SPARSER, Message
from squic._base.pattern import Entries, Pattern, Symmetric
from squic._base.types import Floats, Indices
from squic._covariance.source import Source
from squic._penalty.term import Term
from squic._penalty.weights import Weights
from squic._solver.sets import in_every_set

# The screen keeps S down to this share of the penalty. A pair that it left out can then violate the
# optimality conditions only if its entry of W is above the rest of the penalty.
SCREENED_SHARE = 0.9
# The share of the penalty by which a coarse W may be wrong.
SLACK_SHARE = 0.02
BYTES_A_PAIR = 200  # that the solver knows, with its copies as a member of the free set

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
    """S and the penalty on the `known` pairs, which grow as the solver meets those the screen left out."""

    def __init__(self, source: Source, weights: Weights, screened: Entries, context: Context) -> None:
        self.p, self.sets = source.p, weights.sets
        self.source, self.weights, self._context = source, weights, context
        self._alone = weights.variance_alone(source.variance)
        largest = self._alone
        if self.sets > 1:
            largest = np.tile(largest.reshape(self.sets, -1).max(axis=0), self.sets)
        self.unit = np.sqrt(largest)
        self.lowest_level = weights.threshold / float(largest.max())
        self.known, self.covariance = Pattern.diagonal(self.p), source.variance / largest
        self._term: Term | None = None
        self.learn(Entries(screened.rows, screened.columns, screened.values / self.units(screened)))

    @property
    def term(self) -> Term:
        """The penalty on the known pairs."""
        if self._term is None:
            self._term = self.weights.term(self.known, self.units(self.known))
        return self._term

    @property
    def lowest_penalty(self) -> float:
        """The smallest that is not zero, off the diagonal, or 1 if there is none."""
        if not len(self.weights.keys):
            return self.lowest_level or 1.0
        penalties = self.term.level[~self.known.on_diagonal & (self.term.level > 0)]
        return float(penalties.min(initial=self.lowest_level or 1))

    @property
    def knows_everything(self) -> bool:
        return len(self.known) == self.p * (self.p // self.sets + 1) // 2

    @property
    def without_edges(self) -> Symmetric:
        """The best diagonal Θ."""
        return Symmetric(Pattern.diagonal(self.p), self.unit**2 / self._alone)

    def units(self, pairs: Entries | Pattern) -> Floats:
        return self.unit[pairs.rows] * self.unit[pairs.columns]

    def level(self, pairs: Entries | Pattern) -> Floats:
        """The ordinary penalty. Every pair with a lower one is known from the start."""
        return self.weights.threshold / self.units(pairs)

    def covariance_at(self, pairs: Entries | Pattern) -> Entries:
        with self._context.timed("covariance"):
            values = self.source.entries(pairs.rows, pairs.columns, self._context)
        return Entries(pairs.rows, pairs.columns, values / self.units(pairs))

    def learn(self, new: Entries) -> Indices:
        """Add entries of S that are not yet known. Returns the order of the old and the new, joined."""
        self._require_room(len(self.known) + len(new.values))
        keys = np.concatenate([self.known.keys, new.keys(self.p)])
        order = keys.argsort(kind="stable")  # which merges sorted runs
        self._know(
            Pattern.from_keys(self.p, keys[order]), np.concatenate([self.covariance, new.values])[order]
        )
        return order

    def learn_pattern(self, pattern: Pattern) -> None:
        pattern = self._whole(pattern)
        self.learn(self.covariance_at(pattern.take(~self.known.holds(pattern.keys))))

    def learn_everything(self) -> None:
        """Needs a single set."""
        if self.knows_everything:
            return
        self._require_room(self.p * (self.p + 1) // 2)
        everyone = np.arange(self.p, dtype=np.intc)
        with self._context.timed("covariance"):
            dense = self.source.block(everyone, everyone, self._context)
        dense /= self.unit[:, None]
        dense /= self.unit
        dense[self.known.rows, self.known.columns] = self.covariance
        keys = np.flatnonzero(everyone[:, None] <= everyone)
        self._know(Pattern.from_keys(self.p, keys), dense.take(keys))

    def linear_part(self, theta: Symmetric) -> float:
        """tr(SΘ) and the penalty: the objective without its logdet."""
        pattern = self._whole(theta.pattern)
        values = theta.values if pattern is theta.pattern else theta.on(pattern)
        place = np.searchsorted(self.known.keys, pattern.keys)
        return pattern.total(self.covariance[place] * values + self.term[place].value(values))

    def as_start(self, theta: Symmetric) -> Symmetric:
        """The multiple of `theta` that minimises f, so that its own units do not matter."""
        if self.weights.positive:
            theta = theta._replace(values=theta.values * (theta.pattern.on_diagonal | (theta.values < 0)))
        pattern, values = theta.pruned()
        self.learn_pattern(pattern)
        values = values * self.units(pattern)
        values /= values.max()
        # f(tΘ) = t · linear + t² · square − p log t + constant, and only a ridge gives it a square.
        once = self.linear_part(Symmetric(pattern, values))
        square = self.weights.ridge / 2 * pattern.total((values / self.units(pattern)) ** 2)
        rate = once - square + np.sqrt((once - square) ** 2 + 8 * square * self.p)
        return Symmetric(pattern, values * 2 * self.p / rate if rate > 0 else values)

    def check_bounded(self, theta: Symmetric, linear_part: float) -> None:
        """Without a ridge, f(tΘ) = t · linear_part − p log t + constant has a floor only if that is > 0."""
        if not self.weights.ridge and (linear_part <= 0 or theta.values.max() > _SINGULAR):
            raise no_minimum()

    def _know(self, pairs: Pattern, covariance: Floats) -> None:
        self.known, self.covariance, self._term = pairs, covariance, None

    def _whole(self, pattern: Pattern) -> Pattern:
        """With the pairs that the penalty couples to its own."""
        return pattern if self.sets == 1 else in_every_set(pattern, self.p, self.sets)

    def _require_room(self, pairs: int) -> None:
        if pairs * BYTES_A_PAIR <= self._context.memory:
            return
        purpose = f"At this penalty, a component of {self.p // self.sets:,} variables"
        require_memory(pairs * BYTES_A_PAIR, self._context.memory, purpose, SPARSER)
