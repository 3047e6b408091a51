"""What Dask's workers run. Each task is a pure function, so a lost one is simply run again."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np
from distributed import get_worker

from squic._base.context import Context, open_context, spans
from squic._base.pattern import Entries
from squic._base.threads import serial_blas
from squic._base.types import Floats, Indices
from squic._covariance.source import Compression, Source
from squic._covariance.sources.samples import Samples
from squic._covariance.tiles import tile as tiles
from squic._covariance.tiles.schedule import ROUNDING


@dataclass(frozen=True)
class Shard:
    """Some rows of Y, and the numbers of their variables in ascending order."""

    samples: Samples
    variables: Indices

    @property
    def n_samples(self) -> int:
        return self.samples.n_samples

    @property
    def rows_a_read(self) -> int:
        return self.samples.rows_a_read

    def place(self, variables: Indices) -> Indices:
        return np.searchsorted(self.variables, variables).astype(np.intc)

    def read(self, variables: Indices) -> Floats:
        return self.samples.read(self.place(variables))

    def products(self, first: Indices, second: Indices) -> Floats:
        return self.samples.products(self.place(first), self.place(second))

    def __sizeof__(self) -> int:
        """Dask moves a task to its largest input, which is how the rows stay where they are."""
        return self.samples.data.nbytes


@dataclass(frozen=True)
class Quantised:
    blocks: list[tiles.Block]
    peaks: list[float]  # each block's largest standard deviation
    size: int

    def __sizeof__(self) -> int:
        return self.size


def measure(rows: Any, first: int, standardize: bool) -> Shard:
    rows = np.ascontiguousarray(rows)
    variables = np.arange(first, first + len(rows), dtype=np.intc)
    with open_context(1) as context:
        # As names, the variables' numbers reach the message about a NaN.
        samples = Samples.measure(rows, standardize, context, list(variables.tolist()))
    return Shard(replace(samples, names=None), variables)


def moments(shard: Shard) -> Floats:
    return np.array([shard.samples.mean, shard.samples.scale, shard.samples.variance])


def excerpt(shard: Shard, variables: Indices) -> Shard:
    variables = np.unique(variables).astype(np.intc)
    return Shard(shard.samples.excerpt(shard.place(variables)), variables)


def merge(*excerpts: Shard) -> Shard:
    variables, first = np.unique(np.concatenate([part.variables for part in excerpts]), return_index=True)
    return Shard(Samples.stack([part.samples for part in excerpts]).subset(first), variables)


def quantise(
    shard: Shard, order: Indices, height: int, threshold: float, kernel: str, compression: Compression | None
) -> Quantised:
    groups = [order[span] for span in spans(len(order), height)]
    blocks = [tiles.make_block(shard, group, threshold, kernel, compression) for group in groups]
    peaks = [float(np.sqrt(shard.samples.variance[shard.place(group)].max())) for group in groups]
    return Quantised(blocks, peaks, sum(block.coarse.values.nbytes for block in blocks))


def search(left: Quantised, right: Quantised | None, threshold: float) -> list[tiles.Suspects]:
    """Between two shards, or within `left` if `right` is None."""
    own, other = range(len(left.blocks)), right or left
    pairs = (
        product(own, range(len(right.blocks)))
        if right
        else [*combinations(own, 2), *zip(own, own, strict=True)]
    )
    with serial_blas():
        found = [
            tiles.search_tile(left.blocks[a], None if not right and a == b else other.blocks[b])
            for a, b in pairs
            if left.peaks[a] * other.peaks[b] * ROUNDING > threshold
        ]
    return [suspects for suspects in found if len(suspects.first)]


def suspected_rows(shard: Shard, suspects: list[tiles.Suspects]) -> Shard:
    return excerpt(shard, np.concatenate([np.empty(0, np.intc), *(tile.second for tile in suspects)]))


def recheck(
    shard: Shard, partners: Shard | None, suspects: list[tiles.Suspects], threshold: float
) -> Entries:
    """`shard` holds the first variable of each suspect, and `partners` the second if `shard` does not."""

    def rows_for(tile: tiles.Suspects) -> Shard:
        return (
            shard if partners is None else merge(excerpt(shard, tile.first), excerpt(partners, tile.second))
        )

    with serial_blas():
        return Entries.join(tiles.recheck(rows_for(tile), tile, threshold) for tile in suspects)


def products(shard: Shard, partners: Shard, first: Indices, second: Indices) -> Floats:
    return merge(excerpt(shard, first), partners).products(first, second)


def block(shard: Shard, rows: Indices, columns: Indices) -> Floats:
    with open_context(1) as context:
        return shard.samples.block(shard.place(rows), shard.place(columns), context)


class Bundle(NamedTuple):
    """Subsets of the variables for one task to work on."""

    function: Callable[[Source, Any, Context], Any]
    tasks: list[tuple[Indices, Any]]
    whole_worker: bool
    memory: int


def run_bundle(shard: Shard, bundle: Bundle) -> list[Any]:
    worker = get_worker()
    threads = worker.state.nthreads
    # A worker pauses at 80% of its limit, and holds shards of Y as well.
    room = (worker.memory_manager.memory_limit or np.inf) / 2 / (1 if bundle.whole_worker else threads)
    with open_context(threads if bundle.whole_worker else 1, int(min(bundle.memory, room))) as context:
        return [
            bundle.function(shard.samples.subset(shard.place(variables)), task, context.fresh())
            for variables, task in bundle.tasks
        ]
