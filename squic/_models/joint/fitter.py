"""Joint fits: each set is screened on its own, and all are then solved as one problem."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from squic._base.context import Context
from squic._base.pattern import Entries, Symmetric, upper_keys
from squic._covariance.source import Source
from squic._fitting.fitter import Fitter
from squic._fitting.minimum import check_minimum_exists
from squic._fitting.options import Options
from squic._fitting.result import Fit
from squic._linalg.factor.exact import logdet
from squic._models.joint.alignment import Alignment
from squic._models.joint.result import JointFit
from squic._models.joint.stack import Stack
from squic._penalty.coupled import Coupled
from squic._penalty.weights import Link, Weights
from squic._selection.grid import Step
from squic._solver.sets import in_every_set, repeated, split, union


class JointFitter(Fitter):
    """Keeps each set's screen, and starts each fit from the one before."""

    def __init__(
        self,
        sources: Sequence[Source],
        alignment: Alignment,
        kind: type[Coupled],
        options: Options,
        context: Context,
    ) -> None:
        super().__init__(Stack(sources, alignment.labels, alignment.places), options, context)
        self.parts = [Fitter(source, options, context) for source in sources]
        self.alignment, self.kind = alignment, kind
        self._latest: sp.csr_array | None = None

    @property
    def leading(self) -> Fitter:
        """That of the set whose order of variables is the common one."""
        return next(part for part in self.parts if part.source.names is self.alignment.names)

    def fit_sets(self, step: Step, between: float) -> list[JointFit]:
        if not between:  # then no set can make up for another's lack of samples
            for part, own in zip(self.parts, np.argsort(self.alignment.places), strict=True):
                check_minimum_exists(part.source, replace(step.weights, diagonal=step.weights.diagonal[own]))
        weights = step.weights.linked(Link(self.kind, between, len(self.parts)))
        whole = self.fit_weights(weights, step.lam, self._latest)
        self._latest = whole.precision
        return self._split(whole, weights, between)

    def screen(self, level: float, weights: Weights | None = None) -> None:
        assert weights is not None
        for part in self.parts:
            part.context = self.context.within(self.context.memory / len(self.parts))
            part.screen(weights.threshold)
        self._recall = min(part._recall for part in self.parts)
        self._screen_backends = self.parts[0]._screen_backends

    def entries_for(self, weights: Weights) -> Entries:
        """Every set's S, at the pairs that any set needs."""
        sets, p = self.alignment.places.shape
        lowered = np.divmod(weights.keys[weights.values < weights.level], sets * p)
        keys = [upper_keys(p, *(ends % p for ends in lowered))]
        ordinary = replace(weights, level=weights.threshold, keys=weights.keys[:0], values=weights.values[:0])
        for part, places in zip(self.parts, self.alignment.places, strict=True):
            found, common = part.entries_for(ordinary), np.argsort(places)
            keys.append(upper_keys(p, common[found.rows], common[found.columns]))
        pairs = repeated(union(p, keys), sets)
        with self.context.timed("covariance"):
            return Entries(
                pairs.rows, pairs.columns, self.source.entries(pairs.rows, pairs.columns, self.context)
            )

    def _split(self, whole: Fit, weights: Weights, between: float) -> list[JointFit]:
        """A fit for each set, with its own share of the objective."""
        sets, context, theta = len(self.parts), self.context.fresh(), Symmetric.from_matrix(whole.precision)
        pairs = in_every_set(theta.pattern, theta.pattern.p, sets)
        values, covariance = theta.on(pairs), self.source.entries(pairs.rows, pairs.columns, context)
        shares = covariance * values + weights.term(pairs).value(values)
        common: dict[str, Any] = vars(whole) | {
            "names": self.alignment.names,
            "kind": self.kind.name,
            "between": between,
        }

        def fit_of(s: int) -> JointFit:
            places, pattern = by_set[s]
            own = Symmetric(pattern, values[places]).pruned()
            share = context.for_task().within(context.memory / min(sets, context.threads))
            own_logdet = logdet(own, share)
            assert own_logdet is not None
            fields: dict[str, Any] = {
                "precision": own.matrix(),
                "logdet": own_logdet,
                "objective": pattern.total(shares[places]) - own_logdet,
                "mean": whole.mean.reshape(sets, -1)[s],
                "scale": whole.scale.reshape(sets, -1)[s],
                "n_samples": self.parts[s].source.n_samples,
            }
            return JointFit(**common | fields)

        by_set = split(pairs, sets)
        return list(context.map(fit_of, range(sets)))
