"""The caller's groups, as a colour for each variable that is shown."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from squic._base.types import Indices
from squic._fitting.estimate import Estimate
from squic.plot._canvas import short

# Red is left to negative edges, and grey to variables without a colour of their own.
PALETTE = (
    *("#f28e1c", "#9ac132", "#7a4a2b", "#2f6db0", "#e8609e", "#17a398"),
    *("#8455c9", "#e3bd12", "#1d2b4f", "#55bfee", "#2a7a35", "#9c1f66"),
)
GREY = "#b4bac1"


class Group(NamedTuple):
    name: str
    colour: str
    nodes: Indices


def split_into_groups(groups: Any, fit: Estimate, variables: Indices) -> list[Group]:
    """The groups of `variables`, by name. Those past the palette share grey with the ungrouped."""
    import pandas

    labels = label_of_each(groups, fit, variables)
    try:
        sizes = Counter(label for label in labels if pandas.isna(label) is not True)
    except TypeError:
        raise ValueError("groups must hold one label for each variable, such as a name or a number") from None
    largest = [label for label, _ in sizes.most_common(len(PALETTE))]
    try:
        largest = sorted(largest)
    except TypeError:
        largest = sorted(largest, key=str)
    code_of = {label: code for code, label in enumerate(largest)}
    codes = np.array([code_of.get(label, -1) for label in labels])
    result = [Group(short(label), PALETTE[k], np.flatnonzero(codes == k)) for label, k in code_of.items()]
    if (codes < 0).any():
        result.append(
            Group("other" if len(sizes) > len(largest) else "no group", GREY, np.flatnonzero(codes < 0))
        )
    return result


def label_of_each(groups: Any, fit: Estimate, variables: Indices) -> list[Any]:
    import pandas

    p = fit.precision.shape[0]
    names = range(p) if fit.names is None else fit.names
    # A Series goes by name, unless its index is only pandas' row numbers.
    if isinstance(groups, pandas.Series) and (
        not groups.index.equals(pandas.RangeIndex(p)) or all(name in groups.index for name in names)
    ):
        if not groups.index.is_unique:
            raise ValueError("the index of groups repeats a name: pass groups.to_numpy() to go by position")
        groups = groups.to_dict()
    if isinstance(groups, Mapping):
        if not any(name in groups for name in names):
            raise ValueError(f"no key of groups is a variable of the fit, whose first is {names[0]!r}")
        return [groups.get(names[i]) for i in variables]
    if (
        isinstance(groups, str | bytes | set)
        or not hasattr(groups, "__len__")
        or getattr(groups, "ndim", 1) != 1
    ):
        raise ValueError("groups must be a label for each variable, or a mapping from names to labels")
    if len(groups) != p:
        raise ValueError(f"groups has {len(groups):,} labels, but the fit has {p:,} variables")
    labels = list(groups)
    return [labels[i] for i in variables]
