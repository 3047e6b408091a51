import numpy as np
import pytest

from squic._base.graph import component_labels
from squic._base.pattern import Entries
from squic._solver.routing.packing import by_coupling, by_size


def chains(sizes, strengths):
    starts = np.cumsum([0, *sizes])
    rows = np.concatenate(
        [np.arange(start, start + size - 1) for start, size in zip(starts, sizes, strict=False)]
    )
    excess = Entries.of(rows, rows + 1, np.repeat(strengths, np.array(sizes) - 1))
    return component_labels(starts[-1], excess.rows, excess.columns), excess


@pytest.mark.parametrize("pack", [by_size(192), by_coupling])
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


def test_only_weak_components_share_a_large_batch():
    labels, excess = chains([100] * 30, [0.1, 0.5] * 15)
    weak, *strong = by_coupling(labels, excess, 10_000)
    assert set(labels[weak]) == set(range(0, 30, 2))
    assert [len(batch) for batch in strong] == [500] * 3


@pytest.mark.parametrize(("size", "reordered"), [(900, True), (3000, False)])
def test_only_batches_for_block_descent_are_reordered(size, reordered):
    (batch,) = by_coupling(*chains([size], [0.45]), 10_000)
    assert (np.diff(batch) < 0).any() == reordered
