"""Choosing a joint fit's penalties, and what can be done with its results."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal

import squic

P, N = 30, 150


def sample(without, seed):
    """A chain that lacks the edges from the variables `without` to the next."""
    links = np.where(np.isin(np.arange(P - 1), without), 0, -0.4)
    theta = np.eye(P) + np.diag(links, 1) + np.diag(links, -1)
    samples = np.random.default_rng(seed).multivariate_normal(np.zeros(P), np.linalg.inv(theta), N)
    return pd.DataFrame(samples, columns=[f"v{k}" for k in range(P)]), theta


(ILL, ILL_TRUTH), (WELL, WELL_TRUTH) = sample([5, 20], 0), sample([12], 1)
SETS = {"ill": ILL, "well": WELL}


@pytest.fixture(scope="module")
def fits():
    return squic.joint(SETS, 0.3, 0.1, "fused")


def test_ebic_finds_what_is_shared_and_what_differs():
    fits = squic.joint(SETS, standardize=True)
    table, fit = squic.compare_edges(fits), fits["ill"]
    differing = set(table.loc[~table["shared"], "source"] + table.loc[~table["shared"], "target"])
    assert {"v5v6", "v12v13", "v20v21"} <= differing
    assert len(differing) <= 6
    assert 24 <= table["shared"].sum() <= 28
    (chosen,) = fit.scores[(fit.scores["lam"] == fit.lam) & (fit.scores["between"] == fit.between)]
    assert (chosen["score"], chosen["edges"]) == (fit.scores["score"].min(), len(table))
    again = squic.joint(SETS, fit.lam, fit.between, standardize=True)["ill"]
    assert again.scores is None
    assert again.objective == pytest.approx(fit.objective)


@pytest.mark.parametrize("criterion", ["ebic", "cv"])
def test_like_sets_are_fused_more_than_unlike_ones(criterion):
    unlike = WELL.sample(frac=1, axis=1, random_state=0).set_axis(WELL.columns, axis=1)
    like, apart = (
        squic.joint([ILL, other], 0.1, [0, 0.1, 1], "fused", criterion=criterion, folds=2)[0].between
        for other in (sample([5, 20], 2)[0], unlike)
    )
    assert like > apart


@pytest.mark.filterwarnings("ignore:the best")
def test_the_scores_are_their_definitions():
    sets = [ILL, WELL.iloc[:100, ::-1]]
    S = [Y[ILL.columns].cov(ddof=0).to_numpy() for Y in sets]
    fits = squic.joint(sets, [0.3], 0.1, "fused", gamma=0.25, tol=1e-8)
    thetas = [fit.precision.toarray() for fit in fits]
    first, second = (theta[np.triu_indices(P, 1)] for theta in thetas)
    expected = (
        sum(
            len(Y) * ((s * t).sum() - np.linalg.slogdet(t)[1])
            for Y, s, t in zip(sets, S, thetas, strict=True)
        )
        + np.log(150) * np.count_nonzero(first)
        + np.log(100) * np.count_nonzero((second != 0) & (second != first))
        + np.log(P) * np.count_nonzero((first != 0) | (second != 0))
        + np.log(3) / 2 * np.count_nonzero((first != 0) != (second != 0))
    )
    assert fits[0].scores["score"] == pytest.approx([expected])

    train, test = np.arange(70), np.arange(70, 100)
    trained = squic.joint([Y.iloc[train] for Y in sets], 0.3, 0.1, tol=1e-8)
    losses = [
        -multivariate_normal(fit.mean, np.linalg.inv(fit.precision.toarray())).logpdf(Y[fit.names].iloc[test])
        for Y, fit in zip(sets, trained, strict=True)
    ]
    scores = squic.joint(sets, 0.3, [0.1], criterion="cv", folds=[(train, test)], tol=1e-8)[0].scores
    assert scores["score"] == pytest.approx([np.mean(losses)])


def test_a_covariance_needs_its_samples_to_be_scored():
    given = [squic.Covariance(Y.cov()) for Y in SETS.values()]
    with pytest.raises(ValueError, match="number of samples"):
        squic.joint(given)
    with pytest.raises(ValueError, match="need samples"):
        squic.joint(given, criterion="cv")


def test_the_table(fits):
    table = squic.compare_edges(fits)
    own = [f"partial_correlation_{name}" for name in SETS]
    assert list(table.columns) == [
        "source",
        "target",
        "shared",
        "n_sets",
        "changes",
        "partial_correlation",
        *own,
    ]
    for name, fit in fits.items():
        listed = table.set_index(["source", "target"])[f"partial_correlation_{name}"]
        expected = fit.edges().set_index(["source", "target"])["partial_correlation"]
        assert listed[listed != 0].to_dict() == pytest.approx(expected.to_dict())
    assert table["n_sets"].tolist() == (table[own] != 0).sum(axis=1).tolist()
    assert table["partial_correlation"].abs().tolist() == table[own].abs().max(axis=1).tolist()
    assert table["shared"].is_monotonic_increasing
    assert set(table["changes"]) == {0, 1}


def test_any_fits_can_be_compared():
    flipped = ILL.assign(v0=-ILL["v0"]).iloc[:, ::-1]
    table = squic.compare_edges([squic.fit(ILL, 0.4), squic.fit(flipped, 0.4)])
    assert (table["n_sets"] == 2).all()
    assert (table["shared"] == (table["source"] != "v0")).all()
    assert not table["shared"].all()
    with pytest.raises(ValueError, match="'ill' is a DataFrame"):
        squic.compare_edges(SETS)


def test_results_are_saved_and_pickled(tmp_path):
    fit = squic.joint(SETS, 0.3, [0, 0.1], "fused")["well"]
    fit.save(tmp_path / "well.npz")
    assert b"squic._" not in pickle.dumps(fit)
    for copy in (squic.load(tmp_path / "well.npz"), pickle.loads(pickle.dumps(fit))):
        assert type(copy) is squic.JointFit
        assert repr(copy) == repr(fit)
        assert "kind='fused'" in repr(copy)
        np.testing.assert_array_equal(copy.scores, fit.scores)


def test_the_table_is_exported_as_text(fits, tmp_path):
    squic.export({"ill": fits["ill"], "x;=1+1": fits["well"]}, tmp_path / "edges.csv")
    table = pd.read_csv(tmp_path / "edges.csv")
    assert table.columns[-1] == "partial_correlation_x;'=1+1"
    pd.testing.assert_frame_equal(table.iloc[:, :-1], squic.compare_edges(fits).iloc[:, :-1])
    squic.export(fits, tmp_path / "edges.graphml")
    assert (tmp_path / "edges.graphml").read_text().count("<edge ") == len(table)
    with pytest.raises(ValueError, match="one matrix"):
        squic.export(fits, tmp_path / "all.mtx")
