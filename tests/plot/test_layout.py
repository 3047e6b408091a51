import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import pdist

from squic.plot._layout import as_columns, layout
from squic.plot._repulsion import between_all_pairs, on_a_mesh

GRAPHS = {
    "small star": nx.star_graph(20),
    "star": nx.star_graph(150),
    "triangle": nx.complete_graph(3),
    "complete": nx.complete_graph(80),
    "two cliques": nx.barbell_graph(100, 1),
    "path": nx.path_graph(100),
    "bipartite": nx.complete_bipartite_graph(3, 60),
    "many components": nx.gnp_random_graph(150, 0.008, seed=0),
    "empty": nx.empty_graph(50),
}


@pytest.mark.parametrize("name", GRAPHS)
@pytest.mark.parametrize("decades", [0, 12])
def test_nodes_neither_touch_nor_scatter(name, decades):
    rng, pattern = np.random.default_rng(0), np.triu(nx.to_numpy_array(GRAPHS[name]))
    weights = pattern * 10 ** rng.uniform(-decades, 0, pattern.shape)
    distances = pdist(as_columns(layout(weights + weights.T, 1.2, rng)))
    assert distances.min() > 0.95
    assert distances.max() < 10 * np.sqrt(len(weights))


@pytest.mark.parametrize("seed", range(6))
def test_a_lattice_comes_out_flat(seed):
    weights = nx.to_numpy_array(nx.grid_2d_graph(10, 10))
    points = layout(weights, 1.0, np.random.default_rng(seed))
    nearest = np.argsort(abs(points[:, None] - points), axis=1)[:, 1]
    assert weights[np.arange(100), nearest].all()


def test_the_leaves_of_a_large_hub_have_room():
    points = layout(nx.to_scipy_sparse_array(nx.star_graph(1500), dtype=float), 1.0, np.random.default_rng(0))
    assert pdist(as_columns(points)).min() > 0.8


def test_a_large_lattice_keeps_neighbours_near():
    weights = nx.to_scipy_sparse_array(nx.grid_2d_graph(25, 25), dtype=float)
    points, (first, second) = layout(weights, 1.0, np.random.default_rng(0)), weights.nonzero()
    assert abs(points[first] - points[second]).max() < np.ptp(points.real) / 8
    assert pdist(as_columns(points)).min() > 0.8


@pytest.mark.parametrize(("repulsion", "error"), [(between_all_pairs, 1e-4), (on_a_mesh, 0.15)])
def test_repulsion(repulsion, error):
    points = np.random.default_rng(0).standard_normal((600, 2)) @ [3, 2j]
    offsets = points[:, None] - points
    near = 1 / (1 + abs(offsets) ** 2)
    expected = (near**2 * offsets).sum(axis=1) / (near.sum() - len(points))
    assert np.linalg.norm(repulsion(points) - expected) < error * np.linalg.norm(expected)
