"""Sums and differences of matrices B Bᵀ, computed from their thin factors."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence

import numpy as np

from squic._base.types import Floats

_REMEMBERED = 6  # steps that an extrapolation combines
_PROBES = 4


def combine(factors: Sequence[Floats], weights: Sequence[float] | Floats) -> tuple[Floats, Floats]:
    """The eigenvalues, ascending, and the eigenvectors of Σ weight · B Bᵀ."""
    basis, triangle = np.linalg.qr(np.hstack(factors))
    signs = np.repeat(weights, [factor.shape[1] for factor in factors])
    values, rotation = np.linalg.eigh((triangle * signs) @ triangle.T)
    return values, basis @ rotation


def largest_difference(first: Floats, second: Floats) -> float:
    """A bound on the size of every entry of first firstᵀ − second secondᵀ."""
    values, vectors = combine([first, second], [1.0, -1.0])
    return float((vectors**2 @ abs(values)).max())


class Extrapolation:
    """Anderson's acceleration of a map from B Bᵀ to B Bᵀ, whose rank may change on the way."""

    def __init__(self, unit: Floats) -> None:
        """Changes are measured with each variable in its `unit`, a column, on a few random probes."""
        self._unit = unit
        self._probes = np.random.default_rng(0).standard_normal((len(unit), _PROBES))
        self._steps: deque[tuple[Floats, Floats]] = deque(maxlen=_REMEMBERED)

    def forget(self) -> None:
        self._steps.clear()

    def next_after(self, given: Floats, image: Floats) -> Floats:
        """The combination of recent images whose changes cancel best. From one step, `image` itself."""
        before, after = given / self._unit, image / self._unit
        change = after @ (after.T @ self._probes) - before @ (before.T @ self._probes)
        self._steps.append((after, change.ravel()))
        if len(self._steps) == 1 or not image.size:
            return image
        images, changes = zip(*self._steps, strict=True)
        earlier = np.linalg.lstsq((changes[-1] - np.array(changes[:-1])).T, changes[-1], rcond=1e-7)[0]
        values, vectors = combine(images, [*earlier, 1 - earlier.sum()])
        kept = slice(-image.shape[1], None)
        return self._unit * vectors[:, kept] * np.sqrt(np.maximum(values[kept], 0))
