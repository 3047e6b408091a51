"""`squic joint`: from several files, or the groups of one, to their shared and differing edges."""

from __future__ import annotations

import argparse
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from squic._base.names import counted, listed, quoted
from squic._penalty.penalty import Penalty
from squic.cli import flags, graphs, reading_flags
from squic.cli.inputs import Input, read_unprepared, read_variables

SUMMARY = "fit several groups of samples together, and compare their networks"
_FEWEST_SAMPLES = 3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--groups", metavar="COLUMN", help="with one FILE, the column that gives each sample's group")
    add(
        "--kind",
        choices=["group", "fused"],
        default="group",
        help="favour the same edges in all groups (the default), or equal values from each to the next",
    )
    add("--lam", metavar="X", type=flags.penalty, help="the penalty: larger is sparser (default: chosen)")
    add(
        "--between",
        metavar="X",
        type=flags.penalty,
        help="larger makes the groups more alike (default: chosen)",
    )
    add("--criterion", choices=["ebic", "cv"], default="ebic", help="what chooses those (default: ebic)")
    flags.add_model_flags(parser)
    flags.add_recall_flag(parser)
    graphs.add_output_flags(parser)
    reading_flags.add_data_flags(parser, several=True)
    flags.add_solver_flags(parser)
    flags.add_resource_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    files = arguments.files
    if (len(files) == 1) != (arguments.groups is not None):
        raise ValueError("give either several files, one for each group, or one file and --groups COLUMN")
    graphs.check_output_flags(arguments, files)
    data = _read_groups(arguments) if len(files) == 1 else _read_files(arguments)
    graphs.check_output_flags(arguments, files, parts=len(data.table))
    graphs.estimate_and_report(arguments, data, lambda: _estimate(data, arguments))


@dataclass
class _Files(Input):
    """Its `table` is a dict, with an item for each of `inputs`."""

    inputs: list[Input]

    def describe(self) -> str:
        return "\n".join(each.describe() for each in self.inputs)

    def as_json(self) -> dict[str, Any]:
        return {"files": [each.as_json() for each in self.inputs], "warnings": self.warnings}


def _read_files(arguments: argparse.Namespace) -> Input:
    paths = arguments.files
    if len(set(paths)) < len(paths):
        raise ValueError(f"{max(paths, key=paths.count)} is given twice")
    stems = [Path(path).stem for path in paths]
    inputs = [read_variables(arguments, path) for path in paths]
    labels = stems if len(set(stems)) == len(stems) else paths
    tables = {label: each.table for label, each in zip(labels, inputs, strict=True)}
    return _Files(paths[0], tables, inputs[0].n_variables, None, [], [], inputs)


def _read_groups(arguments: argparse.Namespace) -> Input:
    """Each group is prepared on its own. Numbered groups are in rising order, others as the file has them."""
    import pandas

    column = arguments.groups
    if arguments.covariance:
        raise ValueError("--groups needs samples: with --covariance, give a file for each group")
    data, contents, preparation = read_unprepared(arguments, arguments.files[0], aside=[column])
    values = np.asarray(contents.aside[column])
    numbered = values.dtype.kind in "iuf"
    member_of, labels = pandas.factorize(values, sort=numbered)
    labels = [
        np.format_float_positional(float(label), trim="-") if numbered else str(label) for label in labels
    ]
    _check_groups(column, member_of, labels)
    data.table = {}
    for k, label in enumerate(labels):
        own, notes = np.flatnonzero(member_of == k), list[str]()
        aside = {name: held[own] for name, held in contents.aside.items() if name != column}
        part = replace(contents, values=contents.values[own], samples=contents.samples[own], aside=aside)
        data.table[label], _ = preparation.apply(part, notes, data.warnings)
        data.notes += [f"in group {quoted(label)}, {note}" for note in notes]
    return data


def _check_groups(column: str, member_of: np.ndarray, labels: list[str]) -> None:
    if without := np.count_nonzero(member_of < 0):
        raise ValueError(f"column {quoted(column)} gives no group for {counted(without, 'sample')}")
    if len(labels) < 2:
        raise ValueError(f"column {quoted(column)} has only the group {quoted(labels[0])}: use squic fit")
    if small := [quoted(labels[k]) for k in np.flatnonzero(np.bincount(member_of) < _FEWEST_SAMPLES)]:
        raise ValueError(
            f"each group needs at least {_FEWEST_SAMPLES} samples, "
            f"but column {quoted(column)} has fewer of {listed(small)}"
        )


def _estimate(data: Input, arguments: argparse.Namespace) -> graphs.Outcome:
    from squic._models.joint.comparison import Comparison
    from squic._models.joint.joint import joint

    options = {name: getattr(arguments, name) for name in ("ridge", "sign", "criterion", "recall")}
    options |= flags.solver_options(arguments)
    fits = joint(data.table, arguments.lam, arguments.between, arguments.kind, **options)
    assert isinstance(fits, dict)
    comparison, fit = Comparison.of(fits), next(iter(fits.values()))
    lam, shared = fit.lam.lam if isinstance(fit.lam, Penalty) else fit.lam, int(comparison.shared.sum())
    groups = [
        {"name": label, "samples": own.n_samples, "edges": own._edge_count} for label, own in fits.items()
    ]
    facts = {
        "groups": groups,
        "standardized": not arguments.raw,
        "kind": fit.kind,
        "lam": lam,
        "between": fit.between,
        "criterion": None if fit.scores is None else arguments.criterion,
        "objective": sum(own.objective for own in fits.values()),
        "residual": fit.residual,
        "converged": bool(fit.converged),
        "iterations": fit.n_iter,
        "shared_edges": shared,
    }
    scale = "raw" if arguments.raw else "standardised"
    chosen = {None: f" (chosen by {'EBIC' if arguments.criterion == 'ebic' else 'cross-validation'})"}
    lines = {
        f"group {number}": f"{quoted(label)}: {counted(own._edge_count, 'edge')}"
        + (f" from {counted(own.n_samples, 'sample')}" if own.n_samples else "")
        for number, (label, own) in enumerate(fits.items(), 1)
    } | {
        "lam": f"{lam:.6g}{chosen.get(arguments.lam, '')}, on {scale} data",
        "between": f"{fit.between:.6g}{chosen.get(arguments.between, '')}, of the kind {fit.kind}",
        "edges": f"{shared:,} shared, {comparison._edge_count - shared:,} differing",
        "residual": f"{fit.residual:.1e} ({'converged' if fit.converged else 'NOT converged'})",
    }
    return graphs.Outcome(comparison, facts, lines, dict(fits))
