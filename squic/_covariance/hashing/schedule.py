"""Runs rounds of hash tables on threads."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

from squic._base.context import Context, spans
from squic._base.types import Floats, Indices
from squic._covariance.hashing import tables
from squic._covariance.hashing._hash import COORDINATES, ROWS_A_GROUP, TABLES_A_ROUND
from squic._covariance.hashing.tables import FIXED_BYTES, Codes, Round
from squic._covariance.tiles.tile import Rows

_ROWS_A_TASK = 2048
_SEARCH_BYTES_A_ROW = 16  # the rows by bucket, and a usual table's pairs


class LocalIndex:
    """The rotated rows: if `hold`, as many as memory allows. The rest are read and rotated for each round."""

    def __init__(self, data: Rows, variables: Indices, seed: int, hold: bool, context: Context) -> None:
        self._rotate = lambda block: tables.rotate(data, variables[block], seed)
        self._blocks = spans(len(variables), _ROWS_A_TASK)
        self._task_bytes = (
            3 * COORDINATES * _ROWS_A_TASK + 24 * (data.rows_a_read + ROWS_A_GROUP) * data.n_samples
        )
        self._context = context.within(context.memory / 5)
        held = int(
            max(context.memory / 2 - (FIXED_BYTES + 4 * TABLES_A_ROUND) * len(variables), 0)
            / COORDINATES
            / _ROWS_A_TASK
        )
        self._held = list(self._context.map(self._rotate, self._blocks[: held * hold], self._task_bytes))

    def collisions(self, rounds: Sequence[Round], reach: Floats) -> Iterator[Indices | None]:
        space = Codes.empty(len(reach), max(round_.tables for round_ in rounds))
        for round_ in rounds:
            codes = space._replace(keys=space.keys[: round_.tables])
            self._context.each(
                partial(self._encode, round_, codes), range(len(self._blocks)), self._task_bytes
            )
            search = partial(tables.collisions, codes, round_=round_, reach=reach)
            yield from self._context.map(search, range(round_.tables), _SEARCH_BYTES_A_ROW * len(reach))

    def _encode(self, round_: Round, codes: Codes, number: int) -> None:
        block = self._blocks[number]
        rotated = self._held[number] if number < len(self._held) else self._rotate(block)
        tables.encode(rotated, round_, codes, block.start)
