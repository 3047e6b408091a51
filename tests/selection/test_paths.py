import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import squic
from squic._covariance.sources.samples import Samples
from squic._fitting import fitter as _fitter
from squic._fitting.options import Options
from squic._selection.grid import Prior, make_grid
from squic._selection.paths import walk
from squic._selection.starts import predict_start

Y, _ = squic.datasets.tridiagonal(30, 200)
S = np.cov(Y, bias=True)


def count_edges(fit):
    return len(fit.edges())


def assert_same(first, second):
    assert abs(first.precision - second.precision).max() < 1e-3
    assert first.objective == pytest.approx(second.objective, rel=1e-6)


@pytest.mark.parametrize("variant", [*squic.VARIANTS, "quic", "bigquic", "auto"])
def test_fits_come_in_the_order_given_and_match_single_fits(variant):
    lams = [0.3, 0.6, 0.15, 0.3]
    for lam, fit in zip(lams, squic.path(Y, np.array(lams), variant), strict=True):
        assert (fit.lam, fit.variant) == (lam, variant)
        assert_same(fit, squic.fit(Y, lam))


@pytest.fixture
def screens(monkeypatch):
    """The threshold of every pass over S."""
    seen, tiles = [], Samples.tiles
    monkeypatch.setattr(Samples, "tiles", lambda self, *given: seen.append(given[0]) or tiles(self, *given))
    return seen


@pytest.mark.parametrize("lams", [None, [0.5, 0.2, 0.3]])
def test_one_screen_serves_the_whole_path(screens, lams):
    squic.path(Y, lams)
    assert len(screens) == 1


def test_a_staged_grid_screens_only_as_far_as_it_gets_and_gives_the_same_fits(screens):
    wide = np.random.default_rng(0).standard_normal((400, 30))
    with _fitter.open_fitter(wide, Options()) as fitter:
        grid = make_grid(fitter, None, Prior(), 6000, staged=True)
        fits = list(walk(fitter, grid))
    assert len(screens) == 2 < len(grid.stages)
    assert fits[-1].lam < grid.stages[0]
    assert_same(fits[-1], squic.fit(wide, fits[-1].lam))


def test_each_fit_starts_from_the_one_before():
    first, second = squic.path(Y, [0.2, 0.199], "quic")
    assert second.n_iter < first.n_iter / 2


def test_a_start_is_extrapolated_from_two_fits():
    before, last, wanted = squic.path(Y, [0.32, 0.3, 0.28], "quic")
    guess = predict_start([before, last], [0.32, 0.3, 0.28])
    assert abs(guess - wanted.precision).sum() < abs(last.precision - wanted.precision).sum() / 4
    assert predict_start([before, last], [0.32, 0.3, 0.1]) is last.precision


def test_the_default_grid_falls_from_the_largest_useful_lam():
    fits = squic.path(Y)
    lams = np.array([fit.lam for fit in fits])
    assert lams[0] == pytest.approx(abs(np.triu(S, 1)).max())
    assert len(lams) == 30
    assert (np.diff(lams) < 0).all()
    assert count_edges(fits[0]) == 0 < count_edges(fits[1])
    assert [fit.lam for fit in squic.path(1e4 * Y)] == pytest.approx(1e8 * lams)


def test_the_default_grid_ends_when_the_graph_is_too_dense():
    with pytest.warns(UserWarning, match="too dense.* 40 edges. Raise max_edges"):
        fits = squic.path(Y, max_edges=40)
    assert count_edges(fits[-2]) <= 40 < count_edges(fits[-1])
    with pytest.warns(UserWarning, match="too dense.* 75 edges"):
        squic.path(Y[:, :10])


def test_the_default_grid_ends_when_memory_does_but_given_lams_are_owed():
    wide = np.random.default_rng(0).standard_normal((500, 30))
    options = {"variant": "quic", "memory_limit": "6MB", "standardize": True}
    with pytest.warns(UserWarning, match="would not fit in memory_limit"):
        fits = squic.path(wide, **options)
    assert len(fits) > 1
    with pytest.raises(MemoryError):
        squic.path(wide, [fits[0].lam, 0.2], **options)


def test_the_default_grid_ends_where_an_indefinite_matrix_has_no_minimum():
    indefinite = squic.Covariance([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]])
    with pytest.warns(UserWarning, match="no minimum"):
        fits = squic.path(indefinite, diagonal=0)
    assert fits[-1].lam.lam > 0.4


def test_prior_knowledge_holds_along_the_path():
    table = pd.DataFrame(Y.T).add_prefix("v")
    prior = {"diagonal": 0, "entries": {("v0", "v20"): 0.0}, "zeros": [("v3", "v4")]}
    fits = squic.path(table, **prior | {"zeros": iter(prior["zeros"])})
    assert all(fit.precision[3, 4] == 0 != fit.precision[0, 20] for fit in fits)
    assert_same(fits[9], squic.fit(table, squic.Penalty(fits[9].lam.lam, **prior)))


def test_lams_may_hold_penalties_and_matrices():
    lams = [squic.Penalty(0.2, zeros=[(3, 4)]), 0.5, 0.1 + 0.2 * abs(S)]
    for lam, fit in zip(lams, squic.path(Y, lams), strict=True):
        assert_same(fit, squic.fit(Y, lam))


def test_every_kind_of_input(tmp_path):
    np.save(tmp_path / "Y.npy", Y)
    expected = squic.path(Y, [0.5, 0.3])
    for given in (sp.coo_array(Y), np.load(tmp_path / "Y.npy", mmap_mode="r"), squic.Covariance(S)):
        for pair in zip(squic.path(given, [0.5, 0.3]), expected, strict=True):
            assert_same(*pair)


@pytest.mark.parametrize("given", [Y[:1], np.ones((3, 5)), squic.Covariance(np.eye(4))])
def test_data_without_any_covariance_gives_one_empty_graph(given):
    assert [count_edges(fit) for fit in squic.path(given)] == [0]


def test_a_fit_that_stops_early_warns():
    with pytest.warns(squic.ConvergenceWarning):
        squic.path(Y, [0.1], max_iter=1, tol=1e-10)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"lams": []}, "one or more"),
        ({"lams": 0.3}, "sequence"),
        ({"lams": "0.3"}, "sequence"),
        ({"lams": [0.3, np.nan]}, "finite"),
        ({"lams": [0.3], "max_edges": 5}, "cannot be used with lams"),
        ({"max_edges": 0}, "max_edges"),
        ({"lams": [squic.Penalty(0.3)], "diagonal": 0}, "plain numbers"),
        ({"zeros": [(0, 30)]}, "position 30"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        squic.path(Y, **arguments)
