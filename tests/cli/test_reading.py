"""From the file that a program wrote to the clean table's graph, in one command."""

import argparse
import json

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp

import squic
from squic._data.table import as_table
from squic.cli.flags import add_resource_flags
from squic.cli.inputs import read_variables
from squic.cli.reading_flags import add_data_flags


@pytest.fixture
def report_of(squic_says):
    def run(*words):
        said = squic_says("fit", *words, "--lam", 0.2, "--json")
        assert said.status == 0, said.err
        return json.loads(said.out)

    return run


def assert_fit_of(report, Y, samples=400):
    expected = squic.fit(Y, 0.2, standardize=True)
    assert (report["variables"], report["samples"]) == (6, samples)
    assert report["objective"] == pytest.approx(expected.objective, rel=1e-6)
    pairs = {frozenset((str(edge["source"]), str(edge["target"]))) for edge in report["strongest_edges"]}
    assert pairs == {frozenset(map(str, pair)) for pair in expected.edges().head(10).iloc[:, :2].to_numpy()}


def test_a_long_table(report_of, error_of, chain):
    chain.rename_axis("id").reset_index().melt("id").sample(frac=1, random_state=0).to_csv(
        "long.csv", index=False
    )
    assert_fit_of(report_of("long.csv", "--long", "id,variable,value"), chain)
    assert "--long SAMPLE,VARIABLE,VALUE" in error_of("fit", "long.csv")


def test_a_triangle_of_correlations(report_of, error_of, squic_says, chain):
    chain.corr().where(np.tri(6, dtype=bool)).to_csv("r.csv")
    assert_fit_of(report_of("r.csv", "--covariance", "--samples", 400), chain)
    assert_fit_of(report_of("r.csv", "--covariance"), chain, samples=None)
    assert "5 of 15" in squic_says("fit", "r.csv", "--covariance", "--samples", 400).out
    assert "--samples" in squic_says("fit", "r.csv", "--covariance").err
    assert "--covariance" in error_of("fit", "r.csv")
    assert "--covariance" in error_of("fit", "data.csv", "--samples", 400)
    assert "need samples" in error_of("fit", "r.csv", "--covariance", "--transform", "ranks")


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d/%m/%Y", "%b %d, %Y", "%Y%m%d", "years"])
def test_returns_follow_the_dates(report_of, chain, form):
    prices = np.exp(pd.concat([chain[:1] * 0, chain / 100]).cumsum())
    days = pd.bdate_range("2020-01-01", periods=401)
    prices.index = pd.Index(range(1600, 2001), name="year") if form == "years" else days.strftime(form)
    prices.assign(weight=np.arange(401) % 3 + 1)[::-1].to_csv("prices.csv")
    report = report_of("prices.csv", "--transform", "log-returns", "--weights", "weight")
    assert_fit_of(report, chain.loc[chain.index.repeat(np.arange(1, 401) % 3 + 1)])
    assert "put the samples in date order: they were newest first" in report["notes"]


def test_days_that_could_be_months_ask_for_their_form(report_of, error_of, chain):
    chain[:9].set_axis([f"0{k}/0{k % 3 + 1}/2024" for k in range(1, 10)]).to_csv("days.csv")
    assert "--date-format" in error_of("fit", "days.csv", "--transform", "differences")
    assert report_of("days.csv", "--transform", "differences", "--date-format", "%d/%m/%Y")["samples"] == 8


def test_covariates_from_the_table_or_from_a_second_file(report_of, error_of, chain):
    rng = np.random.default_rng(0)
    sites = rng.integers(0, 8, 400)
    about = pd.DataFrame({"site": [f"s{k}" for k in sites], "code": sites, "age": rng.normal(size=400)})
    data = chain + rng.normal(0, 3, (8, 6))[sites] + about[["age"]].to_numpy()
    expected = squic.prepare(data, covariates=about[["site", "age"]])
    about.index = data.index = pd.Index([f"p{k}" for k in range(400)], name="sample")
    data.join(about).to_csv("all.csv")
    data.T.to_csv("rows.csv")
    about[::-1].to_csv("about.tsv", sep="\t")
    about[["site", "age"]][::-1].to_parquet("about.parquet")
    for words in [
        "all.csv --covariates site,age --exclude code",
        "all.csv --covariates age --categories code",
        "rows.csv --variables rows --covariates about.tsv --covariates site,age",
        "rows.csv --variables rows --covariates about.parquet",
    ]:
        assert_fit_of(report := report_of(*words.split()), expected)
        assert "(8 categories)" in report["notes"][-1]
    assert "nothing called 'sex'" in error_of("fit", "all.csv", "--covariates", "sex")
    about[["site"]][1:].to_csv("short.tsv", sep="\t")
    assert "no row for the sample 'p0'" in error_of(
        "fit", "rows.csv", "--variables", "rows", "--covariates", "short.tsv"
    )


def test_gaps(report_of, error_of, chain):
    gappy = chain.mask(np.random.default_rng(0).random(chain.shape) < 0.05)
    gappy.to_csv("gaps.csv", index=False)
    assert "--missing pairwise" in error_of("fit", "gaps.csv")
    assert_fit_of(report_of("gaps.csv", "--missing", "pairwise"), squic.prepare(gappy, missing="pairwise"))
    report = report_of("gaps.csv", "--missing", "drop", "--transform", "ranks")
    assert_fit_of(report, squic.prepare(gappy.dropna(), "ranks"), len(gappy.dropna()))


def test_a_sparse_file_stays_sparse():
    scipy.io.mmwrite("counts.mtx", sp.eye_array(300, 20_000) + sp.eye_array(300, 20_000, k=1))
    add_data_flags(parser := argparse.ArgumentParser())
    add_resource_flags(parser)
    for more in ("", "--transform log"):
        words = f"counts.mtx --variables rows --memory-limit 10MB {more}".split()  # 48 MB if dense
        assert as_table(read_variables(parser.parse_args(words)).table, None).data.nnz == 600


def test_prices_are_not_fitted_as_levels_in_silence(report_of, chain):
    np.exp((chain / 100).cumsum()).set_axis(pd.bdate_range("2020-01-01", periods=400)).to_csv("prices.csv")
    assert "--transform log-returns" in report_of("prices.csv")["warnings"][0]
