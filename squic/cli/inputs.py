"""Reading a command's file by the flags of `reading_flags`, and saying what was read."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse as sp

from squic._base.names import counted, listed, quoted
from squic._covariance.sources.given import Covariance
from squic.cli import console

if TYPE_CHECKING:
    from squic._tables.contents import Contents
    from squic._tables.reading import Reading
    from squic.cli.preparing import Preparation

_FILE_OPTIONS = ("header", "labels", "separator", "decimal", "encoding", "sheet", "missing_values")


@dataclass
class Input:
    path: str
    table: Any  # a DataFrame from `read_input`; from `read_variables`, anything that goes where Y does
    n_variables: int
    n_samples: int | None
    notes: list[str]  # what was skipped, renamed or filled
    warnings: list[str]  # these have been printed

    def describe(self) -> str:
        samples = "" if self.n_samples is None else f", {counted(self.n_samples, 'sample')}"
        return "\n  ".join(
            [f"Read {self.path}: {counted(self.n_variables, 'variable')}{samples}", *self.notes]
        )

    def as_json(self) -> dict[str, Any]:
        return {
            "file": self.path,
            "variables": self.n_variables,
            "samples": self.n_samples,
            "notes": self.notes,
            "warnings": self.warnings,
        }


def read_input(arguments: argparse.Namespace, **options: Any) -> Input:
    """Read by the flags of `add_file_flags` and `add_resource_flags`, and other `options` of `read_table`."""
    from squic._tables.table import read

    reading = _reading(arguments, **options)
    table = read(arguments.file, reading)
    n, p = table.shape
    return _reported(Input(arguments.file, table, p, n, reading.notes, reading.doubts))


def read_variables(arguments: argparse.Namespace, path: str | None = None) -> Input:
    """Read `path`, or else the command's one file, by the flags of `add_data_flags`, and prepare it."""
    data, contents, preparation = read_unprepared(arguments, path or arguments.file)
    if not arguments.covariance:
        data.table, data.n_samples = preparation.apply(contents, data.notes, data.warnings)
    return data


def read_unprepared(
    arguments: argparse.Namespace, path: str, aside: Sequence[str] = ()
) -> tuple[Input, Contents, Preparation]:
    """The contents keep the columns `aside` apart. Only a covariance is in the input's `table` yet."""
    from squic._tables.table import read_contents
    from squic.cli.preparing import Preparation

    preparation = Preparation.of(arguments)
    _check_covariance_flags(arguments, preparation.is_needed)
    reading = _reading(
        arguments,
        **{name: getattr(arguments, name) for name in ("variables", "exclude", "long", "covariance")},
        # Gaps are dropped or filled after a transform, but only the reader can tell the line of one.
        missing="keep" if preparation.is_needed and arguments.missing != "error" else arguments.missing,
        aside=[*preparation.columns_of_the_data(), *aside],
        using_gaps="{missing:pairwise} to use every value",
    )
    contents = read_contents(path, reading)
    n, p = contents.values.shape
    data = Input(
        path, None, p, arguments.samples if arguments.covariance else n, reading.notes, reading.doubts
    )
    if p < 2 or (n < 3 and not arguments.covariance):
        raise ValueError(_too_small(data, contents))
    if arguments.covariance:
        data.table = Covariance(contents.values, arguments.samples)
        data.table._names = list(contents.variables)
    elif constant := listed(map(quoted, contents.variables[_never_varies(contents.values)])):
        data.warnings.append(f"no edges are possible for what never varies: {constant}")
    return _reported(data), contents, preparation


def _reading(arguments: argparse.Namespace, **options: Any) -> Reading:
    from squic._tables.reading import Reading

    return Reading(
        **{name: getattr(arguments, name) for name in _FILE_OPTIONS},
        n_jobs=getattr(arguments, "threads", None),
        memory_limit=getattr(arguments, "memory_limit", None),
        **options,
    )


def _reported(data: Input) -> Input:
    for warning in data.warnings:
        console.warn(warning)
    return data


def _check_covariance_flags(arguments: argparse.Namespace, is_prepared: bool) -> None:
    if arguments.samples is not None and not arguments.covariance:
        raise ValueError("--samples goes with --covariance: a table of data shows its own number of samples")
    if arguments.covariance and (is_prepared or arguments.missing != "error"):
        raise ValueError("--transform, --covariates, --weights and --missing need samples, not --covariance")


def _too_small(data: Input, contents: Contents) -> str:
    n, p = contents.values.shape
    size = f"{data.path} has {counted(p, 'variable')} and {counted(n, 'sample')}"
    message = "; ".join([f"{size}, but a network needs at least 2 and 3", *data.notes, *data.warnings])
    if p == 1 and n > 3:
        message += ". If each row holds one value, name its columns with --long SAMPLE,VARIABLE,VALUE"
    return message


def _never_varies(values: Any) -> np.ndarray:
    if sp.issparse(values):
        return (values.min(axis=0).toarray() == values.max(axis=0).toarray()).ravel()
    return np.fmin.reduce(values) == np.fmax.reduce(values)
