"""Cuts S into tiles and screens them on threads (SQUIC Algorithm 1)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from squic._base.context import Context, spans
from squic._base.memory import require_memory
from squic._base.pattern import Entries
from squic._base.types import Floats, Indices
from squic._covariance.tiles.kernels import chosen_kernel, coarse_bytes
from squic._covariance.tiles.tile import Block, Compression, Rows, make_block, screen_tile

_SMALLEST_BLOCK = 64
_LARGEST_BLOCK = 4032  # a multiple of every kernel's tile
ROUNDING = 1 + 1e-9  # keeps a bound from the variances on the safe side


def block_height(p: int, n: int, memory: int) -> int:
    """Enough blocks to share out, each small enough for the cache and for `memory`.

    The number of threads plays no part, so it cannot change the randomized screen.
    """
    # Below 256 rows, laying a block out for the kernel costs much beside searching it.
    height = min(max(p // 8, 256), max(2**21 // n, 256), np.sqrt(memory / 400), memory / (200 * n))
    return int(np.clip(height // _SMALLEST_BLOCK * _SMALLEST_BLOCK, _SMALLEST_BLOCK, _LARGEST_BLOCK))


def tile_bytes(height: int, n: int) -> int:
    """The most that one tile takes: its rows in float64, and a result in which every entry is large."""
    return 24 * height * n + 40 * height**2


def by_falling_variance(variance: Floats, threshold: float) -> Indices:
    """The variables that could have an entry above `threshold`, roughly largest first.

    abs(S_ij) <= sqrt(S_ii S_jj) then rules out whole tiles. Variables of like variance keep their order,
    so that a file is still read in runs.
    """
    deviation = np.sqrt(variance)
    able = np.flatnonzero(deviation * deviation.max() * ROUNDING > threshold)
    return able[np.argsort(np.round(-8 * np.log2(variance[able])), kind="stable")].astype(np.intc)


def tiles_worth_screening(variance: Floats, groups: list[Indices], threshold: float) -> np.ndarray:
    """An upper triangular mask over pairs of groups of variables."""
    peak = np.sqrt([variance[group].max() for group in groups])
    return np.triu(np.outer(peak, peak) * ROUNDING > threshold)


def screen_all(
    data: Rows,
    variance: Floats,
    threshold: float,
    compression: Compression | None,
    context: Context,
    guard: float = 1,
) -> Iterator[Entries]:
    """Hold a band of blocks in low precision, and stream the later blocks past it. Often one band is all.

    `guard` is the share of the worst error of rounding that is allowed for.
    """
    kernel, n = chosen_kernel(), data.n_samples
    context.backends["kernel"].add(kernel)
    order = by_falling_variance(variance, threshold)
    height = block_height(len(order), n, context.memory)
    groups = _cut(order, height)
    worthwhile = tiles_worth_screening(variance, groups, threshold)
    work = tile_bytes(min(height, len(order)), n)
    require_memory(2 * work, context.memory, "The screen")
    band_size = max(
        1, int(0.4 * context.memory / (height * coarse_bytes(n, kernel) * (1.5 if compression else 1)))
    )
    context = context.within(context.memory / 3)

    def prepare(group: int) -> Block:
        block = make_block(data, groups[group], threshold, kernel, compression)
        return replace(block, coarse=block.coarse.rescaled(1, guard))

    def screen(task: tuple[Block, Block | None]) -> Entries:
        return screen_tile(data, *task, threshold)

    def tasks(band: slice, held: list[Block]) -> Iterator[tuple[Block, Block | None]]:
        for later in range(band.start, len(groups)):
            if (partners := np.flatnonzero(worthwhile[band, later])).size:
                block = held[later - band.start] if later < band.stop else prepare(later)
                yield from ((held[k], None if held[k] is block else block) for k in partners)

    context.progress.begin("screen", worthwhile.sum())
    for band in spans(len(groups), band_size):
        if worthwhile[band].any():
            held = list(context.map(prepare, range(band.start, band.stop), work))
            for entries in context.map(screen, tasks(band, held), work):
                context.progress.advance(1)
                yield entries
            del held


def screen_rows(
    data: Rows, variance: Floats, variables: Indices, threshold: float, context: Context
) -> Iterator[Entries]:
    """The exact screen of some rows of S. A band of them is held, and the other rows stream past it."""
    kernel, n = chosen_kernel(), data.n_samples
    height = block_height(len(variance), n, context.memory)
    others = by_falling_variance(variance, threshold)
    variables = others[np.isin(others, variables)]
    band_size = max(int(0.2 * context.memory / coarse_bytes(n, kernel)), height)
    context, work = context.within(context.memory / 2), 2 * tile_bytes(height, n)

    def prepare(group: Indices) -> Block:
        return make_block(data, group, threshold, kernel)

    def within_band(held: list[Block], k: int) -> Entries:
        return Entries.join(screen_tile(data, held[k], other, threshold) for other in [None, *held[:k]])

    def past_band(held: list[Block], group: Indices) -> Entries:
        other = prepare(group)
        return Entries.join(screen_tile(data, block, other, threshold) for block in held)

    for band in _cut(variables, band_size):
        others = np.setdiff1d(others, band, assume_unique=True)
        held = list(context.map(prepare, _cut(band, height), work))
        yield from context.map(partial(within_band, held), range(len(held)), work)
        yield from context.map(partial(past_band, held), _cut(others, height), work)


def _cut(variables: Indices, height: int) -> list[Indices]:
    return [variables[span] for span in spans(len(variables), height)]
