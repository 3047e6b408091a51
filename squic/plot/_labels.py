"""Names beside nodes, where they cover neither each other nor more nodes than they must."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from squic._base.types import Floats, Indices
from squic.plot._canvas import INK, LITERAL, in_points

_APART = 32  # points
_SIDES = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)])


def label_nodes(ax: Axes, xy: Floats, radii: Floats, names: list[str], wanted: Indices, most: int) -> None:
    """Name up to `most` nodes, in the order of `wanted`. Lengths are in points, from the axes' corner."""
    everyone = len(wanted) <= most
    centres = (ax.transData.transform(xy) - ax.bbox.p0) * 72 / ax.figure.dpi
    frame = np.array(in_points(ax, ax.bbox))
    taken = np.empty((0, 4))
    for node in wanted if everyone else _spread_out(centres, wanted):
        if len(taken) == most:
            break
        text = ax.annotate(
            names[node],
            tuple(xy[node]),
            (0, 0),
            textcoords="offset points",
            ha="center",
            va="center",
            color=INK,
            fontsize=10 if len(xy) <= 25 else 7.5,
            path_effects=[withStroke(linewidth=2.2, foreground="white", alpha=0.9)],
            in_layout=False,
            **LITERAL,
        )
        half = np.array(in_points(ax, text.get_window_extent())) / 2 + 1
        reach = radii[node] / np.linalg.norm(_SIDES, axis=1, keepdims=True)
        places = np.clip(centres[node] + _SIDES * (half + reach), half, frame - half)
        clashes = _overlaps(places, half, taken[:, :2], taken[:, 2:])
        covered = _overlaps(places, half - 1, centres, 0.8 * radii[:, None])
        # Most edges run towards the middle of the picture.
        inward = _SIDES @ (frame / 2 - centres[node]) / np.linalg.norm(_SIDES, axis=1) ** 2
        best = np.lexsort((inward, covered, clashes))[0]
        if clashes[best] and not everyone:
            text.remove()
        else:
            text.set_position(tuple(places[best] - centres[node]))
            taken = np.vstack([taken, [*places[best], *half]])


def _spread_out(centres: Floats, wanted: Indices) -> Iterator[int]:
    """The nodes that are not near one before them, so that the densest cluster does not get every name."""
    free = np.ones(len(centres), dtype=bool)
    for node in wanted:
        if free[node]:
            free &= np.linalg.norm(centres - centres[node], axis=1) > _APART
            yield node


def _overlaps(places: Floats, half: Floats, centres: Floats, halves: Floats) -> Indices:
    """How many of the boxes a box would overlap at each place."""
    return (abs(places[:, None] - centres) < half + halves).all(axis=2).sum(axis=1)
