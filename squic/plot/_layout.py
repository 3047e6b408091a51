"""Places for the nodes of a graph, from its edges alone.

Points are complex numbers, in units of the least distance between two nodes. NetworkX's layouts either
draw a dense graph as one ball or let nodes cover each other.
"""

from __future__ import annotations

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components, shortest_path
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from squic._base.types import Floats

# Up to this many nodes, a component has no clusters worth pulling apart.
_SMALL = 30
_EDGE_LENGTH = 2.0
_GAP = 2.0


def layout(weights: Floats, aspect: float, rng: np.random.Generator) -> Floats:
    """A point for each node, in a region about `aspect` times as wide as it is high."""
    count, labels = connected_components(sp.csr_array(weights), directed=False)
    members = sorted((np.flatnonzero(labels == k) for k in range(count)), key=len, reverse=True)
    shapes = [_component(weights[np.ix_(nodes, nodes)], aspect, rng) for nodes in members]
    points = np.zeros(len(weights), dtype=complex)
    for nodes, shape in zip(members, _pack(shapes, aspect), strict=True):
        points[nodes] = shape
    return points


def as_columns(points: Floats) -> Floats:
    return np.column_stack([points.real, points.imag])


def _component(weights: Floats, aspect: float, rng: np.random.Generator) -> Floats:
    if len(weights) <= 2:
        return _EDGE_LENGTH * np.arange(len(weights), dtype=complex)
    weights = weights / weights.max()
    lengths = sp.csr_array(weights)
    lengths.data = 2 - np.sqrt(lengths.data)
    distances = shortest_path(lengths, method="D")
    points = _classical_scaling(distances)
    points += _jitter(len(points), rng)
    if len(points) <= _SMALL:
        points = _match_distances(points, distances * _EDGE_LENGTH / lengths.data.mean())
        return _separate(_lay_along(points, aspect))
    points = _widen(_lay_along(_gather_neighbours(points, weights), aspect), aspect)
    return _separate(_to_node_units(points) + _jitter(len(points), rng) / 10)


def _jitter(n: int, rng: np.random.Generator) -> Floats:
    """Without it, nodes with the same neighbours would land on one spot and stay there."""
    return 0.1 * (rng.standard_normal(n) + 1j * rng.standard_normal(n))


def _classical_scaling(distances: Floats) -> Floats:
    """The plane that keeps the distances best: a start that is already untangled."""
    n, gram = len(distances), -0.5 * distances**2
    gram -= gram.mean(axis=0)
    gram -= gram.mean(axis=1, keepdims=True)
    # LAPACK's solvers for a few eigenvalues can return none when many are equal, as in a star.
    values, vectors = scipy.linalg.eigh(gram, driver="evd")
    short, long = (vectors[:, n - 2 :] * np.sqrt(abs(values[n - 2 :]))).T
    return long + 1j * short


def _match_distances(points: Floats, distances: Floats) -> Floats:
    """Stress majorization, with near pairs counting most."""
    trust = np.divide(1, distances**2, out=np.zeros_like(distances), where=distances > 0)
    solve = np.linalg.pinv(np.diag(trust.sum(axis=1)) - trust, 1e-10)
    for _ in range(100):
        offsets = points[:, None] - points
        points = solve @ (trust * distances * offsets / np.maximum(abs(offsets), 1e-12)).sum(axis=1)
    return points


def _gather_neighbours(points: Floats, weights: Floats) -> Floats:
    """Descend t-SNE's objective, with each node's share of its edge weights as its affinities."""
    n = len(points)
    # Squares, so that many weak edges do not outweigh a few strong ones.
    share = (weights / weights.max(axis=1, keepdims=True)) ** 2
    share /= share.sum(axis=1, keepdims=True)
    affinity = sp.coo_array((share + share.T) / (2 * n))
    row, column = affinity.row, affinity.col
    xy = as_columns(points / points.std()).astype(np.float32)
    velocity = np.zeros_like(xy)
    # Ending above 1 leaves room between the clusters.
    for exaggeration in np.maximum(np.geomspace(4, 0.7, 350), 1.4):
        near = 1 / (1 + cdist(xy, xy, "sqeuclidean").astype(np.float32))
        pull = sp.csr_array((affinity.data * near[row, column], (row, column)), shape=(n, n))
        total = near.sum() - n
        near *= near
        attraction = pull @ xy - pull.sum(axis=1)[:, None] * xy
        repulsion = (near.sum(axis=1)[:, None] * xy - near @ xy) / total
        # A hub is pulled by many, and would overshoot at the step that suits a leaf.
        step = 0.5 / (exaggeration * affinity.sum(axis=1)[:, None])
        velocity = 0.8 * velocity + step * (exaggeration * attraction + repulsion)
        xy = (xy + velocity).astype(np.float32)
    return xy[:, 0].astype(float) + 1j * xy[:, 1]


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


def _separate(points: Floats) -> Floats:
    """Push apart the nodes that are nearer than 1."""
    for _ in range(300):
        first, second = KDTree(as_columns(points)).query_pairs(1.0, output_type="ndarray").T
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
        tops = np.lib.stride_tricks.sliding_window_view(filled, wide).max(axis=1)
        left = int(tops.argmin())
        corner[:] = left, tops[left]
        filled[left : left + wide] = tops[left] + high
    return corners
