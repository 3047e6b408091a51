"""`read_table`: from a file as people save it to a DataFrame that `squic.fit` takes.

The stages, in order: `source` opens the file and `formats` reads it. For text and worksheets, `text` finds
the table's rows; `columns`, or `long` or `symmetric`, finds its variables; and `contents` settles its gaps.
"""

import os
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from squic._base.errors import warn
from squic._base.messages import Message, interface, message_of
from squic._tables.columns.body import Body
from squic._tables.columns.choosing import choose_columns, pick
from squic._tables.contents import Contents, settle
from squic._tables.formats.known import read_file
from squic._tables.long import widen
from squic._tables.matrix import Matrix
from squic._tables.reading import Reading, TableError
from squic._tables.symmetric import complete

__all__ = ["read_table"]


@interface(covariance="covariance=True")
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
    long: Sequence[Hashable] | None = None,
    covariance: bool = False,
    n_jobs: int | None = None,
    memory_limit: int | str | None = None,
) -> pd.DataFrame:
    """Read a table of numbers from text, a workbook, or the file of a program for statistics or genomics.

    The format, encoding, separator, decimal mark, header and column of labels are found from the content.
    Lines, columns and sheets are counted from 1, as an editor shows them.

    Parameters
    ----------
    path : str or path
        The file, or Cell Ranger's folder. An `.npy` file is memory-mapped, and is copied only if values
        must change or be left out.
    variables : {"columns", "rows"}, optional
        Where the file has its variables. The default is where its format has them, and otherwise columns.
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
        Which of a file's tables to read: a worksheet, an array, an object of R, a layer of an AnnData, or
        one of yfinance's fields.
    long : three names or numbers, optional
        For a table with a row for each value: its columns of the sample, the variable and the value.
    covariance : bool
        The file holds a covariance or correlation matrix, whole or as one triangle. The result is symmetric,
        and goes into `squic.Covariance`.
    n_jobs : int, optional
        Threads for converting text. By default, up to four.
    memory_limit : int or str, optional
        Bytes, or text such as `"2GB"`. The default is most of what is free.

    Returns
    -------
    pandas.DataFrame
        A row for each sample and a column for each variable, with distinct names. The index holds the
        samples' labels as they are written: dates in text are not parsed. `attrs["notes"]` lists, in
        sentences, all that was skipped, renamed or filled. A sparse file gives sparse columns.

    Raises
    ------
    ValueError
        If the file has gaps, has text among its numbers, is ambiguous or is damaged. The message gives the
        place, and the option that settles it.
    MemoryError
        If the table would exceed `memory_limit`.
    ImportError
        If the format needs a library of the extra `formats`. The message gives the command that installs it.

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
        long=long,
        covariance=covariance,
        n_jobs=n_jobs,
        memory_limit=memory_limit,
    )
    frame = read(path, reading)
    for doubt in reading.doubts:
        warn(Message("{0}: {1}", os.fspath(path), doubt))
    return frame


def read(path: str | os.PathLike[str], reading: Reading) -> pd.DataFrame:
    """As `read_table`, but what it would warn of stays in `reading.doubts`."""
    frame = read_contents(path, reading).to_frame()
    frame.attrs["notes"] = list(map(str, reading.notes + reading.doubts))
    return frame


def read_contents(path: str | os.PathLike[str], reading: Reading) -> Contents:
    try:
        with np.errstate(over="ignore", invalid="ignore"):  # huge values may overflow in tests for patterns
            return settle(_arrange(read_file(Path(path), reading), reading), reading)
    except TableError as error:
        raise TableError(Message("{0}: {1}", os.fspath(path), message_of(error))) from None


def _arrange(table: Body | Matrix, reading: Reading) -> Matrix:
    if reading.long:
        matrix = widen(table, reading)
    elif reading.covariance:
        whole = replace(reading, exclude=(), columns=None)  # those apply to both sides, below
        matrix = complete(choose_columns(table, whole) if isinstance(table, Body) else table, reading)
    elif isinstance(table, Body):
        return choose_columns(table, reading)
    else:
        matrix = table
    pick(matrix, reading)
    return matrix
