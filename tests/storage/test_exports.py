import csv
import dataclasses

import networkx
import numpy as np
import pandas as pd
import pytest
import scipy.io

import squic


@pytest.mark.parametrize(("name", "separator"), [("edges.csv", ","), ("EDGES.TSV", "\t")])
def test_edges(fit, tmp_path, name, separator):
    squic.export(fit, tmp_path / name)
    written = pd.read_csv(tmp_path / name, sep=separator)
    pd.testing.assert_frame_equal(written, fit.edges(), rtol=1e-14, atol=0)


def test_no_name_becomes_a_formula(fit, tmp_path):
    names = ["=1+1", "+x", "-x", "\t@SUM(A1)", "a;=2"]
    squic.export(dataclasses.replace(fit, names=names), tmp_path / "edges.csv")
    lines = (tmp_path / "edges.csv").read_text().splitlines()
    written = {name for row in csv.reader(lines[1:]) for name in row[:2]}
    assert written == {"'=1+1", "'+x", "'-x", "'@SUM(A1)", "a;'=2"}
    assert all('"a;\'=2"' in line for line in lines if ";" in line)


@pytest.mark.parametrize("ending", ["csv", "tsv"])
@pytest.mark.parametrize("split_at", ",;\t")
@pytest.mark.parametrize(
    "name", ["b;=1+1;", "b,=1+1,", 'b;"=1+1";', "b, @x,", "b\t=1+1\t", "b;\n+1;", "b,＝1,"]
)
def test_no_cell_is_a_formula_wherever_a_spreadsheet_splits(fit, tmp_path, ending, split_at, name):
    squic.export(dataclasses.replace(fit, names=[name] * 5), path := tmp_path / f"edges.{ending}")
    cells = [cell for row in csv.reader(path.read_text().splitlines(), delimiter=split_at) for cell in row]
    assert any("b" in cell for cell in cells)
    assert not [cell for cell in cells if cell.lstrip(' "').startswith(("=", "+", "@", "＝"))]


def test_graphml_holds_every_variable_under_a_distinct_name(fit, tmp_path):
    squic.export(
        dataclasses.replace(fit, names=["é<&>\x01", "x", "x", ("t", 1), 4]), tmp_path / "net.graphml"
    )
    graph = networkx.read_graphml(tmp_path / "net.graphml")
    names = ["é<&>", "x", "x.1", "('t', 1)", "4"]
    assert list(graph) == [label for _, label in graph.nodes(data="label")] == names
    precision = networkx.to_numpy_array(graph, weight="precision") + np.diag(fit.precision.diagonal())
    np.testing.assert_array_equal(precision, fit.precision.toarray())
    assert all(edge["weight"] == abs(edge["partial_correlation"]) for *_, edge in graph.edges(data=True))


def test_matrix_market_is_exact_and_lists_the_names(fit, tmp_path):
    squic.export(fit, path := tmp_path / "theta.mtx")
    np.testing.assert_array_equal(scipy.io.mmread(path).toarray(), fit.precision.toarray())
    banner, *lines = path.read_text().splitlines()
    assert banner == "%%MatrixMarket matrix coordinate real symmetric"
    assert lines[:5] == [f"% {name}" for name in fit.names]


def test_an_empty_graph(tmp_path):
    with pytest.warns(UserWarning, match="empty"):
        fit = squic.fit(np.eye(3, 4), 10)
    squic.export(fit, tmp_path / "edges.csv")
    squic.export(fit, tmp_path / "net.graphml")
    assert (tmp_path / "edges.csv").read_text() == "source,target,precision,partial_correlation\n"
    assert list(networkx.read_graphml(tmp_path / "net.graphml")) == ["0", "1", "2"]


def test_an_unknown_ending(fit, tmp_path):
    with pytest.raises(ValueError, match=r"\.csv, \.tsv, \.graphml, \.mtx"):
        squic.export(fit, tmp_path / "edges.xlsx")
    assert not list(tmp_path.iterdir())
