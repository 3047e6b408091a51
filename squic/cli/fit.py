"""`squic fit`: from a file to its network."""

import argparse
import sys
import time
from pathlib import Path
from typing import Any

from squic._base.atomic import replacing
from squic._fitting.fit import fit as fit_at
from squic._fitting.result import Fit
from squic._solver.routing.variants import VARIANTS
from squic._storage.exports import WRITERS, write_edges, write_matrix_market
from squic.cli import console, flags
from squic.cli.inputs import Input, read_variables
from squic.cli.outputs import PICTURE_ENDINGS, check_outputs, write_picture

SUMMARY = "estimate the network of a file's variables"

_STANDARD_OUTPUT = "-"
_EDGE_ENDINGS = (".csv", ".tsv", ".txt", ".graphml", "")
_EDGES_SHOWN = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--lam",
        metavar="X",
        type=flags.penalty,
        help="the penalty: larger is sparser (default: chosen by EBIC)",
    )
    parser.add_argument(
        "--variant",
        metavar="V",
        choices=["auto", "quic", "bigquic", *VARIANTS],
        default="auto",
        help="auto (the default), quic, bigquic, or aaa to bbb",
    )
    add = parser.add_argument_group("output").add_argument
    add("--edges", metavar="OUT.csv|-", help="every edge, as .csv, .tsv or .graphml; - is standard output")
    add("--precision", metavar="OUT.mtx", help="the precision matrix, in Matrix Market format")
    add("--save", metavar="OUT.npz", help="the whole fit, for squic.load")
    add("--plot", metavar="OUT.png", help="a picture of the network, as .png, .svg, .pdf or .jpg")
    add("--json", action="store_true", help="print the report as JSON")
    flags.add_data_flags(parser)
    flags.add_solver_flags(parser)
    flags.add_resource_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    _check(arguments)
    # With the edges on standard output, the report must not mix with them.
    report = sys.stderr if arguments.edges == _STANDARD_OUTPUT else sys.stdout
    data = read_variables(arguments)
    if not arguments.json:
        print(data.describe(), file=report, flush=True)

    start = time.perf_counter()
    options = {"variant": arguments.variant, **flags.solver_options(arguments)}
    if arguments.lam is None:
        from squic._selection.selecting import select

        fit = select(data.table, "ebic", **options).best
    else:
        fit = fit_at(data.table, arguments.lam, **options)
    summary = _summarise(data, fit, arguments, time.perf_counter() - start)

    _write_files(fit, arguments)
    if arguments.json:
        console.print_json(summary)
    else:
        print(_describe(summary), file=report, flush=True)
    if arguments.edges == _STANDARD_OUTPUT:
        write_edges(fit, sys.stdout.buffer)


def _check(arguments: argparse.Namespace) -> None:
    piped = arguments.edges == _STANDARD_OUTPUT
    if piped and arguments.json:
        raise ValueError("--edges - and --json both need standard output: give --edges a file")
    outputs = {
        "--edges": (None if piped else arguments.edges, _EDGE_ENDINGS),
        "--precision": (arguments.precision, (".mtx",)),
        "--save": (arguments.save, (".npz",)),
        "--plot": (arguments.plot, PICTURE_ENDINGS),
    }
    check_outputs(arguments.file, outputs)


def _write_files(fit: Fit, arguments: argparse.Namespace) -> None:
    """The fit goes first and the picture last, so that a failure loses as little work as it can."""
    if arguments.save:
        fit.save(arguments.save)
    if arguments.edges not in (None, _STANDARD_OUTPUT):
        with replacing(arguments.edges) as file:
            WRITERS.get(Path(arguments.edges).suffix.lower(), write_edges)(fit, file)
    if arguments.precision:
        with replacing(arguments.precision) as file:
            write_matrix_market(fit, file)
    if arguments.plot:
        from squic.plot._network import network

        write_picture(arguments.plot, lambda axes: network(fit, ax=axes), (9, 9))


def _summarise(data: Input, fit: Fit, arguments: argparse.Namespace, seconds: float) -> dict[str, Any]:
    edges = fit.edges()
    return {
        **data.as_json(),
        "standardized": not arguments.raw,
        "lam": fit.lam,
        "criterion": "ebic" if arguments.lam is None else None,
        "variant": fit.variant,
        "edges": len(edges),
        "objective": fit.objective,
        "residual": fit.residual,
        "converged": bool(fit.converged),
        "iterations": fit.n_iter,
        "recall": fit.recall,
        "seconds": seconds,
        "strongest_edges": edges.head(_EDGES_SHOWN).to_dict("records"),
    }


def _describe(summary: dict[str, Any]) -> str:
    p = summary["variables"]
    chosen = "chosen by EBIC, " if summary["criterion"] else ""
    scale = "standardised" if summary["standardized"] else "raw"
    state = "converged" if summary["converged"] else "NOT converged"
    lines = [
        f"lam       {summary['lam']:.6g} ({chosen}on {scale} data)",
        f"edges     {summary['edges']:,} of {p * (p - 1) // 2:,} possible",
        f"residual  {summary['residual']:.1e} ({state})",
        *([f"recall    {summary['recall']:.3f} (of the randomized screen)"] if summary["recall"] < 1 else []),
        f"time      {summary['seconds']:.2f} s",
    ]
    if strongest := summary["strongest_edges"]:
        rows = [(str(e["source"]), str(e["target"]), f"{e['partial_correlation']:+.3f}") for e in strongest]
        lines += [
            "",
            "Strongest edges",
            console.format_table(("source", "target", "partial correlation"), rows, 2),
        ]
    return "\n".join(lines)
