"""What the explorer's page holds, read without a browser."""

import dataclasses
import json
import re
import sys
import warnings

import numpy as np
import pytest

import squic
from squic._models.joint.comparison import Comparison
from squic.plot import explorer

Y = squic.datasets.tridiagonal(12)[0]


def contents_of(page):
    return json.loads(re.search(r'type="application/json">(.*?)</script>', page.html)[1])


def head_of(page):
    return re.search(r"<header>.*?</header>", page.html, re.DOTALL)[0]


@pytest.mark.parametrize(
    ("make", "said"),
    [
        (lambda: squic.fit(Y, 0.2, standardize=True), "graphical lasso at lam 0.2; standardised"),
        (lambda: squic.select(Y), "chosen by EBIC"),
        (lambda: squic.network(Y), "false discovery rate of 0.05"),
        (lambda: squic.latent(Y + Y.mean(axis=0), 0.2, 0.5), "hidden factor"),
        (lambda: squic.SQUIC(0.2).fit(Y.T), "12 variables"),
    ],
)
def test_each_kind_of_result(make, said):
    result = make()
    page, edges = explorer(result), getattr(result, "best", getattr(result, "result_", result)).edges()
    (graph,) = contents_of(page)["graphs"]
    assert said in head_of(page) and len(edges)
    assert (graph["sources"], graph["targets"]) == (list(edges["source"]), list(edges["target"]))
    for name, values in graph["columns"].items():
        np.testing.assert_allclose(values, edges[name], rtol=1e-3)


@pytest.mark.parametrize("join", [dict, Comparison.of])
def test_joint_fits_get_a_graph_each(join):
    fits = squic.joint({"first": Y[:, :40], "rest": Y[:, 40:]}, 0.2, 0.01)
    for graph, (label, fit) in zip(contents_of(explorer(join(fits)))["graphs"], fits.items(), strict=True):
        assert graph["label"] == label and graph["sources"] == list(fit.edges()["source"])


def test_the_head_has_each_warning(chain_fit):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.warn("a <b>caught</b> one", stacklevel=1)
    doubtful = dataclasses.replace(chain_fit, converged=False, recall=0.9, names=["a"] * 12)
    head = head_of(explorer(doubtful, notes="Read \udcff.csv", warnings=caught))
    for said in ("Read ?.csv", "a &lt;b&gt;caught", "did not converge", "up to 10.00%", "share a name"):
        assert said in head


def test_a_cut_keeps_the_strongest_part_and_says_so(huge):
    page = explorer(huge, max_variables=64, max_edges=30)
    (graph,), names = contents_of(page)["graphs"], contents_of(page)["names"]
    assert [names[graph[end][0]] for end in ("sources", "targets")] == ["77777", "77778"]
    assert "64 of 100,000 variables" in head_of(page) and "30 of 99,999 edges" in head_of(page)


def test_communities_are_the_planted_clusters(planted):
    (colouring,) = contents_of(explorer(planted[0]))["colourings"]
    assert len(set(zip(colouring["codes"], planted[1], strict=True))) == 5


@pytest.mark.parametrize(
    ("result", "said"), [(np.eye(3), "not ndarray"), ([], "no graph"), (squic.SQUIC(), "fitted estimator")]
)
def test_what_is_no_result_is_refused_and_the_file_is_kept(result, said, tmp_path):
    (path := tmp_path / "net.html").write_text("old")
    with pytest.raises(ValueError, match=said):
        explorer(result, path)
    assert path.read_text() == "old"


def test_graphs_on_other_variables_are_refused(chain_fit, planted):
    with pytest.raises(ValueError, match="same variables"):
        explorer([chain_fit, planted[0]])


def test_without_bokeh(chain_fit, monkeypatch):
    monkeypatch.setitem(sys.modules, "bokeh", None)
    with pytest.raises(ModuleNotFoundError, match="extra `plot`"):
        explorer(chain_fit)
