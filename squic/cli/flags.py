"""Flags that several commands take."""

import argparse
import math
from collections.abc import Callable
from typing import Any

from squic._base.memory import resolve_memory_limit


def add_file_flags(parser: argparse.ArgumentParser) -> Any:
    """FILE and how it is written, for `inputs.read_input`. Returns their group in the help."""
    parser.add_argument("file", metavar="FILE", help="CSV, TSV, packed text, xlsx, Parquet, .npy or .npz")
    group = parser.add_argument_group(
        "reading", "Found from the file's content unless given. Counts start at 1."
    )
    add = group.add_argument
    add("--header", metavar="LINE|none", type=_line_or_none, default="auto", help="the line of column names")
    add(
        "--labels", metavar="COLUMN|none", type=_name_or_none, default="auto", help="the column of row labels"
    )
    add("--separator", metavar="MARK", help="what stands between cells: a punctuation mark, tab or space")
    add("--decimal", metavar=".|,", choices=[".", ","], help="the decimal mark")
    add("--encoding", metavar="NAME", help="the text encoding, such as cp1250 or shift_jis")
    add("--sheet", metavar="NAME", help="the worksheet of an xlsx file, or the array of an .npz file")
    add(
        "--missing-value",
        metavar="VALUE",
        action="append",
        dest="missing_values",
        help="a value that marks a gap, such as -99.99 (repeat the flag for more)",
    )
    return group


def add_data_flags(parser: argparse.ArgumentParser) -> None:
    """The file's flags, and those that choose and prepare its variables, for `inputs.read_variables`."""
    add = parser.add_argument_group("data").add_argument
    add("--variables", choices=["rows", "columns"], help="where the variables are (default: columns)")
    add(
        "--missing",
        choices=["drop", "mean"],
        default="error",
        help="drop the samples with a gap, or fill gaps with the variable's mean (default: stop)",
    )
    add(
        "--exclude",
        metavar="COLUMN",
        action="append",
        help="columns to leave out, by name or number, with commas between them or the flag repeated",
    )
    add("--raw", action="store_true", help="do not scale each variable to variance 1")
    add_file_flags(parser)


def add_resource_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("resources").add_argument
    add("--threads", metavar="N", type=positive_integer, help="default: every core")
    add("--memory-limit", metavar="SIZE", type=_size, help="such as 2GB (default: most of what is free)")


def add_recall_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--recall",
        metavar="X",
        type=_share,
        default=1.0,
        help="the share of the large covariances that must be found; 0.99 is much faster on very wide data",
    )


def add_solver_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("solver").add_argument
    add(
        "--tol", metavar="X", type=positive_number, default=1e-4, help="bound on the residual (default: 1e-4)"
    )
    add("--max-iter", metavar="N", type=positive_integer, default=100, help="most iterations (default: 100)")


def solver_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments of `squic.fit` that the data, solver and resource flags stand for."""
    return {
        "standardize": not arguments.raw,
        "tol": arguments.tol,
        "max_iter": arguments.max_iter,
        "n_jobs": arguments.threads,
        "memory_limit": arguments.memory_limit,
    }


def _checked(
    convert: Callable[[str], Any], accept: Callable[[Any], bool], wanted: str
) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        try:
            if accept(value := convert(text)):
                return value
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"must be {wanted}, not {text!r}")

    return parse


positive_integer = _checked(int, lambda value: value > 0, "a whole number above 0")
positive_number = _checked(float, lambda value: 0 < value < math.inf, "a number above 0")
penalty = _checked(float, lambda value: 0 <= value < math.inf, "a number that is not negative")
_share = _checked(float, lambda value: 0 < value <= 1, "a number above 0 and at most 1")
_size = _checked(str, lambda text: resolve_memory_limit(text) >= 0, "a size such as 2GB")
_line = _checked(int, lambda value: value > 0, "a line number from 1, or none")


def _line_or_none(text: str) -> int | str | None:
    return None if text.lower() == "none" else text if text == "auto" else _line(text)


def _name_or_none(text: str) -> str | None:
    return None if text.lower() == "none" else text
