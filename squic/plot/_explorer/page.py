"""`squic.plot.explorer`."""

from __future__ import annotations

import html
import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np

from squic._base.arguments import as_seed, check_integer
from squic._base.atomic import replacing
from squic.plot._explorer.contents import page_contents
from squic.plot._explorer.drawing import empty_figure, library_source
from squic.plot._explorer.results import Results

_HEIGHT_IN_A_NOTEBOOK = 760  # pixels


@dataclass(frozen=True, repr=False)
class Page:
    """What `explorer` returns. A notebook shows it inline, and `html` is its text."""

    html: str

    def _repr_html_(self) -> str:
        style = f"width: 100%; height: {_HEIGHT_IN_A_NOTEBOOK}px; border: 0"
        return f'<iframe sandbox="allow-scripts" style="{style}" srcdoc="{html.escape(self.html)}"></iframe>'

    def __repr__(self) -> str:
        return f"<explorer page of {len(self.html):,} characters>"


def explorer(
    result: Any,
    path: str | os.PathLike[str] | None = None,
    *,
    groups: Any = None,
    title: str | None = None,
    notes: Sequence[str] = (),
    warnings: Sequence[str] = (),
    max_variables: int = 50_000,
    max_edges: int = 200_000,
    random_state: Any = 0,
) -> Page:
    """Make one web page for looking into a graph. It needs no server and no connection.

    Search for a variable, click it for its neighbours and a table of its edges, filter by strength or
    q-value, colour by group or community, and zoom.

    Parameters
    ----------
    result : Fit, Network, LatentFit, Selection, fitted estimator, or a list or dict of these
        Several graphs on the same variables, as from `joint` or `path`, share one layout and get a menu.
    path : str or path, optional
        The file to write.
    groups : sequence, mapping or Series, optional
        A label for each variable, or labels by name, as in `network`.
    title : str, optional
    notes, warnings : sequence of str
        For the head of the page, beside what the result itself records: where the data came from and how
        it was prepared, and the warnings that were given on the way.
    max_variables, max_edges : int
        A larger graph is cut to its strongest part, and the page says so.
    random_state : int, numpy.random.Generator or None
        Seeds the layout and the communities.

    Returns
    -------
    Page
        A notebook shows it inline. Its `html` is the text of the file.
    """
    limits = check_integer("max_variables", max_variables, 2), check_integer("max_edges", max_edges, 1)
    if not (path is None or isinstance(path, str | os.PathLike)):
        raise ValueError(f"path must be the name of a file, not {type(path).__name__}")
    results, library = Results.of(result), library_source()
    contents, cuts = page_contents(results, groups, *limits, np.random.default_rng(as_seed(random_state)))
    text = Template(_asset("page.html")).substitute(
        title=html.escape("Network" if title is None else str(title)),
        notes=_items([*_lines(notes), *results.notes()]),
        warnings=_items([*_lines(warnings), *results.warnings(), *cuts]),
        # No `<` is left, so no name can end the script element or open a comment in it.
        contents=json.dumps(contents | {"figure": empty_figure()}, separators=(",", ":")).replace(
            "<", r"\u003c"
        ),
        style=_asset("page.css"),
        library=library,
        script=_asset("picture.js") + _asset("page.js"),
    )
    encoded = text.encode(errors="replace")  # a file's name may hold bytes that are not text
    if path is not None:
        with replacing(path) as file:
            file.write(encoded)
    return Page(encoded.decode())


def _lines(given: Sequence[str]) -> list[str]:
    """Also takes one string, and the records of `warnings.catch_warnings`."""
    return [given] if isinstance(given, str) else [str(getattr(line, "message", line)) for line in given]


def _items(lines: list[str]) -> str:
    return "".join(f"<li>{html.escape(line)}</li>" for line in dict.fromkeys(lines))


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")
