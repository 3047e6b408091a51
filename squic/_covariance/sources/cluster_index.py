"""Hash tables on a cluster. Each shard encodes its rows, and only the codes travel to the tables."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from squic._base.context import spans
from squic._base.types import Floats, Indices
from squic._covariance.hashing import tables
from squic._covariance.hashing.tables import Codes, Round


class ClusterIndex:
    def __init__(
        self, submit: Callable[..., Any], groups: list[tuple[Any, Indices]], seed: int, threads: int
    ) -> None:
        """`groups` holds the future of each shard, and those of its variables that take part."""
        self._submit, self._threads = submit, threads
        self._counts = [len(variables) for _, variables in groups]
        self._rotated = [submit(tables.rotate, shard, variables, seed) for shard, variables in groups]

    def collisions(self, rounds: Sequence[Round], reach: Floats) -> Iterator[Indices | None]:
        """A task searches a whole round, or part of one where there are more threads than rounds."""
        shared_reach, parts = self._submit(np.array, reach), -(-self._threads // len(rounds))
        running: deque[Any] = deque()
        for round_ in rounds:
            codes = [self._submit(encode, rotated, round_) for rotated in self._rotated]
            for span in spans(round_.tables, -(-round_.tables // parts)):
                running.append(self._submit(search, codes, self._counts, span, round_, shared_reach))
            # Codes that wait for their search fill the workers' memory.
            while len(running) > 2 * self._threads:
                yield from running.popleft().result()
        while running:
            yield from running.popleft().result()


def encode(rotated: Indices, round_: Round) -> Codes:
    codes = Codes.empty(len(rotated) * rotated.shape[2], round_.tables)
    tables.encode(rotated, round_, codes, 0)
    return codes


def search(
    parts: list[Codes], counts: list[int], span: slice, round_: Round, reach: Floats
) -> list[Indices | None]:
    codes = Codes.empty(len(reach), span.stop)
    for part, count, end in zip(parts, counts, np.cumsum(counts), strict=True):
        codes.sketches[end - count : end] = part.sketches[:count]
        codes.tags[end - count : end] = part.tags[:count]
        codes.keys[span, end - count : end] = part.keys[span, :count]
    return [tables.collisions(codes, table, round_, reach) for table in range(span.start, span.stop)]
