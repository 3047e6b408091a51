"""The test of optimality, with block descent's own W as the approximate inverse."""

from __future__ import annotations

from collections.abc import Iterable
from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from squic._base.context import Context, spans
from squic._base.pattern import Entries, Symmetric
from squic._base.types import Floats
from squic._solver.descent import _certificate
from squic._solver.descent._band import Band
from squic._solver.problem import SCREENED_SHARE, SLACK_SHARE, Problem

_PANEL = 16
_FLOPS_A_TASK = 2**23
_TASKS_A_PROBE = 16
_VALUES_A_STRIP = 2**21
_MOSTLY_SUSPECT = 1 / 32  # of a strip of W: past this, a block of S is cheaper than its entries one by one


class Verdict(NamedTuple):
    residual: float
    bound: float


class Candidate:
    """A Θ to test. `values` are on the pairs that `problem` knows."""

    def __init__(self, problem: Problem, W: Band, values: Floats, context: Context) -> None:
        self._problem, self._W, self._values, self._context = problem, W, values, context
        self._known = problem.known
        kept = values.nonzero()[0]
        self.theta = Symmetric(problem.known.take(kept), values[kept])
        full = self.theta.pattern.mirrored
        self._matrix = full.indptr, full.indices, self.theta.values[full.entry]

    def judge(self, target: float) -> Verdict:
        """Stops at the first sign that the bound is above `target`. Teaches the problem its missed pairs."""
        problem, p = self._problem, self._problem.p
        flops = _PANEL * len(self._matrix[1]) * min(p, 2 * self._W.reach) / p
        tasks = spans(p, _PANEL * max(_FLOPS_A_TASK // flops, 1))
        if not problem.knows_everything:
            # Most Θ that fail do so in any sample, which spares the search for missed pairs.
            sample = tasks[::_TASKS_A_PROBE] if len(tasks) > 1 else [slice(0, min(p, 2 * _PANEL))]
            if (verdict := self._measure(sample, target)).bound > target:
                return verdict
            learn_strays(problem, self._W, self._context)
        if problem.known is not self._known:
            self._known, self._values = problem.known, self.theta.on(problem.known)
        return self._measure(tasks, target)

    def _measure(self, tasks: Iterable[slice], target: float) -> Verdict:
        problem, known = self._problem, self._known
        slack = SLACK_SHARE * problem.lowest_level
        if problem.knows_everything:
            slack = max(slack, sqrt(target))
        pairs = known.indptr, known.columns, self._values, problem.covariance, problem.term.compiled
        arguments, poll = (self._W, *self._matrix, *pairs, slack), self._context.poll

        def measure(rows: slice) -> tuple[float, float, float, float]:
            return _certificate.measure(*arguments, rows.start, rows.stop, poll)

        residual = defect = widest = squares = 0.0
        for part in self._context.map(measure, tasks):
            residual, defect, widest = max(residual, part[0]), max(defect, part[1]), max(widest, part[2])
            squares += part[3]
            if residual > target:
                break
        # Both the largest row sum and the Frobenius norm are at least the spectral norm.
        error = defect * min(widest, sqrt(squares)) if defect < inf else inf
        return Verdict(residual, max(residual + error, sqrt(error) - slack))


def learn_strays(problem: Problem, W: Band, context: Context, share: float = 1 - SLACK_SHARE) -> None:
    """Teach `problem` the pairs that the screen left out, and where abs(S − W) passes `share` of Λ."""
    level, p, known = problem.weights.threshold, problem.p, problem.known
    near, suspect = share * level, (share - SCREENED_SHARE) * level
    arguments = W, known.indptr, known.columns, problem.unit

    def search(rows: slice) -> Entries:
        across = np.arange(rows.start, min(rows.stop + W.reach + _PANEL, p), dtype=np.intc)
        area = (rows.stop - rows.start) * len(across)
        found = _certificate.strays(
            *arguments, None, suspect, rows.start, rows.stop, int(_MOSTLY_SUSPECT * area)
        )
        if found is None:
            block = problem.source.block(across[: rows.stop - rows.start], across, context.for_task())
            found = _certificate.strays(*arguments, block, near, rows.start, rows.stop, area)
            assert found is not None
            return Entries(found[0], found[1], block[found[0] - rows.start, found[1] - rows.start])
        pairs = Entries(*found)
        if not len(pairs.values):
            return pairs
        covariance = problem.source.entries(pairs.rows, pairs.columns, context.for_task())
        return pairs._replace(values=covariance).take(
            abs(covariance - pairs.values * problem.units(pairs)) >= near
        )

    width, values = min(p, W.reach + _PANEL), int(min(_VALUES_A_STRIP, context.memory / 100))
    strips = spans(p, min(max(values // width, _PANEL), max(width // 4, 256)))
    with context.timed("covariance"):
        new = Entries.join(context.map(search, strips, 24 * values))
    if len(new.values):
        problem.learn(new._replace(values=new.values / problem.units(new)))
