"""Fits on one data set, which share its moments and, where the penalties allow, one screen."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from squic._base.context import Context
from squic._base.pattern import Entries
from squic._covariance.screens.deterministic import largest_entry
from squic._covariance.screens.screen import Budget, Request
from squic._covariance.source import Source
from squic._data.start import as_start
from squic._fitting.minimum import check_for_copies, check_minimum_exists
from squic._fitting.options import Options, open_source
from squic._fitting.result import Fit
from squic._penalty.penalty import resolve_penalty
from squic._penalty.weights import Weights
from squic._solver.problem import BYTES_A_PAIR, SCREENED_SHARE
from squic._solver.routing import components
from squic._solver.routing.variants import find_variant

_BUDGET = Budget(BYTES_A_PAIR + 50, "lam", SCREENED_SHARE)
_STAGES = ("covariance", "factor", "inverse", "direction")


class Fitter:
    """Everything that `fit` does, except to warn."""

    def __init__(
        self, source: Source, options: Options, context: Context, began: float | None = None
    ) -> None:
        self.source, self.options, self.context = source, options, context
        self._level, self._screened, self._recall = np.inf, Entries.join([]), 1.0
        self._screen_backends: dict[str, set[str]] = {}
        self.clock = began or time.perf_counter()  # when the work for the next fit began

    @cached_property
    def largest_lam(self) -> float:
        """The largest off-diagonal abs(S_ij). From this `lam` up the graph is empty."""
        largest = float(abs(self._screened.values).max(initial=0))
        if self._recall == 1 and largest > self._level:
            return largest
        return largest_entry(self.source, self.context)

    def screen(self, level: float, weights: Weights | None = None) -> None:
        """Make sure that S is known for every ordinary penalty down to `level`.

        Given the `weights`, the recall counts only the entries that pass their own penalty.
        """
        if level >= self._level:
            return
        options, context = self.options, self.context.fresh()
        penalty_at = weights.at if weights is not None and len(weights.keys) else None
        request = Request(level, _BUDGET, options.recall, options.random_state, penalty_at)
        with self.context.timed("covariance"):
            self._screened, self._recall = find_variant(options.variant).screen(self.source, request, context)
        self._level, self._screen_backends = level, context.backends

    def fit(self, lam: Any, start: Any = None) -> Fit:
        kept, weights = resolve_penalty(lam, self.source.p, self.source.names)
        return self.fit_weights(weights, kept, as_start(start, self.source.p))

    def fit_weights(self, weights: Weights, lam: Any, start: sp.csr_array | None = None) -> Fit:
        """`lam` is only recorded. A level of infinity skips the screen: only the exceptions can be edges."""
        source, context = self.source, self.context
        check_minimum_exists(source, weights)
        self.screen(weights.level, weights)
        known = self.entries_for(weights)
        check_for_copies(source, weights, known)
        solved = components.solve(source, weights, known, start, self.options.settings, context)

        now = time.perf_counter()
        timings = {stage: context.timings[stage] for stage in _STAGES} | {"total": now - self.clock}
        backends = {
            stage: ", ".join(sorted(names))
            for stage, names in (self._screen_backends | context.backends).items()
        }
        self.context, self.clock = context.fresh(), now
        return Fit(
            **solved._asdict(),
            tol=self.options.tol,
            n_iter=len(solved.history),
            recall=self._recall,
            variant=self.options.variant,
            backends=backends,
            timings=timings,
            names=source.names,
            mean=source.mean,
            scale=source.scale,
            n_samples=source.n_samples,
            lam=lam,
            _memory_limit=context.memory,
        )

    def entries_for(self, weights: Weights) -> Entries:
        """S wherever it is above the screened share of Λ, and at every pair with a lowered penalty."""
        found = self._screened
        if weights.level > self._level:
            found = found.take(abs(found.values) > SCREENED_SHARE * weights.level)
        lowered = weights.keys[weights.values < weights.level]
        if len(lowered) == 0:
            return found
        missing = np.setdiff1d(lowered, found.keys(self.source.p), assume_unique=True)
        rows, columns = (index.astype(np.intc) for index in np.divmod(missing, self.source.p))
        with self.context.timed("covariance"):
            return Entries.join(
                [found, Entries(rows, columns, self.source.entries(rows, columns, self.context))]
            )


@contextmanager
def open_fitter(Y: Any, options: Options) -> Iterator[Fitter]:
    began = time.perf_counter()
    with open_source(Y, options) as (source, context):
        yield Fitter(source, options, context, began)
