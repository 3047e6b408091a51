"""The options that the public calls share. `fit` documents them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, fields
from typing import Any

from squic._base.arguments import as_seed, check_integer, check_number
from squic._base.context import Context, open_context
from squic._base.messages import Message
from squic._covariance.source import Source
from squic._data.checking import as_source
from squic._solver.routing.batches import Settings
from squic._solver.routing.variants import find_variant


@dataclass(frozen=True)
class Options:
    """Checked when made, except for the resources, which depend on the machine that opens them."""

    variant: str = "auto"
    rowvar: bool | None = None
    standardize: bool = False
    tol: float = 1e-4
    max_iter: int = 100
    recall: float = 1.0
    n_jobs: int | None = None
    memory_limit: int | str | None = None
    random_state: Any = 0  # an integer once checked, so that every stage draws from the same seed
    progress: bool | None = None

    def __post_init__(self) -> None:
        find_variant(self.variant)
        vars(self).update(
            tol=check_number("tol", self.tol, positive=True),
            max_iter=check_integer("max_iter", self.max_iter, 0),
            recall=_check_recall(self.recall),
            random_state=as_seed(self.random_state),
        )

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> Options:
        """Those that are among a function's `locals()`, or an estimator's attributes."""
        return cls(**{field.name: arguments[field.name] for field in fields(cls) if field.name in arguments})

    @property
    def settings(self) -> Settings:
        """The solver's share."""
        return Settings(self.variant, self.tol, self.max_iter)


@contextmanager
def open_source(Y: Any, options: Options) -> Iterator[tuple[Source, Context]]:
    """Take the threads and memory, and measure Y. Y may also be a `Source`."""
    with open_context(options.n_jobs, options.memory_limit, options.progress) as context:
        with context.timed("covariance"):
            opened = as_source(Y, options.rowvar, options.standardize, context)
        yield opened


def _check_recall(recall: Any) -> float:
    if (share := check_number("recall", recall, positive=True)) > 1:
        raise ValueError(Message("{recall} is a share, such as 0.99, and cannot be {0:g}", share))
    return share
