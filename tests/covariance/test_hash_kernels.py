"""Each step of hashing against a plain version, on every kernel."""

import numpy as np
import pytest
from scipy.linalg import hadamard

from squic._covariance.hashing import _hash, odds, tables
from squic._covariance.hashing.tables import Codes, Round

HADAMARD = hadamard(512, float)


class Matrix:
    def __init__(self, rows):
        self.read, self.n_samples, self.rows_a_read = rows.__getitem__, rows.shape[1], 20


def rotated(rows):
    return tables.rotate(Matrix(rows), np.arange(len(rows)), 0)


def by_row(groups):
    return groups.transpose(0, 2, 1).reshape(-1, 512).astype(int)


def encoded(rows, round_):
    codes = Codes.empty(len(rows), round_.tables)
    tables.encode(rotated(rows), round_, codes, 0)
    return codes


def sketch_bits(codes):
    """By coordinate. Each 16 of them are stored first to last from the highest bit."""
    return (codes.sketches.view(np.uint16)[:, :, None] >> np.arange(15, -1, -1) & 1).reshape(-1, 512)


def correlated_pairs(count, n, rho, rng):
    first, other = rng.standard_normal((2, count, n))
    first /= np.linalg.norm(first, axis=1, keepdims=True)
    other -= first * (first * other).sum(axis=1, keepdims=True)
    other /= np.linalg.norm(other, axis=1, keepdims=True)
    return np.vstack([first, rho * first + np.sqrt(1 - rho**2) * other])


@pytest.mark.parametrize(("n", "tolerance"), [(2, 0.04), (100, 0.04), (512, 0.04), (513, 0.2), (3000, 0.2)])
@pytest.mark.parametrize("spiky", [False, True])
def test_rotation_keeps_angles(n, tolerance, spiky):
    rng = np.random.default_rng(n)
    rows = rng.standard_normal((37, n)) + rng.standard_normal(n) * rng.uniform(-2, 2, (37, 1))
    if spiky:
        rows = np.eye(n)[np.arange(37) * 256 % n] + 1e-3 * rows
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    turned = by_row(rotated(rows * 10.0 ** rng.uniform(-100, 100, (37, 1))))
    assert not turned[37:].any()
    np.testing.assert_allclose(turned[:37] @ turned[:37].T / (512 * 32**2), rows @ rows.T, atol=tolerance)


@pytest.mark.parametrize("bits", [1, 5, 8, 9])
def test_codes_are_signs_and_largest_coordinates(kernel, bits):
    rows, round_ = np.random.default_rng(bits).standard_normal((48, 70)), Round(3, 11, bits, 0, 0, 0, 0)
    codes = encoded(rows, round_)
    signs = np.sign(tables._signs(3, 1 + 22))
    transforms = np.tensordot(by_row(rotated(rows))[:, None] * signs, HADAMARD, 1)
    np.testing.assert_array_equal(sketch_bits(codes), transforms[:, 0] < 0)

    parts = transforms[:, 1:].reshape(48, -1, 2, 2**bits)[:, :11]
    place = abs(parts).argmax(axis=3)
    negative = np.take_along_axis(parts, place[..., None], 3)[..., 0] < 0
    bucket = (2 * place[..., 1] + (negative[..., 0] ^ negative[..., 1])) << bits | place[..., 0]
    np.testing.assert_array_equal(codes.keys.T, 2 * bucket + negative[..., 0])


@pytest.mark.parametrize(("count", "bits"), [(1, 1), (700, 1), (333, 2), (500, 5)])
def test_search_gives_the_close_pairs_of_each_bucket(kernel, count, bits):
    rng = np.random.default_rng(count)
    rows = rng.standard_normal((count, 12)) + rng.standard_normal(12) * rng.uniform(-2, 2, (count, 1))
    round_ = Round(0, 1, bits, 70, 150, np.inf, count**2)
    codes, reach = encoded(rows, round_), rng.choice(np.float32([0, 1, 1.1, 3]), count)
    keys = codes.keys[0, :count]
    signs = (1.0 - 2 * sketch_bits(codes)[:count]) * (1.0 - 2 * (keys[:, None] & 1))
    near, far = ((length - signs[:, :length] @ signs[:, :length].T).astype(int) // 2 for length in (256, 512))
    together = np.triu(keys[:, None] >> 1 == keys >> 1, 1) & (np.outer(reach, reach) > 0)
    close = together & (near <= 70) & (odds.sketch_ceiling(150)[far] * reach[:, None] * reach >= 1)
    first, second = np.nonzero(close)
    np.testing.assert_array_equal(np.sort(tables.collisions(codes, 0, round_, reach)), first << 32 | second)

    if count > 1:
        assert 0 < close.sum() < together.sum()
        exactly = round_._replace(most_comparisons=together.sum(), capacity=close.sum())
        assert tables.collisions(codes, 0, exactly, reach) is not None
        assert tables.collisions(codes, 0, exactly._replace(capacity=close.sum() - 1), reach) is None
        assert (
            tables.collisions(codes, 0, exactly._replace(most_comparisons=together.sum() - 1), reach) is None
        )


def test_a_round_gives_each_pair_once(kernel):
    rows = correlated_pairs(300, 50, 0.7, np.random.default_rng(0))
    round_ = Round(0, _hash.TABLES_A_ROUND, 4, 256, 160, np.inf, 10**6)
    codes, reach = encoded(rows, round_), np.full(600, 1e6, np.float32)
    pairs = np.concatenate([tables.collisions(codes, k, round_, reach) for k in range(32)])
    assert len(set(pairs)) == len(pairs)
    first = np.flatnonzero((codes.keys[:, :300] >> 1 == codes.keys[:, 300:600] >> 1).any(axis=0))
    assert 200 < len(first) < 300
    assert np.isin(first << 32 | first + 300, pairs).mean() > 0.98


@pytest.mark.parametrize("rho", [0, 0.5, -0.5, 0.9])
@pytest.mark.parametrize("bits", [2, 5])
def test_the_odds_are_those_of_the_codes(rho, bits):
    codes = encoded(
        correlated_pairs(8000, 200, rho, np.random.default_rng(0)), Round(0, 32, bits, 0, 0, 0, 0)
    )
    chance = odds.collision_chances()[bits - 1, round(100 * abs(rho))]
    together = codes.keys[:, :8000] >> 1 == codes.keys[:, 8000:] >> 1
    assert abs(together.mean() - chance) < 0.1 * chance + 3 * np.sqrt(chance / together.size)
    differ = np.not_equal(*np.split(sketch_bits(codes), 2))
    for length in (256, _hash.COORDINATES):
        distance, (mean, deviation) = differ[:, :length].sum(axis=1), odds.sketch_distance(rho, length)
        assert distance.mean() == pytest.approx(mean, abs=1)
        assert distance.std() == pytest.approx(deviation, rel=0.1)
