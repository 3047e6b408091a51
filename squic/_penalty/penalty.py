"""The penalty as the user describes it, and its check."""

from __future__ import annotations

import numbers
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, Literal

import numpy as np
import scipy.sparse as sp

from squic._base.arguments import check_number
from squic._base.pattern import upper_keys
from squic._base.types import Floats, Indices
from squic._penalty.weights import Weights


@dataclass(frozen=True, eq=False)
class Penalty:
    """A penalty with exceptions, which stays sparse for any number of variables.

    Parameters
    ----------
    lam : float
        The penalty on every entry that is not mentioned below.
    diagonal : float or array of p floats, optional
        The diagonal's own penalty. 0 frees it, as scikit-learn does.
    entries : sparse p x p matrix or dict, optional
        Its stored values, zeros included, replace `lam`. One triangle is enough. A dict maps pairs of
        positions or names to values.
    zeros : sequence of pairs, optional
        Pairs of variables whose entry is forced to zero. Integers are positions; anything else is a name.
        A forced zero overrides an entry.
    ridge : float
        Adds `ridge / 2 · Σ Θ_ij²` over all entries. It steadies the fit of collinear variables.
    sign : None or "positive"
        "positive" allows no negative partial correlation, so that Θ_ij <= 0 off the diagonal.
    """

    __module__ = "squic"

    lam: float
    diagonal: float | Floats | None = None
    entries: Any = None
    zeros: Sequence[tuple[Hashable, Hashable]] | None = None
    # A pickle that lacks these two falls back on the defaults, which are attributes of the class.
    ridge: float = 0.0
    sign: Literal["positive"] | None = None

    def __post_init__(self) -> None:
        # Copies, so that a Fit keeps the penalty that it was made with.
        object.__setattr__(self, "lam", check_number("lam", self.lam))
        object.__setattr__(self, "ridge", check_number("ridge", self.ridge))
        if self.sign is not None and not (isinstance(self.sign, str) and self.sign == "positive"):
            raise ValueError(f'sign must be None or "positive", not {self.sign!r}')
        if self.diagonal is not None:
            object.__setattr__(self, "diagonal", _copy_diagonal(self.diagonal))
        if self.entries is not None:
            object.__setattr__(self, "entries", _copy_entries(self.entries))
        if self.zeros is not None:
            object.__setattr__(self, "zeros", _as_pairs("zeros", self.zeros))


def resolve_penalty(
    lam: Any, p: int, names: list[Hashable] | None
) -> tuple[float | Floats | Penalty, Weights]:
    """Check a `lam` argument. Return it as a Fit keeps it, and as weights."""
    if isinstance(lam, Penalty):
        return lam, _from_penalty(lam, p, names)
    if sp.issparse(lam):
        raise ValueError("lam is a sparse matrix: pass it as squic.Penalty(lam, entries=matrix)")
    if np.ndim(lam) == 0:
        penalty = Penalty(lam)
        return penalty.lam, _from_penalty(penalty, p, names)
    matrix = _as_weights("lam", _aligned(lam, names))
    return matrix, _from_matrix(matrix, p)


def _aligned(lam: Any, names: list[Hashable] | None) -> Any:
    """A DataFrame that is labelled by the variables' names, in their order."""
    if names is None or not hasattr(lam, "columns") or lam.shape != (len(names), len(names)):
        return lam
    unlabelled = list(range(len(names)))
    rows, columns = list(lam.index), list(lam.columns)
    # A table without row labels has its rows in the order of its columns, and the other way round.
    rows, columns = (columns if rows == unlabelled else rows), (rows if columns == unlabelled else columns)
    if rows == columns and rows in (names, unlabelled):
        return lam
    if len(set(names)) < len(names) or not set(rows) == set(columns) == set(names):
        raise ValueError("the labels of lam must be the variables' names, each once; or pass lam.to_numpy()")
    return lam.set_axis(rows, axis=0).set_axis(columns, axis=1).loc[names, names]


def _from_matrix(matrix: Floats, p: int) -> Weights:
    if matrix.shape != (p, p):
        raise ValueError(f"lam must be a number or a {p} x {p} matrix, but has shape {matrix.shape}")
    unequal = np.argwhere(~np.isclose(matrix, matrix.T, rtol=1e-8, atol=0))
    if len(unequal):
        i, j = unequal[0]
        raise ValueError(
            f"lam must be symmetric, but lam[{i}, {j}] = {matrix[i, j]} and lam[{j}, {i}] = {matrix[j, i]}"
        )
    upper = np.triu(np.ones((p, p), dtype=bool), k=1)
    level = float(np.quantile(matrix[upper], 0.5, method="lower")) if p > 1 else 0.0
    keys = np.flatnonzero(upper & (matrix != level))
    return Weights(level, _finite_diagonal(matrix.diagonal().copy()), keys, matrix.ravel()[keys])


