"""The pairs of penalties that a joint fit is given, or may choose from."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from squic._base.arguments import check_number
from squic._models.choice import Axis, choose, lam_axis, listed
from squic._models.joint.fitter import JointFitter
from squic._models.joint.result import SCORE_ROW
from squic._selection.grid import Prior, Step, make_steps

# The default `between`, over sqrt(sets) times the level of noise or of the default `lam`.
_SHARES = Axis("between", (0.9, 0.7, 0.5, 0.35, 0.2, 0.1, 0.05, 0.0), start=3)


class Candidates:
    def __init__(self, fitter: JointFitter, lam: Any, between: Any, prior: Prior) -> None:
        self._fitter, self._prior, self._both_open = fitter, prior, lam is None and between is None
        self._lams = lam_axis(lam, prior, fitter.leading)
        if between is not None:
            values = [check_number("between", each) for each in listed("between", between)]
            self._betweens = Axis("between", sorted(values, reverse=True))
            return
        default = lam_axis(None, Prior(), fitter.leading)
        noise = 1 if self._both_open else default.values[default.start or 0].weights.level
        self._betweens = _SHARES._replace(
            values=np.sqrt(len(fitter.parts)) * noise * np.array(_SHARES.values)
        )

    def first(self) -> tuple[Step, float]:
        return self._pair(self._lams.values[0], self._betweens.values[0])

    def best(self, score: Callable[[Step, float], tuple[float, int]]) -> tuple[Step, float, np.ndarray]:
        """Also a record of each pair tried. `score` gives its score and the edges that any set has."""
        rows = []

        def recorded(*place: Any) -> float:
            step, between = self._pair(*place)
            rows.append((step.weights.level, between, *score(step, between)))
            return rows[-1][2]

        best = self._pair(*choose(recorded, self._lams, self._betweens))
        return *best, np.array(sorted(rows, reverse=True), SCORE_ROW)

    def _pair(self, step: Step, between: float) -> tuple[Step, float]:
        """Good pairs lie along a valley, where more of one penalty makes up for less of the other. So if
        both are open, the first axis sets how sparse the graphs are, and the second shares that out."""
        if not self._both_open:
            return step, float(between)
        fitter, between = self._fitter, float(between * step.weights.level)
        level = step.weights.level - between * fitter.kind.reach(len(fitter.parts))
        return make_steps([level], self._prior, fitter.leading.source)[0], between
