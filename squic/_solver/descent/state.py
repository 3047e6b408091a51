"""What block descent holds: W, in a band as wide as it needs, and the regressions."""

from __future__ import annotations

from math import inf, log, sqrt

import numpy as np

from squic._base.context import Context, spans
from squic._base.memory import require_memory
from squic._base.pattern import Pattern, Symmetric
from squic._base.types import Mask
from squic._linalg.inverse.implicit import implicit_inverse
from squic._solver.descent import _sweep
from squic._solver.descent._band import Band, band_bytes
from squic._solver.descent._regressions import Regressions
from squic._solver.descent.certificate import Candidate, learn_strays
from squic._solver.descent.pace import ROUGH, Pace
from squic._solver.problem import BYTES_A_PAIR, SLACK_SHARE, Problem

FIRST_REACH = 4  # of the band, in lengths of the longest edge
FLOAT32_REACHES = 3e-6  # the finest residual to aim at with W in float32

_CUT_OFF = (
    0.1  # times the root of the target: the largest entry at the band's rim, whose effect is its square
)
_LANES_FROM = {8: 6000, 4: 2000, 2: 600, 1: 0}  # variables
_NO_BAND = 128  # variables, for which it would save nothing
_FAIRLY_NEAR = 0.93  # of the penalty
_WORK_BYTES = 4000  # for each variable
_COLUMNS_A_SOLVE = 48


class State:
    def __init__(
        self, problem: Problem, start: Symmetric | None, target: float, scale: float, context: Context
    ) -> None:
        self._problem, self._context = problem, context
        self._longest_edge = problem.p
        if problem.p > _NO_BAND:
            edges = problem.term.excess(problem.covariance) > 0
            self._longest_edge = max(
                longest_span(problem.known, edges), longest_span(start.pattern) if start else 1, 1
            )
        self.W = self._new_band(FIRST_REACH * self._longest_edge, target >= FLOAT32_REACHES)
        warm = start is not None and _invert_into(self.W, start, context)
        self.take_up(start if warm else None)
        lanes = next(lanes for lanes, least in _LANES_FROM.items() if problem.p >= least)
        self.pace = Pace(lanes, not warm, scale)

    @property
    def noise(self) -> float:
        """The rounding of an entry of W."""
        return 1e-7 if self.W.single else 2e-16

    def take_up(self, theta: Symmetric | None) -> None:
        """Make regressions on the pairs that are known now, from `theta`."""
        known, self.regressions = self._problem.known, regressions_of(self._problem)
        if theta is not None:
            self.regressions.start_from(theta.on(known))
            if self.W.hop < min(self.W.reach, longest_span(known)):
                self.widen(1)

    def sweep(self, target: float) -> None:
        context, pace, W = self._context, self.pace, self.W
        context.backends["direction"].add("block descent")
        context.progress.advance()
        lanes, helpers = 1 if pace.building else pace.lanes, _sweep.Helpers()
        tolerance = max(pace.tolerance, self.noise)
        with context.timed("direction"):
            try:
                context.lend(helpers.help, lanes - 1)
                settings = pace.building, pace.foresee, tolerance, ROUGH, pace.relaxation, lanes
                pace.observe(_sweep.sweep(W, self.regressions, *settings, helpers, context.poll))
            finally:
                helpers.dismiss()
            if W.reach < self._problem.p:
                self._keep_rim_small(target)

    def look_ahead(self) -> None:
        """Take up the pairs that the screen left out, and that W already brings fairly near their bound."""
        known, candidate = self._problem.known, self.candidate()
        learn_strays(self._problem, self.W, self._beside_w(), _FAIRLY_NEAR)
        if self._problem.known is not known:
            self.take_up(candidate.theta)

    def candidate(self) -> Candidate:
        return Candidate(self._problem, self.W, self.regressions.theta(self.W), self._beside_w())

    def widen(self, factor: float, single: bool = True) -> None:
        """Move W to a band with room for the known pairs within its reach; in float64 unless `single`."""
        old = self.W
        self.W = self._new_band(int(factor * old.reach), single and old.single, old.nbytes)
        self.W.copy_from(old)

    def _beside_w(self) -> Context:
        return self._context.within(self._context.memory - self.W.nbytes)

    def _keep_rim_small(self, target: float) -> None:
        allowed = min(_CUT_OFF * sqrt(target), SLACK_SHARE * self._problem.lowest_level / 5 or inf)
        if self.pace.change < allowed:
            return
        if (rim := self.W.largest_beyond(self.W.reach - self._longest_edge)) > allowed:
            # W decays about exponentially from its diagonal.
            self.widen(min(1.25 * log(allowed) / log(min(rim, 0.5)), 8))

    def _new_band(self, reach: int, single: bool, taken: int = 0) -> Band:
        p, known = self._problem.p, self._problem.known
        # A band that takes as much memory as all of W saves too little.
        shape = (p, p, p, single) if 3 * reach > p else (p, reach, longest_span(known), single)
        needed = band_bytes(*shape) + taken + _WORK_BYTES * p + BYTES_A_PAIR * len(known)
        require_memory(needed, 0.85 * self._context.memory, "Block descent")
        return Band(*shape)


def regressions_of(problem: Problem) -> Regressions:
    full = problem.known.mirrored
    diagonal, penalty = full.above[problem.known.indptr[:-1]], problem.term[full.entry].compiled
    return Regressions(
        full.indptr, full.indices, full.entry, diagonal, problem.covariance[full.entry], penalty
    )


def longest_span(pairs: Pattern, chosen: Mask | bool = True) -> int:
    """The furthest that one of the chosen pairs is from the diagonal."""
    return int(((pairs.columns - pairs.rows) * chosen).max())


def _invert_into(W: Band, theta: Symmetric, context: Context) -> bool:
    """Set W to Θ⁻¹. False, and W untouched, if Θ is not positive definite."""
    with context.timed("factor"):
        inverse = implicit_inverse(theta, context.within(context.memory - W.nbytes))
    if inverse is None:
        return False

    def fill(rows: slice) -> None:
        W.set_rows(rows.start, inverse.columns(np.arange(rows.start, rows.stop, dtype=np.intc)))

    with context.timed("inverse"):
        context.each(fill, spans(theta.pattern.p, _COLUMNS_A_SOLVE))
    return True
