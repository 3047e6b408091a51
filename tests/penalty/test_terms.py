"""Each kind of term against the dense definitions."""

import numpy as np
import pytest
from conditions import least_subgradient, penalty_value

from squic._penalty.coupled import Fused, Group
from squic._penalty.separable import Separable

PAIRS = 300


class Case:
    """A term with some weights at zero, and a point with zeros and ties."""

    def __init__(self, kind, sets, ridge, capped):
        self.rng = rng = np.random.default_rng(0)
        level, between = rng.random((2, PAIRS)) * (rng.random((2, PAIRS)) < 0.8)
        capped = capped & (rng.random(PAIRS) < 0.8)
        self.term = Separable(
            np.tile(level, sets),
            np.full(sets * PAIRS, ridge) if ridge else None,
            np.tile(np.where(capped, 0, np.inf), sets) if capped.any() else None,
        )
        if kind:
            self.term = {"group": Group, "fused": Fused}[kind](self.term, np.tile(between, sets), sets)
        x = rng.integers(-2, 3, (sets, PAIRS)) * rng.random(PAIRS) * (rng.random(PAIRS) < 0.7)
        self.x, self.gradient = np.where(capped, -abs(x), x).ravel(), self.noise()
        self._weights = {"level": level, "ridge": ridge, "between": between, "kind": kind}
        self._capped = capped

    def noise(self):
        return self.rng.standard_normal(len(self.term.level))

    def value(self, x):
        return penalty_value(x.reshape(-1, PAIRS), **self._weights)

    def least(self, x, gradient):
        x, gradient = x.reshape(-1, PAIRS), gradient.reshape(-1, PAIRS)
        return least_subgradient(x, gradient, capped=self._capped, **self._weights).ravel()


KINDS = [(None, 1), ("group", 1), ("group", 3), ("fused", 1), ("fused", 2), ("fused", 6)]
CASES = [(*kind, *extra) for kind in KINDS for extra in [(0, False), (0.7, False), (0.2, True)]]


@pytest.fixture(params=CASES, ids=str)
def case(request):
    return Case(*request.param)


def by_pair(shares):
    return shares.reshape(-1, PAIRS).sum(axis=0)


def test_value_and_change(case):
    other = case.noise()
    np.testing.assert_allclose(by_pair(case.term.value(case.x)), case.value(case.x), atol=1e-13)
    expected = case.value(other) - case.value(case.x)
    np.testing.assert_allclose(by_pair(case.term.change(case.x, other)), expected, atol=1e-13)


def test_distance_is_the_least_subgradient(case):
    expected = abs(case.least(case.x, case.gradient))
    np.testing.assert_allclose(case.term.distance(case.x, case.gradient), expected, atol=1e-10)


def test_the_proximal_step_is_optimal(case):
    curvature = np.exp(2 * case.noise())
    y = case.term.minimum(case.x, case.gradient, curvature)
    assert abs(case.least(y, case.gradient + curvature * (y - case.x))).max() < 1e-10
    assert 0 < np.count_nonzero(y) < len(y)


def test_excess_says_which_pairs_leave_zero(case):
    zeros = np.zeros_like(case.x)

    def leaves(gradient):
        return case.term.whole(abs(case.least(zeros, gradient)) > 1e-9)

    np.testing.assert_array_equal(case.term.excess(case.gradient) > 1e-9, leaves(case.gradient))
    could_leave = case.term.excess(case.gradient, 0.2) > 0
    assert not could_leave.all()
    assert could_leave[leaves(case.gradient + 0.2 * np.sign(case.noise()))].all()


def test_a_face_holds_the_derivatives_of_the_penalty(case):
    moving = case.term.whole((case.x != 0) | ~case.term.kinked)
    term, x = case.term[moving], case.x[moving]
    face = term.face(x)
    direction = face.along(case.noise()[moving]) * term.whole(x != 0)
    ahead, behind = (term.change(x, x + step * direction).sum() for step in (1e-6, -1e-6))
    assert (ahead - behind) / 2e-6 == pytest.approx(face.slope @ direction, rel=1e-6)
    assert (ahead + behind) / 1e-12 == pytest.approx(face.bend(direction) @ direction, rel=1e-2, abs=0.05)

    flexibility = np.full(len(x), 0.3)
    solved = face.damp(face.damp(direction, flexibility), flexibility)
    np.testing.assert_allclose(solved + flexibility * face.bend(solved), direction, atol=1e-9)

    stopped = face.confine(x + 3 * direction)
    np.testing.assert_allclose(face.confine(stopped), stopped)
    assert not (stopped * x < 0)[term.level > 0].any()
    assert (stopped != x + 3 * direction).any()


def test_a_kernel_refuses_arrays_of_another_length():
    with pytest.raises(ValueError, match="one value for each entry"):
        Separable(np.ones(3)).distance(np.ones(3), np.ones(2))
