from itertools import pairwise

import numpy as np
import pytest

import squic
from squic._base.graph import component_labels, spanning_forest
from squic._base.pattern import Entries
from squic._solver.routing import _deal
from squic._solver.routing.packing import by_band, by_size


def chains(sizes, strengths):
    starts = np.cumsum([0, *sizes])
    rows = np.concatenate(
        [np.arange(start, start + size - 1) for start, size in zip(starts, sizes, strict=False)]
    )
    excess = Entries.of(rows, rows + 1, np.repeat(strengths, np.array(sizes) - 1))
    return component_labels(starts[-1], excess.rows, excess.columns), excess


@pytest.mark.parametrize("pack", [by_size(192), by_band])
@pytest.mark.parametrize("most", [1, 100, 10_000])
def test_each_component_lies_whole_in_one_batch(pack, most):
    rng = np.random.default_rng(0)
    labels, excess = chains([1, 700, *rng.integers(1, 90, 60)], rng.choice([0.1, 0.5], 62))
    batches = pack(labels, excess, most)
    sizes = np.bincount(labels)
    assert sorted(np.concatenate(batches)) == list(np.flatnonzero(sizes[labels] > 1))
    for batch in batches:
        members = np.unique(labels[batch])
        assert len(batch) == sizes[members].sum()
        assert len(batch) <= most or len(members) == 1


def test_only_components_with_short_edges_share_a_large_batch():
    labels, excess = chains([100] * 30, [0.3] * 30)
    ends = np.arange(100, 3000, 200)
    excess = Entries.join([excess, Entries.of(ends, ends + 99, np.full(15, 0.3))])
    narrow, *rings = by_band(labels, excess, 10_000)
    assert set(labels[narrow]) == set(range(0, 30, 2))
    assert [len(batch) for batch in rings] == [500] * 3


def test_a_shuffled_chain_is_put_back_in_order():
    labels, excess = chains([900], [0.3])
    shuffle = np.random.default_rng(0).permutation(900)
    (batch,) = by_band(
        labels, Entries.of(shuffle[excess.rows], shuffle[excess.columns], excess.values), 10_000
    )
    assert (abs(np.diff(np.argsort(shuffle)[batch])) == 1).all()


def test_without_a_band_each_hub_leads_its_own_variables():
    leaves = np.arange(800)
    hubs = np.where(leaves % 3 == 0, 800, 801)
    excess = Entries.of(np.append(leaves, 800), np.append(hubs, 801), np.full(801, 0.1))
    (batch,) = by_band(np.zeros(802, dtype=np.intc), excess, 10_000)
    place = np.argsort(batch)
    assert place[801] == 0
    assert sorted(place[leaves[hubs == 800]] - place[800]) == list(range(1, 268))


def test_entries_are_dealt_to_the_batch_of_both_their_ends():
    rng = np.random.default_rng(0)
    batch_of, position = rng.integers(5, size=40, dtype=np.intc), rng.permutation(40).astype(np.intc)
    (rows, columns), values = rng.integers(40, size=(2, 500), dtype=np.intc), rng.random(500)
    bounds, *dealt = _deal.deal(rows, columns, values, batch_of, position, 4)
    assert bounds[-1] == len(dealt[0])
    for batch, ends in enumerate(pairwise(bounds)):
        own = (batch_of[rows] == batch) & (batch_of[columns] == batch)
        expected = Entries.of(position[rows], position[columns], values).take(own)
        np.testing.assert_array_equal(Entries(*dealt).take(slice(*ends)), expected)


def test_a_spanning_forest_keeps_the_components_with_the_fewest_edges():
    first, second = np.random.default_rng(0).integers(200, size=(2, 150))
    kept, labels = spanning_forest(200, first, second), component_labels(200, first, second)
    np.testing.assert_array_equal(component_labels(200, first[kept], second[kept]), labels)
    assert len(kept) == 200 - (labels.max() + 1)


def test_small_pieces_change_no_fit(monkeypatch):
    Y = squic.datasets.random_blocks(800, 300)[0]
    whole = squic.fit(Y, 0.3, standardize=True)
    monkeypatch.setattr("squic._base.pattern._PIECE", 7)
    assert (squic.fit(Y, 0.3, standardize=True, n_jobs=2).precision != whole.precision).nnz == 0
    assert whole.precision.has_canonical_format and whole.precision.nnz > 1000
