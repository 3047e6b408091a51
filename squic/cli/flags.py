"""Flags that several commands take."""

import argparse
import math
from collections.abc import Callable
from typing import Any

from squic._base.memory import resolve_memory_limit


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


def add_model_flags(parser: argparse.ArgumentParser) -> Any:
    """Returns their group in the help."""
    group = parser.add_argument_group("model")
    add = group.add_argument
    add("--ridge", metavar="X", type=penalty, default=0.0, help="a penalty on squares, for collinear data")
    add("--sign", choices=["positive"], help="allow no negative partial correlation")
    return group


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


def checked(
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


positive_integer = checked(int, lambda value: value > 0, "a whole number above 0")
positive_number = checked(float, lambda value: 0 < value < math.inf, "a number above 0")
penalty = checked(float, lambda value: 0 <= value < math.inf, "a number that is not negative")
_share = checked(float, lambda value: 0 < value <= 1, "a number above 0 and at most 1")
_size = checked(str, lambda text: resolve_memory_limit(text) >= 0, "a size such as 2GB")
