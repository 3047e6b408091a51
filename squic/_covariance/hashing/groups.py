"""Groups of variables that all correlate: a few tables join each group, and its other pairs need none."""

from __future__ import annotations

import numpy as np

from squic._base.graph import component_labels, pairs_within
from squic._base.types import Indices, Mask

_LARGEST = 256  # variables
_LEAST_SHARE = 0.1  # of a group's pairs, that have collided

Pairs = tuple[Indices, Indices]


def complete(rows: int, collided: Pairs, links: Pairs) -> tuple[Pairs, Mask]:
    """All pairs i < j of each small, crowded group that `links` join, and which of `collided` are in none.

    A group's pairs come together, so that its rows stay in the cache.
    """
    labels, (first, second) = component_labels(rows, *links), collided
    sizes, own = np.bincount(labels), labels.take(first)
    inside = own == labels.take(second)
    counts = np.bincount(own[inside], minlength=len(sizes))
    whole = (sizes <= _LARGEST) & (2 * counts >= _LEAST_SHARE * sizes * (sizes - 1))
    members = np.argsort(labels, kind="stable").astype(np.intc)
    members = members[whole[labels[members]]]
    earlier, later = pairs_within(sizes[whole], diagonal=False)
    return (members.take(earlier), members.take(later)), ~(inside & whole.take(own))
