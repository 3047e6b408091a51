"""A fit in the formats of other programs."""

import csv
import dataclasses
import io
import os
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import scipy.sparse as sp

from squic._base.atomic import replacing
from squic._base.names import distinct, tidy
from squic._fitting.estimate import Estimate
from squic._models.joint.comparison import Comparison

_STARTS_A_FORMULA = "[=+@＝＋－＠-]"
_SPLITS = ",;"  # a spreadsheet splits at its locale's mark, whatever the file's own separator is


def export(fit: Any, path: str | os.PathLike[str]) -> None:
    """Write a fit's edges or its precision matrix for another program, replacing the file atomically.

    Parameters
    ----------
    fit : Fit, or list or dict of Fit
        Several, as `joint` returns them, are written as the one table of `compare_edges`.
    path : str or path
        Its ending chooses the format. `.csv` and `.tsv` hold `fit.edges()`, with an apostrophe before any
        part of a name that a spreadsheet could run as a formula. `.graphml` holds `fit.to_networkx()`, for
        Cytoscape and Gephi. `.mtx` holds Θ in Matrix Market format, for R's `Matrix::readMM`.

    Notes
    -----
    Variables that share a name are written as `name`, `name.1` and so on.
    """
    if isinstance(fit, list | tuple | dict):
        fit = Comparison.of(fit)
    if not isinstance(fit, Estimate):
        raise ValueError(f"fit must be a squic.Fit, not {type(fit).__name__}")
    write = WRITERS.get(Path(path).suffix.lower())
    if write is None:
        raise ValueError(f"cannot tell the format of {os.fspath(path)}: end it in {', '.join(WRITERS)}")
    with replacing(path) as file:
        write(fit, file)


def write_edges(fit: Estimate, file: BinaryIO, separator: str = ",") -> None:
    names = distinct([_without_formulas(name, separator) for name in _as_text(fit)])
    edges = _renamed(fit, names).edges().rename(columns=lambda title: _without_formulas(title, separator))
    risky = any(mark in str(name) for name in (*names, *edges.columns) for mark in _SPLITS)
    text = io.TextIOWrapper(file, encoding="utf-8", errors="backslashreplace", newline="")
    try:
        quoting: Any = csv.QUOTE_NONNUMERIC if risky else csv.QUOTE_MINIMAL
        edges.to_csv(text, sep=separator, index=False, lineterminator="\n", quoting=quoting)
    finally:
        text.detach()


def write_graphml(fit: Estimate, file: BinaryIO) -> None:
    import networkx

    graph = _renamed(fit, distinct(_as_text(fit))).to_networkx()
    for name, attributes in graph.nodes(data=True):
        attributes.update(name=name, label=name)  # Cytoscape shows the first, Gephi the second
    networkx.write_graphml(graph, file, named_key_ids=True)


def write_matrix_market(fit: Estimate, file: BinaryIO) -> None:
    import scipy.io

    if isinstance(fit, Comparison):
        raise ValueError("an .mtx file holds one matrix: export each set's fit on its own")
    names = [] if fit.names is None else distinct(_as_text(fit))
    # SciPy's writer may seek, which a pipe cannot.
    buffer = io.BytesIO()
    comment = "\n".join(f" {name}" for name in names)
    scipy.io.mmwrite(buffer, sp.coo_array(fit.precision), comment=comment, symmetry="symmetric", precision=17)
    file.write(buffer.getbuffer())


def _without_formulas(name: str, separator: str) -> str:
    """`name` with an apostrophe wherever a cell could begin with a formula.

    Split at another mark than `separator`, a line has its quotes inside the cells, where they guard nothing.
    """
    marks = _SPLITS.replace(separator, "")
    return re.sub(rf'^(?={_STARTS_A_FORMULA})|(?<=[{marks}])(?=[ "]*(?:{_STARTS_A_FORMULA}|$))', "'", name)


def _renamed(fit: Any, names: list[Any]) -> Estimate:
    return dataclasses.replace(fit, names=names)


def _as_text(fit: Estimate) -> list[Any]:
    names = range(fit.precision.shape[0]) if fit.names is None else fit.names
    return [tidy(str(name)) for name in names]


WRITERS: dict[str, Callable[[Estimate, BinaryIO], None]] = {
    ".csv": write_edges,
    ".tsv": partial(write_edges, separator="\t"),
    ".graphml": write_graphml,
    ".mtx": write_matrix_market,
}