def _from_penalty(penalty: Penalty, p: int, names: list[Hashable] | None) -> Weights:
    own = penalty.lam if penalty.diagonal is None else penalty.diagonal
    if np.shape(own) not in ((), (p,)):
        raise ValueError(f"diagonal must be a number or {p} numbers, but has shape {np.shape(own)}")
    diagonal, extras = np.full(p, own, dtype=float), (penalty.ridge, bool(penalty.sign))
    if penalty.entries is None and not penalty.zeros:  # the rest would be a tenth of a small fit
        return Weights(penalty.lam, _finite_diagonal(diagonal), np.empty(0, np.int64), np.empty(0), *extras)

    keys, values = _entry_keys(penalty.entries, p, names)
    on_diagonal = keys % (p + 1) == 0
    diagonal[keys[on_diagonal] // p] = values[on_diagonal]

    zeros = upper_keys(p, *_positions("zeros", penalty.zeros or [], p, names))
    if (itself := zeros[zeros % (p + 1) == 0]).size:
        raise ValueError(
            f"zeros pairs variable {itself[0] // p} with itself, but the diagonal cannot be zero"
        )
    # np.unique keeps the first of equal keys, so a forced zero wins over an entry.
    keys, first = np.unique(np.concatenate([zeros, keys[~on_diagonal]]), return_index=True)
    values = np.concatenate([np.full(len(zeros), np.inf), values[~on_diagonal]])[first]
    return Weights(penalty.lam, _finite_diagonal(diagonal), keys, values, *extras)


def _entry_keys(entries: Any, p: int, names: list[Hashable] | None) -> tuple[Indices, Floats]:
    if isinstance(entries, sp.coo_array):
        if entries.shape != (p, p):
            raise ValueError(f"entries must be {p} x {p}, but has shape {entries.shape}")
        rows, columns, values = entries.row, entries.col, entries.data
    else:
        rows, columns = _positions("entries", entries or {}, p, names)
        values = np.array(list((entries or {}).values()), dtype=float)
    keys, first, group = np.unique(upper_keys(p, rows, columns), return_index=True, return_inverse=True)
    if (clash := np.flatnonzero(~np.isclose(values, values[first][group], rtol=1e-8, atol=0))).size:
        raise ValueError(
            f"entries must be symmetric, but has two values for ({rows[clash[0]]}, {columns[clash[0]]})"
        )
    return keys, values[first]


def _positions(
    argument: str, pairs: Iterable[Any], p: int, names: list[Hashable] | None
) -> tuple[Indices, Indices]:
    labels = [label for pair in pairs for label in pair]
    known = names if labels and names else []
    position, uses = {name: k for k, name in enumerate(known)}, Counter(known)

    def locate(label: Any) -> int:
        if isinstance(label, numbers.Integral):
            if not 0 <= int(label) < p:
                hint = ". Integers are positions: turn the names into text" if label in position else ""
                raise ValueError(f"{argument} refers to position {label}, but there are {p} variables{hint}")
            if position.get(int(label), label) != label:
                raise ValueError(
                    f"{argument} refers to {label}, which is the position of one variable and the name of "
                    "another: turn the names into text"
                )
            return int(label)
        if uses[label] != 1:
            raise ValueError(
                f"{argument} refers to {label!r}, but {uses[label] or 'no'} variables have that name"
            )
        return position[label]

    located = np.array([locate(label) for label in labels], dtype=np.int64)
    return located[0::2], located[1::2]


def _as_pairs(argument: str, pairs: Any) -> list[tuple[Hashable, Hashable]]:
    complaint = f"{argument} must be pairs of variables, such as [(0, 1)] or [('a', 'b')]"
    if hasattr(pairs, "to_numpy"):
        pairs = pairs.to_numpy()
    try:
        listed = pairs.tolist() if isinstance(pairs, np.ndarray) else list(pairs)
        found = [(first, second) for first, second in listed]
    except (TypeError, ValueError):
        raise ValueError(complaint) from None
    # Two letters unpack like a pair, and so does a row of a 2 x 2 mask.
    if any(isinstance(pair, str) for pair in listed) or not all(map(_is_label, chain.from_iterable(found))):
        raise ValueError(complaint)
    return found


def _is_label(label: Any) -> bool:
    return isinstance(label, Hashable) and not isinstance(label, bool | np.bool_)


def _as_weights(argument: str, values: Any) -> Floats:
    try:
        if np.iscomplexobj(values) or np.ma.is_masked(values):
            raise TypeError
        weights = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{argument} must hold real numbers") from None
    if not (weights >= 0).all():
        raise ValueError(
            f"{argument} must not be negative or NaN, but holds {weights[~(weights >= 0)].flat[0]}"
        )
    return weights


def _copy_diagonal(diagonal: Any) -> float | Floats:
    return check_number("diagonal", diagonal) if np.ndim(diagonal) == 0 else _as_weights("diagonal", diagonal)


def _copy_entries(entries: Any) -> Any:
    if hasattr(entries, "tocoo"):
        stored = sp.coo_array(entries, copy=True)
        stored.data = _as_weights("entries", stored.data)
        stored.sum_duplicates()  # as SciPy reads them
        return stored
    if isinstance(entries, dict):
        values = _as_weights("entries", list(entries.values()))
        if values.ndim != 1:
            raise ValueError("entries must map each pair to one number")
        return dict(zip(_as_pairs("entries", entries), values.tolist(), strict=True))
    raise ValueError("entries must be a SciPy sparse matrix or a dict; pass a dense matrix as lam itself")


def _finite_diagonal(diagonal: Floats) -> Floats:
    if not np.isfinite(diagonal).all():
        raise ValueError("the penalty on the diagonal must be finite, because the diagonal cannot be zero")
    return diagonal
