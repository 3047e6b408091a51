"""Colours for the edges of several graphs, by the sets that have them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from squic._base.names import listed
from squic._base.pattern import upper_keys
from squic._base.types import Indices
from squic._models.joint.comparison import Comparison
from squic.plot._canvas import FAINT, INK, short

_COLOURS = ("#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7b4fb5")


class Kind(NamedTuple):
    name: str
    colour: str
    edges: Indices  # positions among those that are drawn


def kinds_of_edges(comparison: Comparison, ends: Indices) -> list[Kind]:
    """The shared edges first, then the others by the sets that have them, in the order of the sets."""
    places = np.searchsorted(comparison.pairs.keys, upper_keys(comparison.pairs.p, *ends.T))
    shared, present = comparison.shared[places], comparison.values[:, places] != 0
    kinds, differing = [Kind("in every set", FAINT, np.flatnonzero(shared))], np.flatnonzero(~shared)
    patterns, member_of, counts = np.unique(
        ~present[:, differing].T, axis=0, return_inverse=True, return_counts=True
    )
    commonest = np.argsort(-counts, kind="stable")[: len(_COLOURS)]
    in_order = sorted(commonest, key=lambda k: (-patterns[k].sum(), k))
    for k, colour in zip(in_order, _COLOURS, strict=False):
        labels = [
            short(label) for label, absent in zip(comparison.labels, patterns[k], strict=True) if not absent
        ]
        name = f"only in {listed(labels, 3)}" if patterns[k].any() else "in every set, with opposite signs"
        kinds.append(Kind(name, colour, differing[member_of.ravel() == k]))
    kinds.append(Kind("in other sets", INK, differing[~np.isin(member_of.ravel(), commonest)]))
    return [kind for kind in kinds if len(kind.edges)]
