"""S from a Dask array, whose rows stay on the workers of a `distributed` cluster."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from distributed import as_completed

from squic._base.context import Context
from squic._base.pattern import Entries
from squic._base.types import Floats, Indices
from squic._covariance.source import Compression, Result, Source, Task
from squic._covariance.sources import cluster_tasks as tasks
from squic._covariance.sources.cluster_index import ClusterIndex
from squic._covariance.tiles.kernels import available_kernels, chosen_kernel
from squic._covariance.tiles.schedule import block_height, by_falling_variance, tiles_worth_screening

_MOST_SHARDS = 128  # so at most 8,256 pairs of them, whatever p is
_SHARD_BYTES = 2**26
_SMALLEST_SHARD = 64


def shard_height(p: int, n: int, threads: int) -> int:
    """Enough shards to give each thread several pairs, and small ones as long as they stay few."""
    count = max(np.sqrt(32 * threads), 8 * p * n / _SHARD_BYTES)
    return max(int(np.ceil(p / min(count, _MOST_SHARDS))), _SMALLEST_SHARD)


class ClusterSamples(Source):
    has_rows = True

    def __init__(self, client: Any, data: Any, standardize: bool) -> None:
        p, self.n_samples = data.shape
        self._n: int = data.shape[1]
        self.names = None
        # Arguments are large arrays, and hashing them for a task's key would take longer than the task.
        self._client, self._submit = client, partial(client.submit, pure=False)
        self._threads = max(sum(client.nthreads().values()), 1)
        self._height = shard_height(p, self._n, self._threads)
        chunks = client.compute(list(data.rechunk((self._height, -1)).to_delayed().ravel()))
        self._shards = [
            self._submit(tasks.measure, chunk, k * self._height, standardize)
            for k, chunk in enumerate(chunks)
        ]
        moments = client.gather([self._submit(tasks.moments, shard) for shard in self._shards])
        self.mean, self.scale, self.variance = np.concatenate(moments, axis=1)

    def entries(self, first: Indices, second: Indices, context: Context) -> Floats:
        groups, futures = (
            _positions_by(first // self._height * len(self._shards) + second // self._height),
            [],
        )
        for pair, chosen in groups:
            own, other = (self._shards[k] for k in divmod(pair, len(self._shards)))
            partners = self._submit(tasks.excerpt, other, second[chosen])
            futures.append(self._submit(tasks.products, own, partners, first[chosen], second[chosen]))
        values = np.empty(len(first))
        for (_, chosen), part in zip(groups, self._client.gather(futures), strict=True):
            values[chosen] = part
        return values

    def block(self, rows: Indices, columns: Indices, context: Context) -> Floats:
        return self._submit(tasks.block, self._collect(np.union1d(rows, columns)), rows, columns).result()

    def tiles(self, threshold: float, compression: Compression | None, context: Context) -> Iterator[Entries]:
        order = by_falling_variance(self.variance, threshold)
        groups = self._by_shard(order)
        worthwhile = tiles_worth_screening(self.variance, [variables for _, variables in groups], threshold)
        pairs = [pair for pair in combinations_with_replacement(range(len(groups)), 2) if worthwhile[pair]]
        return self._screen(groups, pairs, threshold, compression, context)

    def neighbours(self, variables: Indices, threshold: float, context: Context) -> Iterator[Entries]:
        others = np.setdiff1d(by_falling_variance(self.variance, threshold), variables, assume_unique=True)
        groups = self._by_shard(others)
        pairs = [(k, len(groups)) for k in range(len(groups) + 1)]
        return self._screen([*groups, (self._collect(variables), variables)], pairs, threshold, None, context)

    def hash_index(self, variables: Indices, seed: int, hold: bool, context: Context) -> ClusterIndex:
        return ClusterIndex(self._submit, self._by_shard(variables), seed, self._threads)

    def map_subsets(
        self,
        function: Callable[[Source, Task, Context], Result],
        subsets: Sequence[tuple[Indices, Task]],
        side_by_side: bool,
        context: Context,
    ) -> Iterator[Result]:
        """Small subsets travel in bundles of about a shard's size, which keeps the graph small."""
        before = np.cumsum([0] + [len(variables) for variables, _ in subsets])[:-1]
        futures = []
        for _, chosen in _positions_by(before // self._height if side_by_side else before):
            bundle = tasks.Bundle(function, [subsets[k] for k in chosen], not side_by_side, context.memory)
            rows = self._collect(np.concatenate([variables for variables, _ in bundle.tasks]))
            # Inside a partial, Dask does not search the bundle for futures.
            futures.append(self._submit(partial(tasks.run_bundle, bundle=bundle), rows))
        for future in futures:
            yield from future.result()

    def _screen(
        self,
        groups: list[tuple[Any, Indices]],
        pairs: list[tuple[int, int]],
        threshold: float,
        compression: Compression | None,
        context: Context,
    ) -> Iterator[Entries]:
        """A search moves only int8 blocks. Then only the rows of its few suspects move, to their partners."""
        kernel, height = self._common_kernel(), block_height(8 * self._height, self._n, context.memory)
        context.backends["kernel"].add(kernel)
        quantise = partial(
            tasks.quantise, height=height, threshold=threshold, kernel=kernel, compression=compression
        )
        coarse = [self._submit(quantise, shard, variables) for shard, variables in groups]
        finished = as_completed(with_results=True)
        for a, b in pairs:
            suspects = self._submit(tasks.search, coarse[a], None if a == b else coarse[b], threshold)
            partners = None if a == b else self._submit(tasks.suspected_rows, groups[b][0], suspects)
            finished.add(self._submit(tasks.recheck, groups[a][0], partners, suspects, threshold))
        context.progress.begin("screen", len(pairs))
        for _, entries in finished:
            context.progress.advance(1)
            yield entries

    def _by_shard(self, variables: Indices) -> list[tuple[Any, Indices]]:
        """Each shard that holds some of them, with those in their order."""
        return [
            (self._shards[k], variables[chosen]) for k, chosen in _positions_by(variables // self._height)
        ]

    def _collect(self, variables: Indices) -> Any:
        """A future of those rows, on one worker."""
        parts = [self._submit(tasks.excerpt, *group) for group in self._by_shard(variables)]
        return self._submit(tasks.merge, *parts)

    def _common_kernel(self) -> str:
        """Blocks move between workers, so they are made for a kernel that all of those have.

        A worker that joins later without it searches them with what it has.
        """
        replies = self._client.run(_kernels_from_choice, on_error="ignore").values()
        return min(replies, key=len, default=["float32"])[0]


def _kernels_from_choice() -> list[str]:
    kernels = available_kernels()
    return kernels[kernels.index(chosen_kernel()) :]


def _positions_by(labels: Indices) -> list[tuple[int, Indices]]:
    """Each label that occurs, with its positions in order."""
    order = np.argsort(labels, kind="stable")
    present, starts = np.unique(labels[order], return_index=True)
    return list(zip(present.tolist(), np.split(order, starts[1:]), strict=False))
