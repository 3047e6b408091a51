"""What the commands that estimate a graph share: their output flags, their files and their report."""

from __future__ import annotations

import argparse
import sys
import time
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

from squic._base.atomic import replacing
from squic._fitting.estimate import Estimate
from squic._storage.exports import WRITERS, write_edges, write_matrix_market
from squic.cli import console
from squic.cli.inputs import Input
from squic.cli.outputs import PAGE_ENDINGS, PICTURE_ENDINGS, check_outputs, write_picture

_STANDARD_OUTPUT = "-"
_EDGE_ENDINGS = (".csv", ".tsv", ".txt", ".graphml", "")
_EDGES_SHOWN = 10
_OF_A_PART = "partial_correlation_"
_SHOWN = {"partial_correlation": ("partial correlation", "+.3f"), "q_value": ("q-value", ".1e")}


class Outcome(NamedTuple):
    result: Estimate
    facts: dict[str, Any]  # the command's own keys in the JSON report
    lines: dict[str, str]  # the same for people, each after its label
    parts: dict[Any, Estimate] | None = None  # the results that `result` compares


def add_output_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--edges", metavar="OUT.csv|-", help="every edge, as .csv, .tsv or .graphml; - is standard output")
    add("--precision", metavar="OUT.mtx", help="the precision matrix, in Matrix Market format")
    add("--save", metavar="OUT.npz", help="the whole result, for squic.load")
    add("--plot", metavar="OUT.png", help="a picture of the network, as .png, .svg, .pdf or .jpg")
    add("--html", metavar="OUT.html", help="a web page on which the network can be searched and clicked")
    add("--json", action="store_true", help="print the report as JSON")


def check_output_flags(arguments: argparse.Namespace, sources: Iterable[str], parts: int = 0) -> None:
    """Call before reading, so that a wrong path costs no work, and again once any `parts` are known."""
    piped = arguments.edges == _STANDARD_OUTPUT
    if piped and arguments.json:
        raise ValueError("--edges - and --json both need standard output: give --edges a file")
    outputs = {
        "--edges": (None if piped else arguments.edges, _EDGE_ENDINGS),
        "--precision": (arguments.precision, (".mtx",)),
        "--save": (arguments.save, (".npz",)),
        "--plot": (arguments.plot, PICTURE_ENDINGS),
        "--html": (arguments.html, PAGE_ENDINGS),
    }
    for flag in ("--precision", "--save") if parts else ():
        path, endings = outputs.pop(flag)
        outputs |= {f"{flag} (group {k})": (_numbered(path, k), endings) for k in range(1, parts + 1) if path}
    check_outputs(sources, outputs)


def estimate_and_report(arguments: argparse.Namespace, data: Input, estimate: Callable[[], Outcome]) -> None:
    """Say what was read, call `estimate`, write the files that the flags ask for, and report."""
    # With the edges on standard output, the report must not mix with them.
    report = sys.stderr if arguments.edges == _STANDARD_OUTPUT else sys.stdout
    if not arguments.json:
        print(data.describe(), file=report, flush=True)

    start = time.perf_counter()
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: _warn(data, str(message))
        result, facts, lines, parts = estimate()
    seconds = time.perf_counter() - start

    _write_files(result, parts, arguments)
    if arguments.html:
        _write_page(parts or result, arguments.html, data, lines)
    strongest = result.edges().head(_EDGES_SHOWN).to_dict("records")
    if arguments.json:
        totals = {"edges": result._edge_count, "seconds": seconds, "strongest_edges": strongest}
        console.print_json(data.as_json() | facts | totals)
    else:
        print(_describe(lines | {"time": f"{seconds:.2f} s"}, strongest), file=report, flush=True)
    if arguments.edges == _STANDARD_OUTPUT:
        write_edges(result, sys.stdout.buffer)


def edges_of_possible(result: Estimate) -> str:
    p = result.precision.shape[0]
    return f"{result._edge_count:,} of {p * (p - 1) // 2:,} possible"


def _warn(data: Input, message: str) -> None:
    data.warnings.append(message)
    console.warn(message)


def _write_files(result: Estimate, parts: dict[Any, Estimate] | None, arguments: argparse.Namespace) -> None:
    """The result goes first and the picture last, so that a failure loses as little work as it can."""
    each = dict(enumerate(parts.values(), 1)) if parts else {0: result}
    for number, own in each.items() if arguments.save else ():
        own.save(_numbered(arguments.save, number))
    if arguments.edges not in (None, _STANDARD_OUTPUT):
        with replacing(arguments.edges) as file:
            WRITERS.get(Path(arguments.edges).suffix.lower(), write_edges)(result, file)
    for number, own in each.items() if arguments.precision else ():
        with replacing(_numbered(arguments.precision, number)) as file:
            write_matrix_market(own, file)
    if arguments.plot:
        from squic.plot._network import network

        write_picture(arguments.plot, lambda axes: network(result, ax=axes), (9, 9))


def _numbered(path: str, number: int) -> str:
    """Parts get the files OUT-1.npz, OUT-2.npz and so on, since their labels need not suit a file's name."""
    return str(Path(path).with_stem(f"{Path(path).stem}-{number}")) if number else path


def _write_page(result: Any, path: str, data: Input, lines: dict[str, str]) -> None:
    from squic.plot._explorer.page import explorer

    report = "; ".join(f"{label}: {line}" for label, line in lines.items())
    notes = [*map(str.strip, data.describe().splitlines()), report]
    explorer(result, path, title=Path(data.path).name, notes=notes, warnings=data.warnings)


def _describe(lines: dict[str, str], strongest: list[dict[str, Any]]) -> str:
    text = "\n".join(f"{label:<9} {line}" for label, line in lines.items())
    if not strongest:
        return text
    shown = {column: how for column, how in _SHOWN.items() if column in strongest[0]}
    title = "Strongest edges"
    if own := [column for column in strongest[0] if column.startswith(_OF_A_PART)]:
        shown = {column: (column.removeprefix(_OF_A_PART), "+.3f") for column in own}
        title = "Partial correlations by group, first of the strongest edges that differ"
    header = ["source", "target", *(name for name, _ in shown.values())]
    rows = [
        [str(edge["source"]), str(edge["target"]), *(format(edge[key], shown[key][1]) for key in shown)]
        for edge in strongest
    ]
    return f"{text}\n\n{title}\n{console.format_table(header, rows, 2)}"
