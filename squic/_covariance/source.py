"""What the solver asks of its input, whether that is data or a covariance matrix."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cached_property
from typing import Protocol, TypeVar

from squic._base.context import Context
from squic._base.pattern import Entries
from squic._base.types import Floats, Indices
from squic._covariance.hashing.tables import Round
from squic._covariance.tiles.tile import Compression

__all__ = ["Compression", "HashIndex", "LocalSource", "Result", "Source", "Task"]

Task = TypeVar("Task")
Result = TypeVar("Result")


class HashIndex(Protocol):
    """Some variables' rows, ready to be hashed."""

    def collisions(self, rounds: Sequence[Round], reach: Floats) -> Iterator[Indices | None]:
        """What `hashing.tables.collisions` gives for each table in turn, by position in those rows."""


class Source(ABC):
    """S, for variables that are already centred and divided by `scale`."""

    n_samples: int | None
    names: list[Hashable] | None
    mean: Floats
    scale: Floats
    variance: Floats  # the diagonal of S
    has_rows = False  # whether S is a product of rows, which a screen can compress or hash

    @property
    def p(self) -> int:
        return len(self.variance)

    @cached_property
    def effective_samples(self) -> float | None:
        """The samples that a criterion should count. Whoever weights or residualises the rows lowers it."""
        return self.n_samples

    def describe(self, variable: int) -> str:
        return f"variable {int(variable) if self.names is None else self.names[variable]!r}"

    @abstractmethod
    def entries(self, first: Indices, second: Indices, context: Context) -> Floats:
        """S at the given pairs."""

    @abstractmethod
    def block(self, rows: Indices, columns: Indices, context: Context) -> Floats:
        """The dense S[rows][:, columns]."""

    @abstractmethod
    def tiles(self, threshold: float, compression: Compression | None, context: Context) -> Iterator[Entries]:
        """The off-diagonal entries above `threshold` in size, a part at a time: all, unless compressed."""

    @abstractmethod
    def neighbours(self, variables: Indices, threshold: float, context: Context) -> Iterator[Entries]:
        """Every off-diagonal entry above `threshold` in the given rows of S, each pair once."""

    def hash_index(self, variables: Indices, seed: int, hold: bool, context: Context) -> HashIndex:
        """For ascending `variables` of a source that `has_rows`. `hold` is for several rounds."""
        raise NotImplementedError

    @abstractmethod
    def map_subsets(
        self,
        function: Callable[[Source, Task, Context], Result],
        subsets: Sequence[tuple[Indices, Task]],
        side_by_side: bool,
        context: Context,
    ) -> Iterator[Result]:
        """Call `function` on each subset of the variables, where their data is. Results are in order.

        Tasks run a thread each if `side_by_side`, and else in turn, with every thread.
        """


class LocalSource(Source):
    """One whose data this process can read."""

    @abstractmethod
    def subset(self, variables: Indices) -> Source:
        """The same data for some of the variables, without a copy of it."""

    def map_subsets(
        self,
        function: Callable[[Source, Task, Context], Result],
        subsets: Sequence[tuple[Indices, Task]],
        side_by_side: bool,
        context: Context,
    ) -> Iterator[Result]:
        if side_by_side:
            return context.map(
                lambda task: function(self.subset(task[0]), task[1], context.for_task()), subsets
            )
        return (function(self.subset(variables), task, context.fresh()) for variables, task in subsets)
