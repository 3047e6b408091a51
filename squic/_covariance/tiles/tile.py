"""One tile of the screen: the large entries of S between two blocks of rows."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
import scipy.sparse as sp

from squic._base.context import spans
from squic._base.pattern import Entries
from squic._base.types import Floats, Indices
from squic._covariance.tiles.kernels import CoarseRows, coarsen

# Above one candidate in this many pairs, a float64 product of the whole tile beats checking each.
_CROWDED = 8
_STRIP = 128


class Compression(NamedTuple):
    """The parameters of the randomized screen (SQUIC Algorithm 2)."""

    width: int  # columns summed into one: the paper's l
    trigger: float  # the size of a compressed entry whose columns are checked one by one
    seed: int


class Rows(Protocol):
    """Exact access to the data behind the blocks."""

    @property
    def n_samples(self) -> int: ...

    @property
    def rows_a_read(self) -> int:
        """How many are best read at once."""

    def read(self, variables: Indices) -> Floats:
        """Rows, centred and scaled so that their dot products are entries of S."""

    def products(self, first: Indices, second: Indices) -> Floats:
        """S at the given pairs."""


@dataclass(frozen=True)
class Block:
    """Some variables in low precision and, for the randomized screen, compressed as well."""

    variables: Indices
    coarse: CoarseRows
    members: Indices | None = None  # for each compressed row, the positions of the rows that it sums
    compressed: CoarseRows | None = None
    triggering: CoarseRows | None = None  # `coarse` again, tested against the trigger


def pieces_of(data: Rows, variables: Indices, multiple: int = 1) -> Iterator[Floats]:
    """Their rows, a few at a time."""
    height = -(-data.rows_a_read // multiple) * multiple
    return (data.read(variables[span]) for span in spans(len(variables), height))


def make_block(
    data: Rows, variables: Indices, threshold: float, kernel: str, compression: Compression | None = None
) -> Block:
    if compression is None:
        shape = len(variables), data.n_samples
        return Block(variables, coarsen(pieces_of(data, variables), shape, threshold, kernel))
    rows = data.read(variables)
    coarse = coarsen([rows], rows.shape, threshold, kernel)
    rng = np.random.default_rng([compression.seed, int(variables[0])])
    count, width = len(variables), compression.width
    # The last group repeats a row to fill up; the repeats get the sign 0.
    members = np.pad(rng.permutation(count), (0, -count % width), mode="edge").astype(np.intc)
    # Random signs keep a factor that all variables share from adding up.
    signs = rng.choice([-1.0, 1.0], len(members)) * (np.arange(len(members)) < count)
    summing = sp.csr_array((signs, members, np.arange(0, len(members) + 1, width)))
    sums = summing @ rows
    compressed = coarsen([sums], sums.shape, compression.trigger, kernel).rescaled(1, 0)
    triggering = coarse.rescaled(np.sqrt(compression.trigger / threshold), 0)
    return Block(variables, coarse, members.reshape(-1, width), compressed, triggering)


class Suspects(NamedTuple):
    """What the search leaves to be computed exactly: pairs of variables, or all of `first` x `second`."""

    first: Indices
    second: Indices
    whole_tile: bool = False


def screen_tile(data: Rows, left: Block, right: Block | None, threshold: float) -> Entries:
    """The entries above `threshold` between two blocks, or within `left` if `right` is None."""
    return recheck(data, search_tile(left, right), threshold)


def search_tile(left: Block, right: Block | None) -> Suspects:
    upper, right = right is None, right or left
    capacity = len(left.variables) * len(right.variables) // _CROWDED
    pairs = None if upper else _compressed_search(left, right, capacity)
    if pairs is None:
        pairs = left.coarse.search(right.coarse, upper, capacity // (1 + upper))
    if pairs is None:
        return Suspects(left.variables, right.variables, whole_tile=True)
    return Suspects(left.variables[pairs[0]], right.variables[pairs[1]])


def recheck(data: Rows, suspects: Suspects, threshold: float) -> Entries:
    first, second, whole_tile = suspects
    if whole_tile:
        return _multiply_out(data, first, second, threshold)
    values = data.products(first, second)
    return Entries.of(first, second, values).take(abs(values) > threshold)


def _compressed_search(left: Block, right: Block, capacity: int) -> tuple[Indices, Indices] | None:
    """SQUIC Algorithm 2, lines 14 to 29. None where the exact search should run instead."""
    if left.triggering is None or right.members is None:
        return None
    width = right.members.shape[1]
    hits = left.triggering.search(right.compressed, False, capacity // width)
    if hits is None:
        return None
    first, second = np.repeat(hits[0], width), right.members[hits[1]].ravel()
    kept = left.coarse.confirm(right.coarse, first, second)
    kept[1:] &= (second[1:] != second[:-1]) | (first[1:] != first[:-1])
    return first[kept], second[kept]


def _multiply_out(data: Rows, left: Indices, right: Indices, threshold: float) -> Entries:
    upper, right_rows = np.array_equal(left, right), data.read(right)
    parts = []
    for strip in spans(len(left), _STRIP):
        skipped = strip.start if upper else 0
        product = (right_rows[strip] if upper else data.read(left[strip])) @ right_rows[skipped:].T
        large = abs(product) > threshold
        first, second = np.nonzero(np.triu(large, 1) if upper else large)
        parts.append(Entries.of(left[strip][first], right[skipped:][second], product[first, second]))
    return Entries.join(parts)
