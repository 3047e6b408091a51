"""What is found where the graph is known, and what is not found where there is none."""

import numpy as np
import pytest
from shared_data import data_file

import squic

pytestmark = pytest.mark.filterwarnings("ignore:.*(serially|copy|sum of)")


@pytest.mark.parametrize(("n", "least_f1"), [(1000, 0.97), (200, 0.63)])
def test_the_eight_kinds(graphs, n, least_f1):
    scores, covered = [], []
    for kind, lowest in graphs.KINDS.items():
        Y, truth = graphs.sample(kind, 400, 1000)
        result = squic.network(Y[:, :n])
        scores.append(graphs.score(result.precision, truth))
        assert result.n_factors == (3 if kind == "factors" else 0)
        if n < 1000:
            continue
        links = (0.3 if kind in ("lattice", "chain") else -0.3) * (truth | truth.T)
        partial = links[truth][0] / (lowest + np.linalg.eigvalsh(links)[-1])
        found = result.edges()
        found = found[truth[found.source, found.target]]
        covered.append((abs(found.partial_correlation - partial) < 1.96 * found.standard_error).mean())
    f1, false_share = np.mean(scores, axis=0)
    assert f1 >= least_f1 and false_share <= 0.05
    assert n == 200 or 0.9 <= min(covered) <= np.mean(covered) <= 0.97


@pytest.mark.parametrize("fdr", [0.01, 0.2])
def test_the_false_share_follows_fdr(graphs, fdr):
    drawn = [graphs.sample(kind, 400, 1000) for kind in ("random", "cluster", "hub")]
    share = np.mean([graphs.score(squic.network(Y, fdr).precision, truth)[1] for Y, truth in drawn])
    assert fdr / 10 <= share <= fdr


def test_stocks_are_joined_within_their_sectors():
    stocks = np.load(data_file("sp500.npz"))
    result = squic.network(stocks["Y"])
    edges, sectors = result.edges(), stocks["sectors"]
    assert result.n_factors == 1 and len(edges) >= 1000
    assert (sectors[edges.source] == sectors[edges.target]).mean() >= 0.72


NULLS = {
    "sp500": lambda rng: rng.permuted(np.load(data_file("sp500.npz"))["Y"], axis=1),
    "golub": lambda rng: rng.permuted(np.load(data_file("golub.npz"))["Y"][:1000], axis=1),
    "amgut": lambda rng: rng.permuted(squic.read_table(data_file("amgut.csv")).to_numpy().T, axis=1),
    "rare counts": lambda rng: rng.poisson(np.exp(rng.normal(-4, 1.5, (500, 1))), (500, 300)),
    "shared volatility": lambda rng: rng.normal(size=(200, 400)) / np.sqrt(rng.chisquare(3, 400)),
    "few binary samples": lambda rng: rng.integers(2, size=(600, 12)),
    "few ranks": lambda rng: rng.normal(size=(600, 11)),
}


@pytest.mark.parametrize("ranks", [True, False])
@pytest.mark.parametrize("name", NULLS)
def test_independent_variables_have_next_to_no_edges(name, ranks):
    assert len(squic.network(NULLS[name](np.random.default_rng(0)), ranks=ranks).edges()) <= 2


@pytest.mark.parametrize(("p", "n"), [(150, 500), (500, 120)])
def test_a_hub_is_no_hidden_factor(pairs, p, n):
    Y = np.random.default_rng(0).normal(size=(p, n))
    Y[1:] += Y[0]
    result = squic.network(Y)
    star = {(0, k) for k in range(1, p)}
    assert result.n_factors == 0
    assert len(pairs(result) & star) >= 0.95 * len(star) and len(pairs(result) - star) <= 0.08 * p


def test_a_small_tight_group_is_no_hidden_factor(pairs):
    Y = np.random.default_rng(0).normal(size=(301, 30))
    Y[:60] = Y[-1] + 0.1 * Y[:60]
    found = pairs(squic.network(Y[:-1]))
    assert len(found) >= 30 and sum(second >= 60 for _, second in found) <= 3


def test_a_dense_graph(graphs):
    rng = np.random.default_rng(0)
    truth = np.triu(rng.random((50, 50)) < 0.5, 1)
    links = 1.0 * (truth | truth.T)
    root = np.linalg.cholesky(links + (0.5 - np.linalg.eigvalsh(links)[0]) * np.eye(50))
    f1, false_share = graphs.score(
        squic.network(np.linalg.solve(root.T, rng.normal(size=(50, 4000)))).precision, truth
    )
    assert f1 > 0.97 and false_share < 0.05


@pytest.mark.parametrize(
    ("p", "n", "strengths"),
    [(300, 1000, [0.14, 0.14]), (200, 500, [1, 0.5, 0.3]), (50, 4000, [0.7, 0.7, 0.7]), (300, 40, [1, 1])],
    ids=["weak", "graded", "few variables", "few samples"],
)
def test_hidden_factors_are_counted_and_leave_no_false_edges(chain, pairs, p, n, strengths):
    rng = np.random.default_rng(0)
    Y = chain(p, n, 0.4) + rng.normal(size=(p, len(strengths))) * strengths @ rng.normal(
        size=(len(strengths), n)
    )
    result = squic.network(Y)
    false = [second - first > 1 for first, second in pairs(result)]
    assert result.n_factors == len(strengths)
    assert sum(false) <= 2 + 0.05 * len(false) and (n == 40 or len(false) >= p - 1)
    assert sum(second - first > 1 for first, second in pairs(squic.network(Y, factors=0))) > sum(false) + 10


@pytest.mark.parametrize("kind", ["band", "random", "lattice", "chain"])
def test_gaps(graphs, kind):
    Y, truth = graphs.sample(kind, 100, 1000)
    gapped = np.where(np.random.default_rng(1).random(Y.shape) < 0.2, np.nan, Y)
    result = squic.network(squic.prepare(gapped, missing="pairwise"))
    f1, false_share = graphs.score(result.precision, truth)
    assert f1 >= 0.95 and false_share <= 0.05 and result.n_factors == 0


def test_levels_give_the_partial_correlations_of_what_lies_behind_them(chain, pairs):
    Y = chain(6, 3000, 0.8)
    Y[1:] = np.digitize(Y[1:], [-1, 0, 0.6])
    assert (0, 2) in pairs(squic.network(Y))
    result = squic.network(squic.prepare(Y, "ordinal"))
    assert pairs(result) == {(k, k + 1) for k in range(5)}
    np.testing.assert_allclose(result.partial_correlations().diagonal(1)[1:-1], 0.8 / 1.64, atol=0.06)


def test_sites_as_a_covariate_leave_no_edges():
    rng, site = np.random.default_rng(0), np.repeat(list("abcdefghijklmnopqrst"), 8)
    Y = rng.normal(size=(40, 160)) + np.repeat(2 * rng.normal(size=(40, 20)), 8, axis=1)
    assert len(squic.network(Y).edges()) > 10
    assert len(squic.network(squic.prepare(Y, covariates=site)).edges()) <= 1


def test_a_strong_skewed_covariate_is_not_bent_by_the_ranks(chain, pairs):
    age = np.random.default_rng(0).exponential(size=2000)
    found = pairs(squic.network(squic.prepare(chain(12, 2000) + 3 * age, covariates=age)))
    assert len(found ^ {(k, k + 1) for k in range(11)}) <= 1
