"""The chances that two rows with a given correlation share a bucket, and have close sketches."""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy.special import ndtr

from squic._base.types import Floats
from squic._covariance.hashing._hash import COORDINATES

CORRELATIONS = np.linspace(0, 1, 101)  # the sizes at which the chances are tabulated
BITS = np.arange(1, 10)


@cache
def collision_chances() -> Floats:
    """For each of BITS and CORRELATIONS, the chance to share a bucket in one table."""
    rho = np.linspace(-0.96, 0.96, 25)
    # Chances fall by orders of magnitude, smoothly in the angle.
    angles = np.arccos(np.concatenate([[1], rho[::-1]]))
    logs = np.log(np.maximum(np.vstack([np.ones(len(BITS)), _same_corner(rho[::-1])]), 1e-30))

    def chances(signed: Floats) -> Floats:
        return np.exp([np.interp(np.arccos(signed), angles, column) for column in logs.T])

    return chances(CORRELATIONS) ** 2 + chances(-CORRELATIONS) ** 2


def _same_corner(rho: Floats) -> Floats:
    """The chance that two rows have their largest of 2^bits coordinates at one place, with one sign.

    One pair of coordinates is (x, y) > 0, and each of the others lies in the box within ±x and ±y.
    """
    edges = np.linspace(0, 5.5, 56)
    middles, rho = (edges[1:] + edges[:-1]) / 2, rho[:, None, None]
    x_mass = np.diff(ndtr(edges))[:, None]
    same, opposite = (
        x_mass * np.diff(ndtr((edges - sign * rho * middles[:, None]) / np.sqrt(1 - rho**2)))
        for sign in (1, -1)
    )
    box = 2 * (same + opposite)
    for axis in (1, 2):
        box = box.cumsum(axis) - box / 2
    chances, others = [], np.ones_like(box)
    for bits in BITS:
        others = others**2 * box  # to the power 2^bits − 1
        chances.append(2 ** (bits + 1) * (same * others).sum(axis=(1, 2)))
    return np.transpose(chances)


def sketch_distance(rho: Floats | float, length: int) -> tuple[Floats, Floats]:
    """The mean and the deviation of the number of signs that differ, among the first `length` of a sketch."""
    differs = np.arccos(rho) / np.pi
    # All the coordinates together fix the dot product, which explains up to (2 / π)² of the signs' variance.
    free = 1 - (2 / np.pi) ** 2 * (1 - rho**4) * length / COORDINATES
    return length * differs, np.sqrt(length * differs * (1 - differs) * free + 0.25)


def within(cuts: Floats, length: int) -> Floats:
    """For each cut and each of CORRELATIONS, the chance that no more signs than that differ."""
    mean, deviation = sketch_distance(CORRELATIONS, length)
    return ndtr((cuts[:, None] + 0.5 - mean) / deviation)


@cache
def sketch_ceiling(cut: int) -> Floats:
    """For each distance of two sketches, the largest correlation that is plausible. Beyond `cut` it is 0."""
    distance = np.arange(COORDINATES + 1)
    # Four deviations of a count, which also covers what the rotation of long rows loses.
    least = np.maximum(distance - 4 * np.sqrt(distance * (1 - distance / COORDINATES)) - 1, 0)
    return np.where(distance <= cut, np.cos(np.pi * least / COORDINATES), 0).astype(np.float32)
