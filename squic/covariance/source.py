"""What the solver asks of its input, whether that is data or a covariance matrix."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
import scipy.sparse as sp

from squic._context import Context
from squic._types import Floats, Indices

Task = TypeVar("Task")
Result = TypeVar("Result")


class Entries(NamedTuple):
    """Entries of a symmetric matrix, each off-diagonal pair once, with row < column."""

    rows: Indices
    columns: Indices
    values: Floats

    @classmethod
    def of(cls, first: Indices, second: Indices, values: Floats) -> Entries:
        return cls(
            np.minimum(first, second).astype(np.intc), np.maximum(first, second).astype(np.intc), values
        )

    @classmethod
    def join(cls, parts: Iterable[Entries]) -> Entries:
        none = cls(np.empty(0, np.intc), np.empty(0, np.intc), np.empty(0))
        return cls(*map(np.concatenate, zip(none, *parts, strict=True)))

    def take(self, selection: Indices | slice) -> Entries:
        return Entries(self.rows[selection], self.columns[selection], self.values[selection])

    def keys(self, p: int) -> Indices:
        return self.rows.astype(np.int64) * p + self.columns

    def unique(self, p: int) -> Entries:
        """Each pair once, by row and then by column."""
        return self.take(np.unique(self.keys(p), return_index=True)[1])

    def union(self, other: Entries, p: int) -> Entries:
        return Entries.join([self, other]).unique(p)

    def to_matrix(self, diagonal: Floats) -> sp.csr_array:
        own = np.arange(len(diagonal), dtype=np.intc)
        rows, columns = (
            np.concatenate([self.rows, self.columns, own]),
            np.concatenate([self.columns, self.rows, own]),
        )
        values = np.concatenate([self.values, self.values, diagonal])
        return sp.csr_array((values, (rows, columns)), shape=(len(own), len(own)))


class Compression(NamedTuple):
    """The parameters of the randomized screen (SQUIC Algorithm 2)."""

    width: int  # columns summed into one: the paper's l
    trigger: float  # the size of a compressed entry whose columns are checked one by one
    seed: int


class Source(ABC):
    """S, for variables that are already centred and divided by `scale`."""

    n_samples: int | None
    names: list[Hashable] | None
    mean: Floats
    scale: Floats
    variance: Floats  # the diagonal of S

    @property
    def p(self) -> int:
        return len(self.variance)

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
