"""`squic network`: from a file to the edges that pass a test."""

import argparse

from squic._base.names import counted
from squic.cli import flags, graphs, reading_flags
from squic.cli.inputs import Input, read_variables

SUMMARY = "find the network of a file's variables, with a test for each edge"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--fdr",
        metavar="X",
        type=_rate,
        default=0.05,
        help="the share of false edges allowed (default: 0.05)",
    )
    add(
        "--factors",
        metavar="N|auto",
        type=_count_or_auto,
        default="auto",
        help="hidden common factors to remove (default: those that the data shows)",
    )
    add("--no-ranks", dest="ranks", action="store_false", help="use the values, not their normal scores")
    flags.add_recall_flag(parser)
    graphs.add_output_flags(parser)
    reading_flags.add_data_flags(parser)
    flags.add_resource_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    graphs.check_output_flags(arguments, [arguments.file])
    data = read_variables(arguments)
    graphs.estimate_and_report(arguments, data, lambda: _estimate(data, arguments))


def _estimate(data: Input, arguments: argparse.Namespace) -> graphs.Outcome:
    from squic._network.network import network

    result = network(
        data.table,
        arguments.fdr,
        ranks=arguments.ranks and not arguments.raw,
        factors=arguments.factors,
        recall=arguments.recall,
        n_jobs=arguments.threads,
        memory_limit=arguments.memory_limit,
    )
    factors = counted(result.n_factors, "hidden factor")
    lines = {
        "fdr": f"{result.fdr:g} (the share of the edges that may be false)",
        "factors": f"{factors} removed{'' if arguments.factors == 'auto' else ', as asked'}",
        "edges": graphs.edges_of_possible(result),
    }
    return graphs.Outcome(result, {"fdr": result.fdr, "n_factors": result.n_factors}, lines)


_rate = flags.checked(float, lambda value: 0 < value < 1, "a number between 0 and 1, such as 0.05")
_count = flags.checked(int, lambda value: value >= 0, "a count or auto")


def _count_or_auto(text: str) -> int | str:
    return text if text == "auto" else _count(text)
