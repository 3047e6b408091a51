"""Places for the nodes of a graph, from its edges alone.

Points are complex numbers, in units of the least distance between two nodes. NetworkX's layouts either
draw a dense graph as one ball or let nodes cover each other.
"""

from __future__ import annotations

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.ndimage import maximum_filter1d
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from squic._base.graph import component_labels, pack_components
from squic._base.types import Floats, Indices
from squic.plot._communities import strongest_ties
from squic.plot._repulsion import between_all_pairs, on_a_mesh

# Up to this many nodes, a component has no clusters worth pulling apart.
_SMALL = 30
_MANY = 500  # nodes, past which no step may take all pairs
_PIVOTS = 40
_TIES = 15  # that pull at each of many nodes
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))
_AT_REST = 2e-3
_EDGE_LENGTH = 2.0
_GAP = 2.0


def layout(weights: Floats | sp.csr_array, aspect: float, rng: np.random.Generator) -> Floats:
    """A point for each node, in a region about `aspect` times as wide as it is high."""
    graph = sp.csr_array(weights)
    points, labels = (
        np.zeros(graph.shape[0], dtype=complex),
        component_labels(graph.shape[0], *graph.nonzero()),
    )
    members = pack_components(labels, 1)
    shapes = [_component(graph[nodes][:, nodes], aspect, rng) for nodes in members]
    if len(alone := np.flatnonzero(np.bincount(labels)[labels] == 1)):
        members.append(alone)
        shapes.append(_rows(len(alone), aspect))
    for nodes, shape in zip(members, _pack(shapes, aspect) if shapes else [], strict=True):
        points[nodes] = shape
    return points


def as_columns(points: Floats) -> Floats:
    return np.column_stack([points.real, points.imag])


def _rows(n: int, aspect: float) -> Floats:
    row, column = np.divmod(np.arange(n), int(np.ceil(np.sqrt(aspect * n))))
    return (_GAP if n <= _MANY else 1.1) * (column - 1j * row)


def _component(weights: sp.csr_array, aspect: float, rng: np.random.Generator) -> Floats:
    if (n := weights.shape[0]) <= 2:
        return _EDGE_LENGTH * np.arange(n, dtype=complex)
    weights = weights / weights.data.max()
    places = weights.indices.astype(np.intc), weights.indptr.astype(np.intc)  # as SciPy 1.14 needs them
    lengths = sp.csr_array((2 - np.sqrt(weights.data), *places), shape=(n, n))
    distances = dijkstra(lengths, indices=None if n <= _MANY else rng.choice(n, _PIVOTS, replace=False))
    points = _classical_scaling(distances)
    points += _jitter(len(points), rng)
    if len(points) <= _SMALL:
        points = _match_distances(points, distances * _EDGE_LENGTH / lengths.data.mean())
        return _separate(_lay_along(points, aspect))
    points = _widen(_lay_along(_gather_neighbours(points, weights), aspect), aspect)
    points = _to_node_units(points)
    return _separate((points if n <= _MANY else _spread_crowds(points)) + _jitter(n, rng) / 10)


def _jitter(n: int, rng: np.random.Generator) -> Floats:
    """Without it, nodes with the same neighbours would land on one spot and stay there."""
    return 0.1 * (rng.standard_normal(n) + 1j * rng.standard_normal(n))


def _classical_scaling(distances: Floats) -> Floats:
    """The plane that keeps the distances best: a start that is already untangled.

    The distances from a few pivots are enough (Brandes and Pich 2006).
    """
    gram = -0.5 * distances**2
    gram -= gram.mean(axis=0)
    gram -= gram.mean(axis=1, keepdims=True)
    # LAPACK's solvers for a few eigenvalues can return none when many are equal, as in a star.
    if len(gram) == gram.shape[1]:
        values, vectors = scipy.linalg.eigh(gram, driver="evd")
    else:
        vectors, values, _ = (part[..., ::-1] for part in np.linalg.svd(gram.T, full_matrices=False))
    short, long = (vectors[:, -2:] * np.sqrt(abs(values[-2:]))).T
    return long + 1j * short


def _match_distances(points: Floats, distances: Floats) -> Floats:
    """Stress majorization, with near pairs counting most."""
    trust = np.divide(1, distances**2, out=np.zeros_like(distances), where=distances > 0)
    solve = np.linalg.pinv(np.diag(trust.sum(axis=1)) - trust, 1e-10)
    for _ in range(100):
        offsets, before = points[:, None] - points, points
        points = solve @ (trust * distances * offsets / np.maximum(abs(offsets), 1e-12)).sum(axis=1)
        if abs(points - before).max() < _AT_REST:
            break
    return points


