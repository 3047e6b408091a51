"""The graph as nodes and signed edges."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D

from squic._base.arguments import as_seed, check_integer
from squic._base.types import Floats, Indices
from squic._fitting.estimate import Estimate
from squic._models.joint.comparison import Comparison
from squic.plot import _canvas
from squic.plot._canvas import FAINT, NEGATIVE, NODE, POSITIVE
from squic.plot._groups import Group, split_into_groups
from squic.plot._labels import label_nodes
from squic.plot._layout import as_columns, layout
from squic.plot._part import strongest_part
from squic.plot._sharing import Kind, kinds_of_edges

_DASHES = (0, (3, 1.5))
_MOST_COVER = 0.4
_THINNEST = 0.5  # points
_MARGIN = 20  # points
_LARGEST_RADIUS = 9  # points


class _Edges(NamedTuple):
    ends: Indices
    partial: Floats


def network(
    fit: Any,
    ax: Axes | None = None,
    *,
    groups: Any = None,
    max_variables: int = 500,
    max_edges: int = 3000,
    max_labels: int = 50,
    random_state: Any = 0,
) -> Axes:
    """Draw the graph: positive partial correlations as solid lines, negative ones dashed and red.

    A stronger edge is wider, and a node grows with the sum of its edges. The layout comes from the edges
    alone. A caption, which is the x label, says what is shown and what was left out.

    Parameters
    ----------
    fit : Fit, Network or LatentFit, or a list or dict of these
        Several, as `joint` returns them, make one picture: shared edges are grey, and the others are
        coloured by the sets that have them.
    ax : matplotlib.axes.Axes, optional
        By default, that of a new figure.
    groups : sequence, mapping or Series, optional
        A label for each variable, or labels by name. The 12 largest groups colour their nodes, and the
        positive edges inside them. They do not change the layout.
    max_variables : int
        At most 3000. A larger graph is cut to the variables with an edge, and then to the neighbourhoods
        of its strongest edges and its largest nodes.
    max_edges : int
        Only the strongest edges are drawn. The layout uses the others too.
    max_labels : int
        The most nodes that get their name. If that is not all, they are the largest of each region.
    random_state : int, numpy.random.Generator or None
        Seeds the layout.

    Returns
    -------
    matplotlib.axes.Axes
    """
    fit = Comparison.of(fit) if isinstance(fit, list | tuple | dict) else fit
    _canvas.check_result(fit, Estimate)
    max_edges, max_labels = (
        check_integer("max_edges", max_edges, 1),
        check_integer("max_labels", max_labels, 0),
    )
    rng = np.random.default_rng(as_seed(random_state))
    part = strongest_part(fit, max_variables)
    grouped = [] if groups is None else split_into_groups(groups, fit, part.variables)
    edges = _strongest_edges(part.partial, max_edges)
    kinds = kinds_of_edges(fit, part.variables[edges.ends]) if isinstance(fit, Comparison) else []

    ax = _canvas.axes_or_new(ax, (9, 7.5))
    ax.set(xticks=[], yticks=[], frame_on=False)
    _canvas.caption(ax, part.describe(len(edges.partial)))
    if not len(part.variables):
        return _canvas.note(ax, "The graph is empty")
    # Sizes below are worked out for the room that the axes will have.
    if engine := ax.figure.figure.get_layout_engine():
        engine.execute(ax.figure.figure)
    width, height = _canvas.in_points(ax, ax.bbox)
    xy = as_columns(layout(abs(part.partial), width / height, rng))
    scale = _frame(ax, xy, below=_legend(ax, grouped, kinds, edges))

    strength = abs(part.partial).sum(axis=1)
    radii = min(0.42 * scale, _LARGEST_RADIUS) * (0.55 + 0.45 * _relative(strength))
    _draw_edges(ax, xy, edges, grouped, kinds, scale)
    for name, colour, nodes in grouped or [Group("", NODE, np.arange(len(xy)))]:
        style: dict[str, Any] = {"color": colour, "edgecolors": "white", "linewidths": radii[nodes] / 7}
        ax.scatter(xy[nodes, 0], xy[nodes, 1], (2 * radii[nodes]) ** 2, label=name, zorder=2, **style)
    names = _canvas.names_of(fit, part.variables)
    label_nodes(ax, xy, radii, names, np.argsort(-strength, kind="stable"), max_labels)
    return ax


def _strongest_edges(partial: Floats, most: int) -> _Edges:
    """Weakest first, so that the strongest are drawn on top."""
    ends = np.argwhere(np.triu(partial))
    values = partial[ends[:, 0], ends[:, 1]]
    order = np.argsort(abs(values), kind="stable")[-most:]
    return _Edges(ends[order], values[order])


def _relative(sizes: Floats) -> Floats:
    """Sizes from 0 to 1, on a scale that a few huge ones do not set."""
    return np.minimum(sizes / np.quantile(sizes[sizes > 0], 0.98), 1) if sizes.any() else np.ones_like(sizes)


def _legend(ax: Axes, groups: list[Group], kinds: list[Kind], edges: _Edges) -> float:
    """Put the key along the bottom, in as many columns as fit, and return its height in points."""
    keys = [(name, Line2D([], [], color=colour, marker="o", linestyle="")) for name, colour, _ in groups]
    if kinds:
        keys += [(name, Line2D([], [], color=colour)) for name, colour, _ in kinds]
        keys.append(("negative", Line2D([], [], color=FAINT, linestyle=_DASHES)))
    elif len(edges.partial):
        keys.append(("positive partial correlation", Line2D([], [], color=FAINT if groups else POSITIVE)))
        keys.append(("negative", Line2D([], [], color=NEGATIVE, linestyle=_DASHES)))
    height = 0.0
    for columns in range(min(len(keys), 6), 0, -1):
        # Names go in afterwards: matplotlib would drop one that starts with an underscore.
        legend = ax.legend(
            [handle for _, handle in keys],
            [""] * len(keys),
            loc="lower center",
            ncols=columns,
            frameon=False,
            fontsize=9,
            borderaxespad=0,
            columnspacing=1.2,
        )
        for text, (name, _) in zip(legend.get_texts(), keys, strict=True):
            text.set(text=name, **_canvas.LITERAL)
        box = legend.get_window_extent()
        height = _canvas.in_points(ax, box)[1]
        if box.width <= ax.bbox.width:
            break
    return height


def _frame(ax: Axes, xy: Floats, below: float) -> float:
    """Set limits that centre the nodes above the legend. Returns the points in a unit of the layout."""
    box = np.array(_canvas.in_points(ax, ax.bbox))
    room = np.maximum(box - 2 * _MARGIN - (0, below), box / 4)
    scale = float((room / np.maximum(np.ptp(xy, axis=0), 2)).min())
    centre = (xy.min(axis=0) + xy.max(axis=0)) / 2 - (0, min(below, box[1] / 2) / 2 / scale)
    low, high = centre - box / 2 / scale, centre + box / 2 / scale
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    return scale


def _draw_edges(
    ax: Axes, xy: Floats, edges: _Edges, groups: list[Group], kinds: list[Kind], scale: float
) -> None:
    colours = np.tile(to_rgba(FAINT if groups else POSITIVE), (len(edges.partial), 1))
    for group in groups:
        colours[np.isin(edges.ends, group.nodes).all(axis=1)] = to_rgba(group.colour)
    negative, strength = edges.partial < 0, _relative(abs(edges.partial))
    colours[negative] = to_rgba(NEGATIVE)
    for kind in kinds:
        colours[kind.edges] = to_rgba(kind.colour)
    # The more edges a node has, the more the weak ones fade.
    faintest = np.clip(max(len(xy), 30) / (1 + len(strength)), 0.1, 0.6)
    colours[:, 3] = faintest + (0.85 - faintest) * strength**1.5
    widest = np.clip(0.25 * scale, 1.6, 4.5)
    widths = np.interp(strength, (0, 1), (max(0.18 * widest, _THINNEST), widest))
    # All of them fade if together they would paint the page solid.
    lengths = scale * np.linalg.norm(xy[edges.ends[:, 0]] - xy[edges.ends[:, 1]], axis=1)
    cover = (lengths * widths * colours[:, 3]).sum() / np.prod(_canvas.in_points(ax, ax.bbox))
    colours[:, 3] /= np.clip(cover / _MOST_COVER, 1, 10)
    dashes: Any
    for chosen, dashes in ((~negative, "solid"), (negative, _DASHES)):
        lines = LineCollection(
            list(xy[edges.ends[chosen]]), colors=colours[chosen], linewidths=widths[chosen], zorder=1
        )
        if chosen.any():
            lines.set_linestyle(dashes)
            ax.add_collection(lines, autolim=False)
