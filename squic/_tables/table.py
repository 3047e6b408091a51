"""`read_table`: from a file as people save it to a DataFrame that `squic.fit` takes.

The stages, in order: `formats` (with `text`, `separators`, `workbook`, `frames` and `arrays`) gets the cells,
`grid` their values, `layout` the rows of the table, `roles` and `columns` its variables,
and `matrix` settles the gaps.
"""

import os
import re
from collections.abc import Hashable, Iterable
from typing import Literal

import numpy as np
import pandas as pd

from squic._base.errors import warn
from squic._tables.body import Body
from squic._tables.columns import choose_columns
from squic._tables.formats import read_file
from squic._tables.matrix import to_frame
from squic._tables.reading import Reading, TableError

__all__ = ["read_table"]

_FLAG = re.compile(
    r"--(missing-value|missing|variables|exclude|labels|header|separator|decimal|encoding|sheet)"
)


def read_table(
    path: str | os.PathLike[str],
    *,
    variables: Literal["columns", "rows"] | None = None,
    missing: Literal["error", "drop", "mean", "keep"] = "error",
    missing_values: Iterable[str | float] | str | float = (),
    columns: Iterable[Hashable] | Hashable | None = None,
    exclude: Iterable[Hashable] | Hashable = (),
    labels: Hashable = "auto",
    header: int | Literal["auto"] | None = "auto",
    separator: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    n_jobs: int | None = None,
    memory_limit: int | str | None = None,
) -> pd.DataFrame:
    """Read a table of numbers from CSV, TSV, packed text, xlsx, Parquet, `.npy` or `.npz`.

    The format, encoding, separator, decimal mark, header and column of labels are found from the content.
    Lines, columns and sheets are counted from 1, as an editor shows them.

    Parameters
    ----------
    path : str or path
        The file. An `.npy` file is memory-mapped, and is copied only if values must change or be left out.
    variables : {"columns", "rows"}, optional
        Where the file has its variables. The default is columns, unless the `names` of an `.npz` file fit
        only its rows.
    missing : {"error", "drop", "mean", "keep"}
        What a gap does: stop with its place, drop its sample, take its variable's mean, or stay as NaN.
    missing_values : number, text or a list of them
        What else marks a gap, such as `-99.99` or `"ND"`.
    columns : list of names or numbers, optional
        Read only these columns of the file, and its labels.
    exclude : list of names or numbers
        Columns to leave out. With `variables="rows"`, variables too.
    labels : name, number, None or "auto"
        The column that labels the rows. With None, every column of numbers is data.
    header : int, None or "auto"
        The line that names the columns. With None there is none, and they are called `V1`, `V2` and so on.
    separator : str, optional
        The character between cells. `" "` stands for any run of spaces.
    decimal : {".", ","}, optional
        The decimal mark. The other one may then group thousands.
    encoding : str, optional
        Needed for text that is not UTF-8, UTF-16, UTF-32 or Windows-1252.
    sheet : str or int, optional
        The worksheet of an xlsx file, or the array of an `.npz` file.
    n_jobs : int, optional
        Threads for converting text. By default, up to four.
    memory_limit : int or str, optional
        Bytes, or text such as `"2GB"`. The default is most of what is free.

    Returns
    -------
    pandas.DataFrame
        A row for each sample and a column for each variable, with distinct names. The index holds the
        samples' labels as they are written: dates in text are not parsed. `attrs["notes"]` lists, in
        sentences, all that was skipped, renamed or filled.

    Raises
    ------
    ValueError
        If the file has gaps, has text among its numbers, is ambiguous or is damaged. The message gives the
        place, and the option that settles it.
    MemoryError
        If the table would exceed `memory_limit`.

    Warns
    -----
    UserWarning
        For what you should check, such as a repeated -99.99 or a column of text that was left out.
    """
    reading = Reading(
        variables=variables,
        missing=missing,
        missing_values=missing_values,
        columns=columns,
        exclude=exclude,
        labels=labels,
        header=header,
        separator=separator,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        n_jobs=n_jobs,
        memory_limit=memory_limit,
    )
    try:
        frame = read(path, reading)
    except TableError as error:
        raise ValueError(_with_keywords(str(error))) from None
    for doubt in reading.doubts:
        warn(_with_keywords(f"{os.fspath(path)}: {doubt}"))
    return frame


def read(path: str | os.PathLike[str], reading: Reading) -> pd.DataFrame:
    """As `read_table`, but what it would warn of stays in `reading.doubts`."""
    name = os.fspath(path)
    try:
        with np.errstate(over="ignore", invalid="ignore"):  # huge values may overflow in tests for patterns
            table = read_file(path, reading)
            if isinstance(table, Body):
                table = choose_columns(table, reading)
            frame = to_frame(table, reading)
    except TableError as error:
        raise TableError(f"{name}: {error}") from None
    frame.attrs["notes"] = reading.notes + reading.doubts
    return frame


def _with_keywords(message: str) -> str:
    """Messages name the command line's flags. Add what those are called here."""
    flags = dict.fromkeys(_FLAG.findall(message))
    keywords = ", ".join(flag.replace("missing-value", "missing_values") + "=" for flag in flags)
    return f"{message} (in Python: {keywords})" if keywords else message
