"""The regressions of block descent, and the Θ that they add up to."""

from __future__ import annotations

import numpy as np

from squic._base.pattern import Pattern, Symmetric
from squic._base.types import Floats
from squic._solver.problem import Problem

_PROBED_ROWS = 16
_PROBED_ENTRIES = 256


class Lassos:
    """One regression a variable, in CSR form over both triangles of the known pairs."""

    def __init__(self, problem: Problem, theta: Symmetric) -> None:
        self.known, full = problem.known, problem.known.mirrored
        self.indptr, self.indices = full.indptr, full.indices
        self.covariance, self.penalty = problem.covariance[full.entry], problem.penalty[full.entry]
        # What each regression leaves unexplained, and its coefficients β_ji = −Θ_ij / Θ_jj.
        self.schur = 1 / theta.values[theta.pattern.on_diagonal]
        self.beta = np.zeros(len(full.entry))
        off = ~theta.pattern.on_diagonal
        pairs, values = theta.pattern.take(off), theta.values[off]
        place = np.searchsorted(self.known.keys, pairs.keys)
        self.beta[full.above[place]] = -values * self.schur[pairs.rows]
        self.beta[full.below[place]] = -values * self.schur[pairs.columns]

    def theta(self) -> Symmetric:
        """The mean of the two regressions' estimates of each entry. They agree at the optimum."""
        full, nonzero = self.known.mirrored, self.beta != 0
        kept = np.flatnonzero(self.known.on_diagonal | nonzero.take(full.above) | nonzero.take(full.below))
        pattern, diagonal = self.known.take(kept), 1 / self.schur
        above, below = self.beta[full.above[kept]], self.beta[full.below[kept]]
        values = -(above * diagonal[pattern.rows] + below * diagonal[pattern.columns]) / 2
        values[pattern.on_diagonal] = diagonal
        return Symmetric(pattern, values).pruned()


def extrapolate(recent: list[Symmetric], W: Floats) -> tuple[Symmetric, float]:
    """The affine combination of recent iterates with the least residual on a sample, and that residual.

    Late in the descent the error lies in one or two slow modes, which such a combination cancels. On the
    support of Θ, W already has its optimal values, so the residual is Θ⁻¹ − W ≈ W (I − ΘW).
    """
    pattern, latest = recent[-1]
    full = pattern.mirrored
    steps = [_step(earlier, pattern, latest) for earlier in recent[:-1]]
    # The hubs, which come first and magnify an error most, and the variables that are still moving most.
    rows = np.geomspace(1, pattern.p, _PROBED_ROWS // 2).astype(int) - 1
    for step in steps[-1:]:
        rows = np.append(
            rows, np.argsort(-abs(step[pattern.on_diagonal]), kind="stable")[: _PROBED_ROWS // 2]
        )
    rows = np.unique(rows)
    places = np.concatenate([np.arange(*full.indptr[row : row + 2]) for row in rows.tolist()])
    places = places[:: -(-len(places) // _PROBED_ENTRIES)]
    owner = np.searchsorted(full.indptr[rows], places, side="right") - 1
    probed, partners = (
        W[rows, : pattern.p].T.astype(float, order="C"),
        W[full.indices[places], : pattern.p].astype(float),
    )

    def sandwich(values: Floats) -> Floats:
        return (partners @ (pattern.matrix(values) @ probed))[np.arange(len(owner)), owner]

    residual = probed[full.indices[places], owner] - sandwich(latest)
    values = latest
    if steps:
        effects = np.column_stack([sandwich(step) for step in steps])
        weights = np.linalg.lstsq(effects, residual, rcond=1e-3)[0]
        combined = latest + weights @ np.array(steps)
        if (combined[pattern.on_diagonal] > 0).all():
            values, residual = np.where(combined * latest > 0, combined, 0), residual - effects @ weights
    return Symmetric(pattern, values).pruned(), float(abs(residual).max())


def _step(earlier: Symmetric, pattern: Pattern, latest: Floats) -> Floats:
    place = np.minimum(np.searchsorted(earlier.pattern.keys, pattern.keys), len(earlier.values) - 1)
    return latest - np.where(earlier.pattern.keys[place] == pattern.keys, earlier.values[place], 0)
