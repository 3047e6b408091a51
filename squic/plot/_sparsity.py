"""The pattern of Θ, in an order that shows its clusters."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.patches import Rectangle
from scipy.sparse.csgraph import connected_components

from squic._base.arguments import as_seed
from squic._base.types import Floats, Indices
from squic._fitting.estimate import Estimate
from squic.plot import _canvas
from squic.plot._canvas import INK, NEGATIVE, POSITIVE
from squic.plot._communities import communities
from squic.plot._part import strongest_part

# The colour jumps at zero, so that the weakest edge still differs from no edge.
_SIGNED = LinearSegmentedColormap.from_list(
    "signed",
    [(0, "#7d1210"), (0.25, NEGATIVE), (0.5, "#f6b9b3"), (0.5, "#b3d0ee"), (0.75, POSITIVE), (1, "#0f2f57")],
)
_SMALLEST_NAME = 5  # points


def sparsity(
    fit: Estimate, ax: Axes | None = None, *, max_variables: int = 500, random_state: Any = 0
) -> Axes:
    """Draw the nonzeros of Θ, coloured by partial correlation, with the variables reordered by cluster.

    Connected components come largest first, and the Louvain communities in them are outlined. Variables
    are named where there is room. A caption, which is the x label, says what was left out.

    Parameters
    ----------
    fit : Fit, Network or LatentFit
    ax : matplotlib.axes.Axes, optional
        By default, that of a new figure.
    max_variables : int
        At most 3000. A larger graph is cut to the same part as in `network`.
    random_state : int, numpy.random.Generator or None
        Seeds the clustering.

    Returns
    -------
    matplotlib.axes.Axes
    """
    _canvas.check_result(fit, Estimate)
    rng = np.random.default_rng(as_seed(random_state))
    part = strongest_part(fit, max_variables)
    ax = _canvas.axes_or_new(ax, (8, 7))
    ax.set(xticks=[], yticks=[])
    _canvas.caption(ax, part.describe(part.edges))
    if not len(part.variables):
        return _canvas.note(ax, "The graph is empty")

    clusters = _clusters(abs(part.partial), rng)
    order = np.concatenate(clusters)
    _draw_entries(ax, part.partial[np.ix_(order, order)])
    corner = -0.5
    for size in map(len, clusters):
        if size > 2:
            ax.add_patch(Rectangle((corner, corner), size, size, fill=False, color=INK, linewidth=0.5))
        corner += size
    _name_rows(ax, _canvas.names_of(fit, part.variables[order]))
    return ax


def _clusters(weights: Floats, rng: np.random.Generator) -> list[Indices]:
    """Communities, placed along each component's Fiedler vector: a chain comes out as a band."""
    count, labels = connected_components(sp.csr_array(weights), directed=False)
    clusters = []
    for nodes in sorted((np.flatnonzero(labels == k) for k in range(count)), key=len, reverse=True):
        if len(nodes) <= 3:
            clusters.append(nodes)
            continue
        within = weights[np.ix_(nodes, nodes)]
        place = _fiedler_vector(within)
        for members in sorted(
            communities(sp.csr_array(within), rng), key=lambda members: place[members].mean()
        ):
            clusters.append(nodes[members[np.argsort(place[members], kind="stable")]])
    return clusters


def _fiedler_vector(weights: Floats) -> Floats:
    root = np.sqrt(weights.sum(axis=1))
    return np.linalg.eigh(weights / np.outer(root, root))[1][:, -2] / root


def _draw_entries(ax: Axes, partial: Floats) -> None:
    # A few huge entries must not wash out the rest.
    sizes = abs(partial[partial != 0])
    limit = np.quantile(sizes, 0.98, method="higher") if len(sizes) else 1.0
    # With less than a pixel a cell, "nearest" would drop entries.
    smoothing = "nearest" if len(partial) <= min(ax.bbox.size) else "antialiased"
    style: dict[str, Any] = {"interpolation": smoothing, "interpolation_stage": "rgba", "origin": "upper"}
    ax.imshow(np.ma.masked_equal(np.eye(len(partial)), 0), cmap="Greys", vmin=0, vmax=2.5, **style)
    image = ax.imshow(np.ma.masked_equal(partial, 0), cmap=_SIGNED, vmin=-limit, vmax=limit, **style)
    if len(sizes):
        ax.figure.colorbar(
            image,
            ax=ax,
            label="partial correlation",
            shrink=0.6,
            pad=0.03,
            extend="both" if sizes.max() > limit else "neither",
        )


def _name_rows(ax: Axes, names: list[str]) -> None:
    size = min(0.7 * min(_canvas.in_points(ax, ax.bbox)) / len(names), 9)
    if size >= _SMALLEST_NAME:
        ax.set_xticks(range(len(names)), names, fontsize=size, rotation=90, **_canvas.LITERAL)
        ax.set_yticks(range(len(names)), names, fontsize=size, **_canvas.LITERAL)
        ax.tick_params(length=0)
