"""Reading a command's file, and saying what was read."""

from __future__ import annotations

import argparse
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from squic._base.names import counted, listed, quoted
from squic.cli import console

if TYPE_CHECKING:
    import pandas

_FILE_OPTIONS = ("header", "labels", "separator", "decimal", "encoding", "sheet", "missing_values")


@dataclass
class Input:
    path: str
    table: pandas.DataFrame  # samples by variables
    notes: list[str]  # what was skipped, renamed or filled
    warnings: list[str]  # these have been printed

    def describe(self) -> str:
        n, p = self.table.shape
        heading = f"Read {self.path}: {counted(p, 'variable')}, {counted(n, 'sample')}"
        return "\n  ".join([heading, *self.notes])

    def as_json(self) -> dict[str, Any]:
        n, p = self.table.shape
        return {
            "file": self.path,
            "variables": p,
            "samples": n,
            "notes": self.notes,
            "warnings": self.warnings,
        }


def read_input(arguments: argparse.Namespace, **options: Any) -> Input:
    """Read by the flags of `add_file_flags` and `add_resource_flags`, and other `options` of `read_table`."""
    from squic._tables.reading import Reading
    from squic._tables.table import read

    reading = Reading(
        **{name: getattr(arguments, name) for name in _FILE_OPTIONS},
        n_jobs=getattr(arguments, "threads", None),
        memory_limit=getattr(arguments, "memory_limit", None),
        **options,
    )
    table = read(arguments.file, reading)
    for doubt in reading.doubts:
        console.warn(doubt)
    return Input(arguments.file, table, reading.notes, reading.doubts)


def read_variables(arguments: argparse.Namespace) -> Input:
    """Read by the flags of `add_data_flags`, and make sure that there is enough for a network."""
    data = read_input(
        arguments, variables=arguments.variables, missing=arguments.missing, exclude=arguments.exclude
    )
    n, p = data.table.shape
    if p < 2 or n < 3:
        raise ValueError(
            f"{data.path} has {counted(p, 'variable')} and {counted(n, 'sample')}, but a network needs at "
            "least 2 and 3" + "".join(f"; {note}" for note in data.notes)
        )
    values = data.table.to_numpy()
    if constant := list(data.table.columns[values.min(axis=0) == values.max(axis=0)]):
        data.warnings.append(f"no edges are possible for what never varies: {listed(map(quoted, constant))}")
        console.warn(data.warnings[-1])
    return data
