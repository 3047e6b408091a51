"""Rows in low precision, whose products rule out most pairs and never a large one."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from squic._base.context import spans
from squic._base.types import Floats, Indices, Mask
from squic._covariance.tiles import _int8

_STRIP = 128  # rows of a float32 product that stay in cache for the comparison
_COSTS = {"vnni": (0.2, 0.003), "avx512": (0.25, 0.005), "avx2": (0.35, 0.007), "float32": (1.5, 0.025)}


def available_kernels() -> list[str]:
    """The kernels that this processor can run, fastest first."""
    return [*_int8.supported(), "float32"]


def chosen_kernel() -> str:
    kernel = os.environ.get("SQUIC_KERNEL") or available_kernels()[0]
    if kernel not in available_kernels():
        raise ValueError(f"SQUIC_KERNEL is {kernel!r}, but this processor runs only {available_kernels()}")
    return kernel


@dataclass(frozen=True)
class Int8Rows:
    kernel: str
    count: int
    values: Indices
    bounds: Floats

    @property
    def operand(self) -> _int8.Operand:
        return _int8.Operand(self.values, self.bounds, self.count)

    def search(self, other: Any, upper: bool, capacity: int) -> tuple[Indices, Indices] | None:
        """A superset of the pairs above the threshold, or None if it would pass `capacity`."""
        runs = _int8.supported()
        if self.kernel in runs:
            return _int8.search(self.operand, other.operand, self.kernel, upper, capacity)
        # These rows were made for another processor. Every kernel takes narrow ones.
        if runs and self.kernel != "vnni":
            return _int8.search(self.operand, other.operand, runs[0], upper, capacity)
        return _search_in_strips(self, other, upper, capacity)

    def confirm(self, other: Any, first: Indices, second: Indices) -> Mask:
        """The same test as `search`, on given pairs."""
        if not _int8.supported():
            return np.ones(len(first), dtype=bool)
        return _int8.confirm(self.operand, other.operand, first, second)

    def may_be_large(self, rows: slice, other: Int8Rows, columns: slice) -> Mask:
        """The kernels' test, for a processor that has none of them."""
        level, norm, error = self.bounds[:, rows, None]
        other_level, other_norm, other_error = other.bounds[:, None, columns]
        products = abs(self.values[rows].astype(float) @ other.values[columns].astype(float).T)
        return products + norm * other_error + error * other_norm >= level * other_level

    def rescaled(self, level: float, guard: float) -> Int8Rows:
        """The same rows with their level, and their allowance for rounding, times these."""
        return replace(self, bounds=self.bounds * np.array([[level], [1], [guard]], dtype=np.float32))


@dataclass(frozen=True)
class Float32Rows:
    """Rows of norm 1. A float32 sum of n products is then within `error` of the truth, in any order."""

    values: Floats
    level: Floats
    error: float

    @property
    def count(self) -> int:
        return len(self.values)

    def search(self, other: Any, upper: bool, capacity: int) -> tuple[Indices, Indices] | None:
        return _search_in_strips(self, other, upper, capacity)

    def may_be_large(self, rows: slice, other: Float32Rows, columns: slice) -> Mask:
        bound = abs(self.values[rows] @ other.values[columns].T) + np.float32(self.error)
        return bound >= np.outer(self.level[rows], other.level[columns])

    def confirm(self, other: Any, first: Indices, second: Indices) -> Mask:
        # One product in float32 is hardly cheaper than the exact one that follows.
        return np.ones(len(first), dtype=bool)

    def rescaled(self, level: float, guard: float) -> Float32Rows:
        return replace(self, level=self.level * np.float32(level), error=guard * self.error)


CoarseRows = Int8Rows | Float32Rows


def _search_in_strips(
    left: CoarseRows, right: Any, upper: bool, capacity: int
) -> tuple[Indices, Indices] | None:
    firsts, seconds = [], []
    for strip in spans(left.count, _STRIP):
        skipped = strip.start if upper else 0
        large = left.may_be_large(strip, right, slice(skipped, right.count))
        first, second = np.divmod(np.flatnonzero(np.triu(large, 1) if upper else large), large.shape[1])
        capacity -= len(first)
        if capacity < 0:
            return None
        firsts.append(first + strip.start)
        seconds.append(second + skipped)
    return np.concatenate(firsts, dtype=np.intc), np.concatenate(seconds, dtype=np.intc)


def coarsen(pieces: Iterable[Floats], shape: tuple[int, int], threshold: float, kernel: str) -> CoarseRows:
    """Prepare rows, which come a few at a time, for a search for dot products above `threshold`."""
    if kernel == "float32":
        values, level = map(
            np.concatenate, zip(*(_unit_rows(rows, threshold) for rows in pieces), strict=True)
        )
        return Float32Rows(values, level, float(np.expm1((shape[1] + 8) * 2.0**-24)))
    (values, bounds), done = _int8.zeros(*shape), 0
    for rows in pieces:
        _int8.quantise(rows, threshold, kernel, values, bounds, done)
        done += len(rows)
    return Int8Rows(kernel, done, values, bounds)


def _unit_rows(rows: Floats, threshold: float) -> tuple[Floats, Floats]:
    norm = np.maximum(np.linalg.norm(rows, axis=1), 1e-150)
    level = np.minimum(np.sqrt(threshold) / norm, 1e18)
    return (rows / norm[:, None]).astype(np.float32), level.astype(np.float32)


def pair_cost(n: int, kernel: str) -> float:
    """Nanoseconds of one core to search one pair of a tile. The AVX-512 kernels are scaled by their width."""
    fixed, a_sample = _COSTS[kernel]
    return fixed + a_sample * n


def coarse_bytes(n: int, kernel: str) -> int:
    """Memory for one row."""
    return 4 * n + 4 if kernel == "float32" else n + 20