def _gather_neighbours(points: Floats, weights: sp.csr_array) -> Floats:
    """Descend t-SNE's objective, with each node's share of its edge weights as its affinities."""
    n, edges = len(points), weights.tocoo()
    repulsion = between_all_pairs if n <= _MANY else on_a_mesh
    # Squares, so that many weak edges do not outweigh a few strong ones.
    share = (edges.data / np.maximum.reduceat(edges.data, weights.indptr[:-1])[edges.row]) ** 2
    share = sp.csr_array((share / np.bincount(edges.row, share)[edges.row], edges.coords), shape=(n, n))
    affinity = sp.csr_array((share + share.T) / (2 * n))
    affinity = affinity if n <= _MANY else strongest_ties(affinity, _TIES)
    row, column, held = affinity.tocoo().row, affinity.indices, affinity.sum(axis=1)
    points, velocity = points / points.std(), np.zeros_like(points)
    # Ending above 1 leaves room between the clusters.
    for exaggeration in np.maximum(np.geomspace(4, 0.7, 350), 1.4):
        offsets = points[column] - points[row]
        pulls = offsets * (affinity.data / (1 + offsets.real**2 + offsets.imag**2))
        attraction = np.add.reduceat(pulls, affinity.indptr[:-1])
        # A hub is pulled by many, and would overshoot at the step that suits a leaf.
        velocity = 0.8 * velocity + 0.5 / held * (attraction + repulsion(points) / exaggeration)
        points = points + velocity
    return points


def _to_node_units(points: Floats) -> Floats:
    """Scale so that a typical node has room for six neighbours."""
    xy = as_columns(points)
    crowding = np.median(KDTree(xy).query(xy, k=[7])[0])
    # A clique shrinks to a point, and would ask for a page without end.
    least = np.ptp(xy, axis=0).max() / (2.5 * np.sqrt(len(points)))
    return 1.8 * points / max(crowding, least, 1e-6)


def _lay_along(points: Floats, aspect: float) -> Floats:
    """Turn the shape to where it can be drawn largest."""
    turned = points * np.exp(1j * np.linspace(0, np.pi, 60, endpoint=False))[:, None]
    return turned[np.argmin(np.maximum(np.ptp(turned.real, axis=1) / aspect, np.ptp(turned.imag, axis=1)))]


def _widen(points: Floats, aspect: float) -> Floats:
    """Stretch a round shape some way towards a wide page."""
    stretch = aspect * np.ptp(points.imag) / max(np.ptp(points.real), 1e-12)
    return np.clip(stretch, 1, 1.6) * points.real + 1j * points.imag


def _spread_crowds(points: Floats) -> Floats:
    """Lay the nodes that share a spot, such as the leaves of a hub, in a sunflower's spiral around it."""
    spots = np.unique(points.round(), return_inverse=True)[1]
    order, sizes = np.argsort(spots, kind="stable"), np.bincount(spots)
    rank = np.argsort(order) - (np.cumsum(sizes) - sizes)[spots]
    return points + 0.65 * np.sqrt(rank) * np.exp(_GOLDEN_ANGLE * 1j * rank)


def _separate(points: Floats) -> Floats:
    """Push apart the nodes that are nearer than 1."""
    for _ in range(300 if len(points) <= _MANY else 60):
        first, second = _too_near(as_columns(points))
        if not len(first):
            break
        offsets = points[first] - points[second]
        push = 0.5 * (1.1 - abs(offsets)) * np.exp(1j * np.angle(offsets))
        move = np.zeros_like(points)
        np.add.at(move, first, push)
        np.add.at(move, second, -push)
        # In a crowd the pushes add up, and would throw a node far out.
        points = points + move / np.maximum(abs(move), 1)
    return points


def _too_near(xy: Floats) -> tuple[Indices, Indices]:
    """Pairs nearer than 1. Among many nodes only the nearest few, since a crowd has too many pairs."""
    if len(xy) <= _MANY:
        first, second = KDTree(xy).query_pairs(1.0, output_type="ndarray").T
        return first, second
    distances, nearest = KDTree(xy).query(xy, k=[2, 3, 4], distance_upper_bound=1.0)
    first, place = np.nonzero(np.isfinite(distances))
    return first, nearest[first, place]


def _pack(shapes: list[Floats], aspect: float) -> list[Floats]:
    """Move the shapes side by side, at the width that wastes least."""
    sizes = np.ceil([(np.ptp(shape.real) + _GAP, np.ptp(shape.imag) + _GAP) for shape in shapes]).astype(int)
    snug = np.sqrt(aspect * sizes.prod(axis=1).sum())
    widths = np.unique(np.maximum(snug * np.linspace(0.8, 1.6, 9), sizes[:, 0].max()).astype(int))
    corners = min(
        (_stack(sizes, width) for width in widths),
        key=lambda corners: ((corners + sizes).max(axis=0) / (aspect, 1)).max(),
    )
    return [
        shape - complex(shape.real.min(), shape.imag.max()) + complex(left, -top)
        for shape, (left, top) in zip(shapes, corners, strict=True)
    ]


def _stack(sizes: Floats, width: int) -> Floats:
    """The corner of each box, put in turn as high as it will go in a strip of this width."""
    filled, corners = np.zeros(width, dtype=int), np.zeros_like(sizes)
    for corner, (wide, high) in zip(corners, sizes, strict=True):
        tops = maximum_filter1d(filled, wide)[wide // 2 :][: width - wide + 1]
        left = int(tops.argmin())
        corner[:] = left, tops[left]
        filled[left : left + wide] = tops[left] + high
    return corners
