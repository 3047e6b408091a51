import itertools

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from matplotlib.collections import LineCollection, PathCollection
from scipy.spatial import KDTree

import squic
from squic import plot


def nodes(ax):
    return {c.get_label(): np.asarray(c.get_offsets()) for c in ax.collections if type(c) is PathCollection}


def places(ax):
    return np.concatenate(list(nodes(ax).values()))


def drawn_edges(ax):
    """(i, j) -> (whether it is dashed, its width), where all variables are shown and have no groups."""
    index = {tuple(point): i for i, point in enumerate(places(ax))}
    return {
        tuple(sorted(index[tuple(end)] for end in segment)): (lines.get_linestyle()[0][1] is not None, width)
        for lines in ax.collections
        if isinstance(lines, LineCollection)
        for segment, width in zip(lines.get_segments(), lines.get_linewidths(), strict=True)
    }


def test_every_edge_is_drawn_with_its_sign_and_strength(planted, ax):
    fit, _ = planted
    edges, drawn = fit.edges(), drawn_edges(plot.network(fit, ax))
    assert len(drawn) == len(edges)
    dashed, widths = zip(*(drawn[pair] for pair in zip(edges.source, edges.target, strict=True)), strict=True)
    assert list(dashed) == list(edges.partial_correlation < 0)
    assert (np.diff(widths) <= 0).all() and widths[0] > 2 * widths[-1]
    assert ax.get_xlabel() == f"120 variables, {len(edges)} edges"


def test_max_edges_keeps_the_strongest_and_says_so(planted, ax):
    edges = planted[0].edges()
    plot.network(planted[0], ax, max_edges=40)
    assert set(drawn_edges(ax)) == set(zip(edges.source[:40], edges.target[:40], strict=True))
    assert f"the strongest 40 of {len(edges)} edges" in ax.get_xlabel()


def test_clusters_stand_apart_and_groups_do_not_move_them(planted, new_axes):
    fit, cluster = planted
    xy = places(plot.network(fit, new_axes()))
    assert (cluster[KDTree(xy).query(xy, k=2)[1][:, 1]] == cluster).mean() > 0.95
    for name, members in nodes(plot.network(fit, new_axes(), groups=cluster)).items():
        np.testing.assert_array_equal(members, xy[cluster == int(name)])


def test_the_seed_sets_the_layout(planted, new_axes):
    first, again, other = (places(plot.network(planted[0], new_axes(), random_state=s)) for s in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other)


def test_a_huge_graph_shows_its_strongest_part_and_says_so(huge, ax):
    plot.network(huge, ax, max_variables=100, max_labels=100)
    assert len(places(ax)) in (99, 100)
    assert {"77777", "77778"} <= {text.get_text() for text in ax.texts}
    edges = len(drawn_edges(ax))
    assert edges > 80
    assert ax.get_xlabel() == (
        f"The strongest part: {len(places(ax))} of 100,000 variables, and {edges} of 99,999 edges"
    )


def test_lone_variables_are_the_first_to_be_left_out(chain_fit, fit_of, ax):
    plot.network(fit_of(sp.block_diag([sp.eye_array(1000), chain_fit.precision])), ax)
    assert {text.get_text() for text in ax.texts} == {str(i) for i in range(1000, 1012)}
    assert ax.get_xlabel().startswith("The 12 of 1,012 variables that have an edge")


def test_names_stay_inside_and_off_each_other(planted, fit_of, ax):
    plot.network(fit_of(planted[0].precision, [f"variable {i}" for i in range(120)]), ax, max_labels=30)
    ax.figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in ax.texts]
    assert 15 <= len(boxes) <= 30
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert all(ax.bbox.contains(*box.p0) and ax.bbox.contains(*box.p1) for box in boxes)


@pytest.mark.parametrize(
    ("names", "groups"),
    [
        (list("abcd"), ["x", "y", "y", None]),
        (list("abcd"), pd.Series(["x", "y", "y", np.nan])),
        (list("abcd"), pd.Categorical(["x", "y", "y", None])),
        (list("abcd"), {"c": "y", "a": "x", "b": "y", "unknown": "z"}),
        (list("abcd"), pd.Series({"d": None, "c": "y", "b": "y", "a": "x"})),
        ([3, 2, 1, 0], pd.Series([None, "y", "y", "x"])),
        (None, {0: "x", 1: "y", 2: "y"}),
    ],
)
def test_groups_go_by_position_or_by_name(names, groups, fit_of, ax):
    plot.network(fit_of(np.eye(4), names), ax, groups=groups)
    variable_at = {text.xy: text.get_text() for text in ax.texts}
    members = {name: [variable_at[tuple(point)] for point in xy] for name, xy in nodes(ax).items()}
    a, b, c, d = map(str, names or range(4))
    assert members == {"x": [a], "y": [b, c], "no group": [d]}


def test_groups_past_the_palette_share_one_colour(fit_of, ax):
    plot.network(fit_of(np.eye(22)), ax, groups=[*range(20), 19, 19])
    sizes = {name: len(xy) for name, xy in nodes(ax).items()}
    assert (len(sizes), sizes["19"], sizes["other"]) == (13, 3, 8)
    assert len({tuple(c.get_facecolor()[0]) for c in ax.collections}) == 13


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"groups": [1, 2]}, "2 labels, but the fit has 12"),
        ({"groups": "abcdefghijkl"}, "a label for each"),
        ({"groups": np.zeros((12, 2))}, "a label for each"),
        ({"groups": [[1]] * 12}, "one label for each"),
        ({"groups": {"nobody": 1}}, "no key of groups"),
        ({"groups": pd.Series([1, 2], index=[0, 0])}, "repeats a name"),
        ({"max_variables": 1}, "max_variables"),
        ({"max_edges": 0}, "max_edges"),
        ({"max_labels": 1.5}, "max_labels"),
        ({"random_state": "x"}, "random_state"),
    ],
)
def test_bad_options_are_refused_before_drawing(options, message, chain_fit, ax):
    with pytest.raises(ValueError, match=message):
        plot.network(chain_fit, ax, **options)
    assert not ax.has_data()


def test_too_many_variables_are_refused(huge, ax):
    with pytest.raises(ValueError, match="at most 3000"):
        plot.network(huge, ax, max_variables=100_000)


@pytest.mark.parametrize("draw", [squic.plot.network, squic.plot.sparsity])
def test_a_tested_network_is_drawn_too(draw, ax):
    network = squic.network(squic.datasets.tridiagonal(12)[0])
    assert draw(network, ax).get_xlabel() == f"12 variables, {len(network.edges())} edges"
