"""The nodes, their places and colours, and the edges, as the page reads them."""

from __future__ import annotations

from functools import reduce
from typing import Any

import numpy as np
import scipy.sparse as sp

from squic._base.types import Floats, Indices
from squic._fitting.estimate import Estimate
from squic.plot._canvas import INK, NEGATIVE, NODE, POSITIVE, short
from squic.plot._communities import communities
from squic.plot._explorer.results import Results
from squic.plot._groups import GREY, PALETTE, label_of_each, split_into_groups
from squic.plot._layout import layout
from squic.plot._part import edge_weights, strongest_variables

_ASPECT = 1.5
_TABULATED = ("partial_correlation", "standard_error", "q_value")


def page_contents(
    results: Results, groups: Any, max_variables: int, max_edges: int, rng: np.random.Generator
) -> tuple[dict[str, Any], list[str]]:
    """And a line for each thing that was left out."""
    first = results.graphs[0]
    weights = reduce(sp.csr_array.maximum, (abs(edge_weights(graph)) for graph in results.graphs))
    p, variables = weights.shape[0], strongest_variables(weights, max_variables)
    colourings = [] if groups is None else [_by_group(groups, first, variables)]
    weights = weights[variables][:, variables]
    colourings.append(_by_community(weights, rng))
    points = layout(weights, _ASPECT, rng)

    graphs = [_edges(graph, variables, max_edges) for graph in results.graphs]
    cuts = [f"only {len(variables):,} of {p:,} variables are shown (max_variables)"] * (len(variables) < p)
    for shown, graph in zip(graphs, results.graphs, strict=True):
        if (count := len(shown["sources"])) < graph._edge_count:
            cuts.append(f"only the strongest part is shown: {count:,} of {graph._edge_count:,} edges")
    names = [str(i if first.names is None else first.names[i]) for i in variables]
    return {
        "names": names,
        "labels": list(map(short, names)),
        "x": points.real.round(2).tolist(),
        "y": points.imag.round(2).tolist(),
        "graphs": [shown | {"label": label} for shown, label in zip(graphs, results.labels, strict=True)],
        "colourings": colourings,
        "colours": {"positive": POSITIVE, "negative": NEGATIVE, "node": NODE, "ink": INK},
    }, cuts


def _edges(graph: Estimate, variables: Indices, most: int) -> dict[str, Any]:
    """Strongest first, between places in `variables`."""
    sources, targets, columns = graph._edges()
    place = np.full(graph.precision.shape[0], -1)
    place[variables] = np.arange(len(variables))
    kept = np.flatnonzero((place[sources] >= 0) & (place[targets] >= 0))[:most]
    shown = {name: _digits(values[kept]) for name, values in columns.items() if name in _TABULATED}
    return {
        "sources": place[sources[kept]].tolist(),
        "targets": place[targets[kept]].tolist(),
        "columns": shown,
    }


def _digits(values: Floats) -> list[float | None]:
    return [float(f"{value:.4g}") if np.isfinite(value) else None for value in values.tolist()]


def _by_group(groups: Any, graph: Estimate, variables: Indices) -> dict[str, Any]:
    import pandas

    found, codes = split_into_groups(groups, graph, variables), np.zeros(len(variables), dtype=int)
    for code, group in enumerate(found):
        codes[group.nodes] = code
    own = [
        "" if pandas.isna(label) is True else str(label) for label in label_of_each(groups, graph, variables)
    ]
    return _colouring("group", [group.name for group in found], [group.colour for group in found], codes, own)


def _by_community(weights: sp.csr_array, rng: np.random.Generator) -> dict[str, Any]:
    """Largest first. Past the palette the colours repeat."""
    found = sorted(
        (members for members in communities(weights, rng) if len(members) > 1), key=len, reverse=True
    )
    codes = np.full(weights.shape[0], len(found))
    for code, members in enumerate(found):
        codes[members] = code
    keys = [*(str(code + 1) for code in range(len(found))), "none"]
    colours = [*(PALETTE[code % len(PALETTE)] for code in range(len(found))), GREY]
    return _colouring("community", keys, colours, codes, [keys[code] for code in codes])


def _colouring(
    name: str, keys: list[str], colours: list[str], codes: Indices, own: list[str]
) -> dict[str, Any]:
    """`codes` are places in `keys` and `colours`. `own` is each node's label, even one without a colour."""
    return {"name": name, "keys": keys, "colours": colours, "codes": codes.tolist(), "own": own}
