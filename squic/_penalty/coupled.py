"""Penalties that couple each pair's entries in several sets (Danaher, Wang and Witten 2014)."""

from __future__ import annotations

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from squic._base.types import Floats, Indices, Mask
from squic._penalty._compiled import CompiledTerm
from squic._penalty.separable import Orthant, Separable
from squic._penalty.term import Term


class Coupled(Term):
    """Each entry's `own` penalty, plus `between` times a norm of the pair's entries."""

    name: ClassVar[str]

    def __init__(self, own: Separable, between: Floats, sets: int) -> None:
        self.own, self.level, self.between, self.sets = own, own.level, between, sets

    @staticmethod
    @abstractmethod
    def reach(sets: int) -> float:
        """The share of `between` that adds to the level below which every gradient leaves a pair at zero."""

    @property
    def threshold(self) -> Floats:
        """For each pair, the size below which no gradient moves it from zero."""
        return self.by_set(self.level)[0] + self.reach(self.sets) * self.by_set(self.between)[0]

    def change(self, old: Floats, new: Floats) -> Floats:
        shared = self._norm_change(self.by_set(old), self.by_set(new)) / self.sets
        return self.own.change(old, new) + self.between * np.tile(shared, self.sets)

    @abstractmethod
    def _norm_change(self, old: Floats, new: Floats) -> Floats: ...

    @property
    def kinked(self) -> Mask:
        return self.own.kinked

    def whole(self, chosen: Mask) -> Mask:
        return np.tile(self.by_set(chosen).any(axis=0), self.sets)

    def __getitem__(self, selection: Mask | Indices) -> Coupled:
        return type(self)(self.own[selection], self.between[selection], self.sets)

    def by_set(self, values: np.ndarray) -> np.ndarray:
        return values.reshape(self.sets, -1)

    def _compile(self) -> CompiledTerm:
        own = self.own
        return CompiledTerm(own.level, own.ridge, own.ceiling, self.between, self.name, self.sets)


class Group(Coupled):
    """The Euclidean norm, which makes a pair an edge in all the sets or in none."""

    name = "group"

    @staticmethod
    def reach(sets: int) -> float:
        return sets**-0.5

    def _norm_change(self, old: Floats, new: Floats) -> Floats:
        return ((new - old) * (new + old)).sum(axis=0) / np.maximum(_length(new) + _length(old), 1e-300)

    def excess(self, gradient: Floats, slack: Floats | float = 0.0) -> Floats:
        own = self.by_set(self.own.excess(gradient, slack))
        return np.tile(_length(np.maximum(own, 0)) + np.minimum(own.max(axis=0), 0), self.sets) - self.between

    @property
    def kinked(self) -> Mask:
        return self.own.kinked | (self.between > 0)

    def face(self, x: Floats) -> _Ray:
        return _Ray(self, x)


class Fused(Coupled):
    """The sum of the steps from each set to the next, which makes entries equal in neighbouring sets."""

    name = "fused"

    @staticmethod
    def reach(sets: int) -> float:
        return 0.0

    def _norm_change(self, old: Floats, new: Floats) -> Floats:
        before, after = np.diff(old, axis=0), np.diff(new, axis=0)
        same_way = np.sign(before) * np.diff(new - old, axis=0)
        return np.where(before * after > 0, same_way, abs(after) - abs(before)).sum(axis=0)

    def excess(self, gradient: Floats, slack: Floats | float = 0.0) -> Floats:
        """The most that a run of sets gains by leaving zero together, less `between` for each inner end."""
        between, best = self.by_set(self.between)[0], np.full(len(gradient) // self.sets, -np.inf)
        upward = -gradient if self.own.ceiling is None else np.where(self.own.ceiling, -gradient, -np.inf)
        for pull in (gradient, upward):
            run = 0.0
            for k, gain in enumerate(self.by_set(pull + slack - self.level)):
                run = np.maximum(run, -between) + gain
                best = np.maximum(best, run - between if k < self.sets - 1 else run)
        return np.tile(best, self.sets)

    def face(self, x: Floats) -> _Staircase:
        return _Staircase(self, x)


class _Ray(Orthant):
    """The Euclidean norm is straight along x, and bends across it by 1 / ‖x‖."""

    def __init__(self, term: Group, x: Floats) -> None:
        super().__init__(term.own, x)
        self._by_set, self._loose = term.by_set, (x != 0) | ~term.own.kinked
        length = np.tile(np.maximum(_length(term.by_set(x)), 1e-300), term.sets)
        self._heading, self._across = x / length, term.between / length
        self.slope = self.slope + term.between * self._heading

    def _radial(self, direction: Floats) -> Floats:
        return (self._by_set(self._heading) * self._by_set(self._heading * direction).sum(axis=0)).ravel()

    def bend(self, direction: Floats) -> Floats:
        return super().bend(direction) + self._across * (direction - self._radial(direction))

    def damp(self, direction: Floats, flexibility: Floats) -> Floats:
        by_set = self._by_set(flexibility)
        flexibility, radial = np.tile(by_set.mean(axis=0), len(by_set)), self._radial(direction)
        across = (direction - radial) / np.sqrt(1 + flexibility * (self._ridge + self._across))
        return super().damp(radial, flexibility) + across

    def along(self, direction: Floats) -> Floats:
        return direction * self._loose

    def confine(self, x: Floats) -> Floats:
        x = super().confine(x)
        reversed_ = self._by_set(self._across * self._heading * x).sum(axis=0) < 0
        return np.where(reversed_, 0, self._by_set(x)).ravel()


class _Staircase(Orthant):
    """Runs of equal entries move as one."""

    def __init__(self, term: Fused, x: Floats) -> None:
        super().__init__(term.own, x)
        self._by_set, self._loose = term.by_set, (x != 0) | ~term.own.kinked
        between = term.by_set(term.between)[0]
        self._rises = np.sign(np.diff(term.by_set(x), axis=0)) * (between > 0)
        self._tied = (self._rises == 0) & (between > 0)
        self._runs = _runs(self._tied)
        self.slope = self.slope - (between * np.diff(self._rises, axis=0, prepend=0, append=0)).ravel()

    def along(self, direction: Floats) -> Floats:
        return _run_means(self._runs, direction) * self._loose

    def confine(self, x: Floats) -> Floats:
        tied = self._tied
        while (crossed := np.diff(self._by_set(x), axis=0) * self._rises < 0).any():
            tied = tied | crossed
            x = _run_means(_runs(tied), x)
        return super().confine(x) * self._loose


def _length(by_set: Floats) -> Floats:
    return np.sqrt(np.einsum("kj,kj->j", by_set, by_set))


def _runs(tied: Mask) -> Indices:
    """A label for each entry, the same as in the set before where it is `tied` to that."""
    begins = np.vstack([np.ones(tied.shape[1], dtype=bool), ~tied])
    return (np.cumsum(begins.T).reshape(-1, len(begins)).T - 1).ravel()


def _run_means(runs: Indices, values: Floats) -> Floats:
    return (np.bincount(runs, values) / np.bincount(runs))[runs]
