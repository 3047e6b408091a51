import json

import numpy as np
import pandas as pd
import pytest
import scipy.io

import squic

PENALTIES = ["--lam", 0.2, "--between", 0.05]


@pytest.fixture
def sets(chain, folder):
    """The chain, and other samples in which f has come loose: in two files, and interleaved in one."""
    ill, well = chain[:200], chain[200:].assign(f=chain["f"][:200].to_numpy())
    ill.to_csv("ill.csv", index=False)
    well.iloc[:, ::-1].to_csv("well.csv", index=False)
    both = pd.concat([ill.assign(state="ill", dose=10), well.assign(state="well", dose=2.5)])
    both.iloc[np.arange(400).reshape(2, -1).T.ravel()].to_csv("both.csv", index=False)
    return {"ill": ill, "well": well}


@pytest.mark.parametrize(
    "source", [["ill.csv", "well.csv"], ["both.csv", "--groups", "state", "--exclude", "dose"]]
)
def test_files_and_groups_give_the_librarys_answer(source, sets, squic_says):
    outputs = ["--edges", "edges.csv", "--save", "fit.npz", "--precision", "theta.mtx"]
    said = squic_says("joint", *source, *PENALTIES, "--kind", "fused", "--ridge", 0.1, *outputs)
    assert (said.status, said.err) == (0, "")
    fits = squic.joint(sets, 0.2, 0.05, "fused", ridge=0.1, standardize=True)
    pd.testing.assert_frame_equal(pd.read_csv("edges.csv"), squic.compare_edges(fits), atol=1e-6)
    assert "group 2   'well': 4 edges from 200 samples" in said.out
    assert "4 shared, 1 differing" in said.out
    for number, fit in enumerate(fits.values(), 1):
        assert squic.load(f"fit-{number}.npz").objective == pytest.approx(fit.objective)
        assert abs(scipy.io.mmread(f"theta-{number}.mtx") - fit.precision).max() < 1e-6


def test_numbered_groups_rise_and_are_prepared_apart(sets, squic_says):
    said = squic_says(
        "joint", "both.csv", "--groups", "dose", *PENALTIES, "--transform", "differences", "--json"
    )
    report = json.loads(said.out)
    assert [(group["name"], group["samples"]) for group in report["groups"]] == [("2.5", 199), ("10", 199)]
    fits = squic.joint([Y.diff()[1:] for Y in sets.values()], 0.2, 0.05, standardize=True)
    assert report["objective"] == pytest.approx(sum(fit.objective for fit in fits))


def test_chosen_penalties_and_pictures(sets, squic_says, folder):
    said = squic_says("joint", "ill.csv", "well.csv", "--json", "--plot", "both.svg", "--html", "both.html")
    report = json.loads(said.out)
    assert (report["criterion"], report["shared_edges"], report["edges"]) == ("ebic", 4, 5)
    assert [report["strongest_edges"][0][key] for key in ("source", "target", "shared")] == ["e", "f", False]
    assert [each["file"] for each in report["files"]] == ["ill.csv", "well.csv"]
    assert "only in ill" in (folder / "both.svg").read_text()
    assert "well: 6 variables" in (folder / "both.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["ill.csv"], "or one file and --groups"),
        (["ill.csv", "well.csv", "--groups", "a"], "either several files"),
        (["ill.csv", "ill.csv"], "given twice"),
        (["both.csv", "--groups", "sex"], "'sex'"),
        (["ill.csv", "--groups", "a"], "at least 3 samples"),
        (["one.csv", "--groups", "state"], "only the group 'ill'"),
        (["gap.csv", "--groups", "state"], "no group for 1 sample"),
        (["ill.csv", "in-1.npz", "--save", "in.npz"], "would overwrite the input"),
    ],
)
def test_mistakes(words, message, sets, error_of):
    sets["ill"].assign(state="ill").to_csv("one.csv", index=False)
    sets["ill"].assign(state=["ill", "well"] * 99 + ["ill", None]).to_csv("gap.csv", index=False)
    np.savez("in-1.npz", sets["well"])
    assert message in error_of("joint", *words)


def test_files_with_other_variables(sets, squic_says):
    sets["well"].rename(columns={"c": "x"}).to_csv("well.csv", index=False)
    said = squic_says("joint", "ill.csv", "well.csv", *PENALTIES)
    assert said.status == 1
    assert "only set 'ill' has 'c', and only set 'well' has 'x'" in said.err
