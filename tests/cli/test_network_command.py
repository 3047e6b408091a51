import json

import pandas as pd
import pytest

import squic


def test_the_report_and_the_files(squic_says, chain):
    said = squic_says(
        "network", "data.csv", "--edges", "edges.csv", "--save", "net.npz", "--precision", "p.mtx"
    )
    assert (said.status, said.err) == (0, "")
    assert "factors   0 hidden factors removed\nedges     5 of 15" in said.out and "q-value" in said.out
    pd.testing.assert_frame_equal(pd.read_csv("edges.csv"), squic.network(chain).edges(), check_dtype=False)
    assert isinstance(squic.load("net.npz"), squic.Network)


@pytest.mark.parametrize("plain", ["--no-ranks", "--raw"])
def test_json_agrees_with_the_library(squic_says, chain, plain):
    report = json.loads(squic_says("network", "data.csv", "--json", "--fdr", 0.2, "--factors", 1, plain).out)
    edges = squic.network(chain, 0.2, ranks=False, factors=1).edges()
    assert (report["fdr"], report["n_factors"], report["edges"]) == (0.2, 1, len(edges))
    assert report["strongest_edges"][0] == pytest.approx(edges.iloc[0].to_dict())


@pytest.mark.parametrize(
    ("flag", "value"), [("--fdr", 5), ("--fdr", 0), ("--factors", "some"), ("--factors", -1)]
)
def test_bad_flags(error_of, flag, value):
    assert flag in error_of("network", "data.csv", flag, value)
