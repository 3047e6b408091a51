"""The progress of one batch, which outlives a change of solver."""

from __future__ import annotations

import time
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple, Protocol

import numpy as np

from squic._base.pattern import Symmetric


class Stop(Enum):
    """Why a solver stopped."""

    OPTIMAL = auto()  # the residual is within its target
    EXHAUSTED = auto()  # max_iter is used up
    STALLED = auto()  # this solver makes no more progress, though another might


HISTORY_ROW = np.dtype(
    [
        ("iteration", "i8"),
        ("objective", "f8"),
        ("residual", "f8"),
        ("step", "f8"),
        ("free", "i8"),
        ("nonzeros", "i8"),
        ("seconds", "f8"),
    ]
)


class Certificate(Protocol):
    """A Θ's distance from optimality: as it was measured, and the most that it can be."""

    @property
    def residual(self) -> float: ...

    @property
    def bound(self) -> float: ...


class Row(NamedTuple):
    objective: float
    residual: float
    step: float
    free: int
    nonzeros: int
    seconds: float


@dataclass
class Run:
    tol: float
    max_iter: int
    theta: Symmetric | None = None  # the start, and later the best positive definite iterate
    logdet: float = float("nan")
    objective: float = float("nan")
    residual: float = float("inf")
    history: list[Row] = field(default_factory=list)
    _clock: float = field(default_factory=time.perf_counter)

    @property
    def exhausted(self) -> bool:
        return len(self.history) >= self.max_iter

    @property
    def settled(self) -> bool:
        """Whether the residual speaks for Θ. Without a minimum it tends to 0 too, but only like 1 / Θ."""
        return self.theta is not None and self.residual * self.theta.values.max() < max(0.1, 10 * self.tol)

    @property
    def converged(self) -> bool:
        return bool(self.residual <= self.tol and self.settled)

    def accept(self, theta: Symmetric, logdet: float, linear_part: float, point: Certificate) -> None:
        self.theta, self.logdet, self.objective = theta, logdet, linear_part - logdet
        # An uncertain W may not turn a residual above tol into a claim of convergence.
        self.residual = point.bound if point.residual <= self.tol < point.bound else point.residual

    def correct(self, logdet: float) -> None:
        """Give the accepted Θ a more accurate logdet."""
        self.logdet, self.objective = logdet, self.objective + self.logdet - logdet

    def finish(self) -> None:
        """The last row describes the Θ that is returned."""
        if self.history:
            self.history[-1] = self.history[-1]._replace(objective=self.objective, residual=self.residual)

    def count(self, objective: float, residual: float, step: float, free: int, nonzeros: int) -> None:
        now = time.perf_counter()
        self.history.append(Row(objective, residual, step, free, nonzeros, now - self._clock))
        self._clock = now
