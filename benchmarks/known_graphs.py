"""Normal samples on eight kinds of graph, each with links of one strength."""

from math import isqrt

import networkx as nx
import numpy as np
import scipy.linalg

_GROUP = 20


def _in_groups(p, make):
    return nx.disjoint_union_all(make(min(_GROUP, p - first)) for first in range(0, p, _GROUP))


def _random(p, seed):
    return nx.gnp_random_graph(p, 3 / p, seed)


# For each kind: its graph, the entry of Θ on an edge, and the least eigenvalue of Θ.
_MODELS = {
    "band": (lambda p, seed: nx.power(nx.path_graph(p), 2), 0.3, 0.2),
    "hub": (lambda p, seed: _in_groups(p, lambda size: nx.star_graph(size - 1)), 0.3, 0.2),
    "random": (_random, 0.3, 0.2),
    "cluster": (lambda p, seed: _in_groups(p, lambda size: nx.gnp_random_graph(size, 0.3, seed)), 0.3, 0.2),
    "scale-free": (lambda p, seed: nx.barabasi_albert_graph(p, 1, seed), 0.3, 0.2),
    "lattice": (lambda p, seed: nx.grid_2d_graph(isqrt(p), isqrt(p)), -0.3, 0.02),
    "chain": (lambda p, seed: nx.path_graph(p), -0.3, 0.002),
    "factors": (_random, 0.3, 0.2),
}
KINDS = tuple(_MODELS)


def draw(kind, p, n, seed):
    """Y, p x n, and the true partial correlations. "factors" adds three hidden ones. p must be a square."""
    make, entry, least = _MODELS[kind]
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    links = entry * nx.to_numpy_array(make(p, rng))
    diagonal = least - scipy.linalg.eigvalsh(links, subset_by_index=(0, 0))[0]
    Y = scipy.linalg.solve_triangular(
        scipy.linalg.cholesky(links + diagonal * np.eye(p)), rng.normal(size=(p, n))
    )
    Y /= Y.std(axis=1, keepdims=True)
    if kind == "factors":
        Y += rng.normal(0, 0.7, (p, 3)) @ rng.normal(size=(3, n))
    return np.ascontiguousarray(Y), -links / diagonal
