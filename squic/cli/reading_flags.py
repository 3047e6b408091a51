"""The flags that say how a file is read and its data prepared. `inputs` carries them out."""

import argparse
from typing import Any

from squic._data import transforms
from squic.cli import flags


def add_file_flags(parser: argparse.ArgumentParser, several: bool = False) -> Any:
    """FILE and how it is written, for `inputs.read_input`. Returns their group in the help."""
    parser.add_argument(
        "files" if several else "file",
        metavar="FILE",
        nargs="+" if several else None,
        help="text, a workbook, Parquet, or a file of NumPy, R, MATLAB, Stata, SPSS, AnnData or Cell Ranger",
    )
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
    add(
        "--sheet",
        metavar="NAME",
        help="which of the file's tables: a worksheet, array, object, layer or field",
    )
    add("--date-format", metavar="FORM", help="such as %%d/%%m/%%Y (default: found from the dates)")
    add(
        "--missing-value",
        metavar="VALUE",
        action="append",
        dest="missing_values",
        help="a value that marks a gap, such as -99.99 (repeat the flag for more)",
    )
    return group


def add_data_flags(parser: argparse.ArgumentParser, several: bool = False) -> None:
    """The file's flags, and those that choose and prepare its variables, for `inputs.read_variables`.

    With `several`, the command takes one FILE or more, as `files`.
    """
    add = parser.add_argument_group(
        "data", "Where a flag takes columns, part them by commas or repeat it."
    ).add_argument
    add(
        "--variables",
        choices=["rows", "columns"],
        help="where the variables are (default: as the format has them, or else columns)",
    )
    add("--exclude", metavar="COLUMNS", action="append", help="columns to leave out, by name or number")
    add(
        "--long",
        metavar="SAMPLE,VARIABLE,VALUE",
        help="the three columns of a table with a row for each value",
    )
    add(
        "--covariance",
        action="store_true",
        help="the file holds covariances or correlations, or one triangle",
    )
    add("--samples", metavar="N", type=_sample_count, help="the number of samples behind --covariance")

    add = parser.add_argument_group("preparing").add_argument
    add("--transform", metavar="NAME", choices=transforms.NAMES, help=", ".join(transforms.NAMES))
    add(
        "--missing",
        choices=["drop", "mean", "pairwise"],
        default="error",
        help="drop the samples with a gap, fill in the variable's mean, or use every value (default: stop)",
    )
    add(
        "--covariates",
        metavar="COLUMNS|FILE",
        action="append",
        help="what to regress out: columns, or a file with a row for each sample, or both",
    )
    add("--categories", metavar="COLUMNS", action="append", help="covariates whose numbers only label groups")
    add("--weights", metavar="COLUMN", dest="sample_weight", help="the column of the samples' weights")
    add("--raw", action="store_true", help="do not scale each variable to variance 1")
    add_file_flags(parser, several)


_line = flags.checked(int, lambda value: value > 0, "a line number from 1, or none")
_sample_count = flags.checked(int, lambda value: value > 2, "a whole number above 2")


def _line_or_none(text: str) -> int | str | None:
    return None if text.lower() == "none" else text if text == "auto" else _line(text)


def _name_or_none(text: str) -> str | None:
    return None if text.lower() == "none" else text
