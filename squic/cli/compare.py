"""`squic compare`: the variants on one file, side by side."""

import argparse
import math
from typing import Any

from squic.cli import console, flags, reading_flags
from squic.cli.inputs import read_variables

SUMMARY = "fit a file with each variant, and print a table of them"

# Counts arrive as floats when a variant did not run.
_FORMATS = {"objective": ".8g", "residual": ".1e", "n_iter": ".0f", "edges": ".0f"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--lam", metavar="X", type=flags.penalty, required=True, help="the penalty")
    parser.add_argument("--json", action="store_true", help="print the report as JSON")
    reading_flags.add_data_flags(parser)
    flags.add_solver_flags(parser)
    flags.add_resource_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    from squic._interfaces.compare import compare_variants

    data = read_variables(arguments)
    if not arguments.json:
        print(data.describe(), end="\n\n", flush=True)
    table = compare_variants(data.table, arguments.lam, **flags.solver_options(arguments))
    rows = table.to_dict("records")
    if arguments.json:
        console.print_json(
            {**data.as_json(), "standardized": not arguments.raw, "lam": arguments.lam, "variants": rows}
        )
    else:
        cells = [[_format(name, value) for name, value in row.items()] for row in rows]
        print(console.format_table(list(rows[0]), cells, 1))


def _format(name: str, value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    return "-" if math.isnan(value) else format(value, _FORMATS.get(name, ".3f"))
