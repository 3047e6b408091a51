import numpy as np
import pytest

from squic._models.choice import Axis, choose

VALUES = list(range(20, 0, -1))


def recording(function, tried):
    return lambda a, b: tried.append((a, b)) or function(a, b)


def test_a_walk_finds_the_bottom_of_a_slanted_bowl_and_scores_few_pairs_once():
    tried = []
    score = recording(lambda a, b: (a - 5) ** 2 + (b - 14) ** 2 + 0.5 * (a - 5) * (b - 14), tried)
    assert choose(score, Axis("a", VALUES, 5), Axis("b", VALUES, 15)) == (5, 14)
    assert len(set(tried)) == len(tried) < 60


def test_a_walk_crosses_a_plateau_and_leaves_pairs_that_do_not_fit():
    def score(a, b):
        if a < 12:
            raise MemoryError
        return a + min(abs(b - 4), 2)

    assert choose(score, Axis("a", VALUES, 15), Axis("b", VALUES, 5)) == (12, 4)
    with pytest.raises(MemoryError):
        choose(score, Axis("a", VALUES), Axis("b", [4]))


def test_given_values_are_all_scored_and_the_smallest_warns():
    tried = []
    with pytest.warns(UserWarning, match="best b is the smallest"):
        assert choose(recording(lambda a, b: b - a, tried), Axis("a", [3, 2, 1]), Axis("b", [2, 1])) == (3, 1)
    assert len(tried) == 6
    with pytest.raises(ValueError, match="no pair of a and b"):
        choose(lambda a, b: np.inf, Axis("a", VALUES, 5), Axis("b", [1]))
