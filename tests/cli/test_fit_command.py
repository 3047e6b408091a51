import html
import io
import json
import re

import networkx
import numpy as np
import pandas as pd
import pytest
import scipy.io
from shared_data import data_file

import squic

FIT = ("fit", "data.csv", "--lam", 0.2)


def test_the_report(squic_says, chain):
    said = squic_says(*FIT)
    edges = squic.fit(chain, 0.2, standardize=True).edges()
    assert (said.status, said.err) == (0, "")
    assert said.out.startswith("Read data.csv: 6 variables, 400 samples\n")
    assert re.search(rf"lam +0.2 .*\nedges +{len(edges)} of 15.*\nresidual .*\(converged\)\ntime ", said.out)
    shown = [line.split() for line in said.out.splitlines()[-len(edges) :]]
    assert shown == [[e.source, e.target, f"{e.partial_correlation:+.3f}"] for e in edges.itertuples()]


@pytest.mark.parametrize(("flags", "standardize"), [((), True), (("--raw",), False)])
def test_json_agrees_with_the_library(squic_says, chain, flags, standardize):
    report = json.loads(squic_says(*FIT, "--json", "--variant", "aab", "--threads", 1, *flags).out)
    fit = squic.fit(chain, 0.2, "aab", standardize=standardize)
    assert (report["variables"], report["samples"], report["lam"], report["variant"]) == (6, 400, 0.2, "aab")
    assert (report["edges"], report["converged"]) == (len(fit.edges()), True)
    assert report["objective"] == pytest.approx(fit.objective)
    assert report["strongest_edges"][0] == pytest.approx(fit.edges().iloc[0].to_dict())


def test_without_lam_ebic_finds_the_chain(squic_says):
    report = json.loads(squic_says("fit", "data.csv", "--json").out)
    assert report["criterion"] == "ebic"
    assert {e["source"] + e["target"] for e in report["strongest_edges"]} == {"ab", "bc", "cd", "de", "ef"}


def test_every_output_holds_the_same_fit(squic_says):
    assert squic_says(*FIT, "--edges", "e.csv", "--save", "f.npz", "--precision", "t.mtx").status == 0
    assert squic_says(*FIT, "--edges", "g.graphml").status == 0
    fit = squic.load("f.npz")
    pd.testing.assert_frame_equal(pd.read_csv("e.csv"), fit.edges())
    np.testing.assert_array_equal(scipy.io.mmread("t.mtx").toarray(), fit.precision.toarray())
    assert set(networkx.read_graphml("g.graphml").edges) == set(fit.to_networkx().edges)


def test_edges_have_standard_output_to_themselves(squic_says, chain):
    said = squic_says(*FIT, "--edges", "-")
    pd.testing.assert_frame_equal(
        pd.read_csv(io.StringIO(said.out)), squic.fit(chain, 0.2, standardize=True).edges()
    )
    assert "6 variables" in said.err


def test_a_picture_with_awkward_names(squic_says, chain, folder):
    pytest.importorskip("matplotlib")
    chain.set_axis([r"$\nope{$", "=b", *"cdef"], axis=1).to_csv("data.csv", index=False)
    assert squic_says(*FIT, "--plot", "net.png").status == 0
    assert (folder / "net.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("command", [FIT, ("network", "data.csv")])
def test_a_page_says_what_was_read_and_done(command, squic_says, chain, folder):
    chain.assign(flat=1.0, unwanted=2.0).to_csv("data.csv", index=False)
    said = squic_says(*command, "--exclude", "unwanted", "--html", "net.html", "--json")
    report, page = json.loads(said.out), html.unescape((folder / "net.html").read_text(encoding="utf-8"))
    head = page[page.index("<header>") : page.index("</header>")]
    assert report["notes"] and report["warnings"]
    assert all(line in head for line in ["Read data.csv: 7 variables", *report["notes"], *report["warnings"]])


def test_a_messy_file_gives_the_same_edges(squic_says, chain, folder):
    messy = chain.T.set_axis([f"s{k}" for k in range(400)], axis=1).assign(bad=-99.99, extra=1.5)
    messy.loc["ignored"] = 0.5
    (folder / "messy.txt").write_text("Title\n\n" + messy.to_csv(sep=";", decimal=","), encoding="utf-16")
    flags = [
        "--variables",
        "rows",
        "--missing",
        "drop",
        "--missing-value",
        "-99.99",
        "--exclude",
        "extra,ignored",
    ]
    said = squic_says("fit", "messy.txt", "--lam", 0.2, "--edges", "-", *flags)
    clean = squic_says(*FIT, "--edges", "-")
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(said.out)), pd.read_csv(io.StringIO(clean.out)))
    for note in ("skipped 1 line above", "'extra', 'ignored'", "dropped 1 of 401 samples"):
        assert note in said.err


def test_warnings_are_lines_that_name_flags(squic_says, chain):
    chain.assign(flat=1.0).to_csv("data.csv", index=False)
    said = squic_says(*FIT, "--max-iter", 1, "--tol", 1e-12, "--variant", "aaa")
    flat, stopped = said.err.splitlines()
    assert flat.startswith("squic: warning: ") and "'flat'" in flat
    assert stopped.startswith("squic: warning: ") and "--max-iter" in stopped
    assert "NOT converged" in said.out


def test_an_empty_graph_says_which_lam_is_useful(squic_says):
    said = squic_says("fit", "data.csv", "--lam", 5)
    assert said.status == 0
    assert "edges     0 of 15" in said.out
    assert "largest useful" in said.err and "=True" not in said.err


@pytest.mark.parametrize(
    ("name", "shape", "warning"),
    [("sachs.csv", (11, 7466), None), ("exports/french_49_Industry_Portfolios.csv", (49, 1142), "-99.99")],
)
def test_real_files(squic_says, name, shape, warning):
    said = squic_says("fit", data_file(name), "--json")
    report = json.loads(said.out)
    assert (report["variables"], report["samples"]) == shape
    assert report["converged"] and report["edges"] >= shape[0] / 2
    assert warning is None or f"--missing-value {warning}" in said.err


@pytest.mark.parametrize(("flags", "mu"), [(("--latent", 0.2), 0.2), (("--latent",), None)])
def test_hidden_factors_agree_with_the_library(squic_says, chain, flags, mu):
    report = json.loads(squic_says(*FIT, *flags, "--json").out)
    fit = squic.latent(chain, 0.2, mu, standardize=True)
    assert (report["mu"], report["n_factors"]) == (pytest.approx(fit.mu), fit.rank)
    assert report["objective"] == pytest.approx(fit.objective)


@pytest.mark.parametrize("lam", [("--lam", 0.02), ()])
def test_a_ridge_and_a_sign_reach_the_fit(squic_says, chain, lam):
    chain.assign(b=-chain.b).to_csv("data.csv", index=False)
    said = squic_says("fit", "data.csv", *lam, "--ridge", 0.1, "--sign", "positive", "--save", "fit.npz")
    assert "ridge     0.1" in said.out
    fit = squic.load("fit.npz")
    assert (fit.lam.ridge, fit.lam.sign) == (0.1, "positive")
    assert fit.edges().partial_correlation.min() > 0


@pytest.mark.parametrize("flags", [(), ("--lam", 0.2)])
def test_a_total_is_named(squic_says, chain, flags):
    chain.assign(total=chain.sum(axis=1)).round(2).to_csv("scores.csv", index=False)
    assert squic_says("fit", "scores.csv", *flags).err.count("variable 'total' is a sum of") == 1
