import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb

import squic


def graph(p, edges):
    theta = np.eye(p)
    for (i, j), value in edges.items():
        theta[i, j] = theta[j, i] = -value
    return theta


def edges_by_key(ax):
    """How many lines have the colour of each key of the legend."""
    lines = [each for each in ax.collections if isinstance(each, LineCollection)]
    colours = [tuple(colour[:3]) for each in lines for colour in each.get_colors()]
    legend = ax.get_legend()
    keys = zip(legend.get_texts(), legend.legend_handles, strict=True)
    return {text.get_text(): colours.count(to_rgb(key.get_color())) for text, key in list(keys)[:-1]}


def test_edges_are_coloured_by_the_sets_that_have_them(fit_of, ax):
    shared = {(2, 3): 0.3, (3, 4): -0.2, (4, 5): 0.1, (5, 6): 0.2}
    own = {"$a": {(7, 8): 0.2, (8, 9): 0.3, (2, 9): 0.1}, "b": {(2, 9): -0.1, (3, 7): 0.2}}
    squic.plot.network(
        {name: fit_of(graph(12, shared | edges)) for name, edges in own.items()}, ax, max_variables=9
    )
    expected = {"in every set": 4, "only in $a": 2, "only in b": 1, "in every set, with opposite signs": 1}
    assert edges_by_key(ax) == expected


def test_rare_kinds_share_one_colour(fit_of, ax):
    squic.plot.network([fit_of(graph(11, {(k, k + 1): 0.2})) for k in range(10)], ax)
    assert list(edges_by_key(ax).items())[-2:] == [("only in 6", 1), ("in other sets", 3)]


def test_graphs_without_edges(fit_of, ax):
    assert "no edges" in squic.plot.network([fit_of(np.eye(3))] * 2, ax).get_xlabel()
