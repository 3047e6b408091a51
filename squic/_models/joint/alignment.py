"""Matches the variables of several sets, by name where they have names."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from squic._base.names import counted, listed, quoted
from squic._base.types import Indices

Names = list[Hashable] | None


class Alignment(NamedTuple):
    labels: list[Hashable]  # of the sets
    names: Names  # of the variables, in the order of the first set that has any
    places: Indices  # a row for each set: where it holds each variable


def by_label(sets: Any, argument: str) -> dict[Hashable, Any]:
    """A dict as it is, and the members of a list by position."""
    if not isinstance(sets, Mapping | list | tuple):
        raise ValueError(
            f"{argument} must be a list or a dict, with one item a set, not {type(sets).__name__}"
        )
    if len(sets) < 2:
        raise ValueError(f"{argument} must hold two or more sets, but holds {len(sets)}")
    return dict(sets if isinstance(sets, Mapping) else enumerate(sets))


def align(labels: Sequence[Hashable], names: Sequence[Names], sizes: Sequence[int]) -> Alignment:
    """A set without names has its variables in the order of the first set with names."""
    first = next((k for k, own in enumerate(names) if own is not None), 0)
    wanted, places = names[first], []
    for label, own, size in zip(labels, names, sizes, strict=True):
        titles = f"set {labels[first]!r}", f"set {label!r}"
        if wanted is not None and own is not None and own != wanted:
            places.append(_by_name(wanted, own, *titles))
        elif size == sizes[first]:
            places.append(np.arange(size))
        else:
            raise ValueError(
                f"every set must have the same variables, but {titles[0]} has "
                f"{counted(sizes[first], 'variable')} and {titles[1]} has {size:,}"
            )
    return Alignment(list(labels), wanted, np.array(places, dtype=np.intc))


def _by_name(wanted: list[Hashable], own: list[Hashable], first: str, second: str) -> Indices:
    faults = []
    for title, names, others in ((first, wanted, set(own)), (second, own, set(wanted))):
        if extra := [quoted(name) for name in names if name not in others]:
            faults.append(f"only {title} has {listed(extra)}")
    if faults:
        raise ValueError(f"every set must have the same variables, but {', and '.join(faults)}")
    if repeated := [quoted(name) for name, uses in (Counter(wanted) | Counter(own)).items() if uses > 1]:
        raise ValueError(
            f"{first} and {second} list their variables differently, and cannot be aligned by name, "
            f"because several variables are called {listed(repeated)}"
        )
    place = {name: k for k, name in enumerate(own)}
    return np.array([place[name] for name in wanted])
