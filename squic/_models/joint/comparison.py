"""The edges that several graphs share, and those in which they differ."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse as sp

from squic._base.names import distinct, tidy
from squic._base.pattern import Entries, Pattern, upper_keys
from squic._base.types import Floats, Mask
from squic._fitting.estimate import Edges, Estimate
from squic._models.joint.alignment import align, by_label
from squic._solver.sets import union

if TYPE_CHECKING:
    import pandas


def compare_edges(fits: Any) -> pandas.DataFrame:
    """One table of the edges that several graphs share, and of those in which they differ.

    Parameters
    ----------
    fits : list or dict
        What `joint` returns, or any other results on the same variables.

    Returns
    -------
    pandas.DataFrame
        A row for each pair that is an edge in any set: those that differ first, and then the shared ones,
        each strongest first. Its columns are `source` and `target`; `shared`, whether every set has the edge
        with the same sign; `n_sets`, how many have it; `changes`, how often its entry of Θ differs from that
        in the set before, which a fused fit keeps low; `partial_correlation`, the strongest of the sets';
        and each set's own, as `partial_correlation_` and its key or position.

    Notes
    -----
    It describes the estimates. That an edge is in one graph and not in another is no test of a difference.
    """
    return Comparison.of(fits).edges()


@dataclass(frozen=True, eq=False)
class Comparison(Estimate):
    """Several graphs as one, which has every edge of each: for the table, the exports and the pictures."""

    names: list[Hashable] | None
    labels: list[Hashable]
    pairs: Pattern
    values: Floats  # of Θ, with a row for each set
    partial: Floats  # the same as partial correlations

    @classmethod
    def of(cls, fits: Any) -> Comparison:
        sets = by_label(fits, "fits")
        for label, fit in sets.items():
            if not isinstance(fit, Estimate):
                raise ValueError(
                    f"fits must hold results such as those of joint, but {label!r} is a {type(fit).__name__}"
                )
        sizes = [fit.precision.shape[0] for fit in sets.values()]
        labels, names, places = align(list(sets), [fit.names for fit in sets.values()], sizes)
        matrices = [fit.precision[own][:, own] for fit, own in zip(sets.values(), places, strict=True)]
        pairs, values = side_by_side(matrices)
        root = np.sqrt([matrix.diagonal() for matrix in matrices])
        return cls(names, labels, pairs, values, 0.0 - values / root[:, pairs.rows] / root[:, pairs.columns])

    @property
    def shared(self) -> Mask:
        return abs(np.sign(self.values).sum(axis=0)) == len(self.labels)

    @property
    def strongest(self) -> Floats:
        return self.partial[abs(self.partial).argmax(axis=0), np.arange(len(self.pairs))]

    @property
    def precision(self) -> sp.csr_array:  # type: ignore[override]
        """Holds each pair's strongest partial correlation, and need not be positive definite."""
        return Entries(self.pairs.rows, self.pairs.columns, -self.strongest).to_matrix(np.ones(self.pairs.p))

    def _edges(self) -> Edges:
        titles = distinct([f"partial_correlation_{tidy(str(label))}" for label in self.labels])
        columns: dict[Any, np.ndarray] = {
            "shared": self.shared,
            "n_sets": np.count_nonzero(self.values, axis=0),
            "changes": np.count_nonzero(np.diff(self.values, axis=0), axis=0),
            "partial_correlation": self.strongest,
            **dict(zip(titles, self.partial, strict=True)),
        }
        order = np.lexsort((-abs(self.strongest), self.shared))
        sources, targets = (ends[order].astype(np.int64) for ends in (self.pairs.rows, self.pairs.columns))
        return Edges(sources, targets, {title: column[order] for title, column in columns.items()})


def side_by_side(matrices: Sequence[sp.csr_array]) -> tuple[Pattern, Floats]:
    """The pairs above the diagonal that any of the matrices holds, and a row of values for each matrix."""
    p, uppers = matrices[0].shape[0], [sp.triu(matrix, k=1, format="coo") for matrix in matrices]
    keys = [upper_keys(p, upper.row, upper.col) for upper in uppers]
    pairs = union(p, keys)
    values = np.zeros((len(matrices), len(pairs)))
    for row, own, upper in zip(values, keys, uppers, strict=True):
        row[np.searchsorted(pairs.keys, own)] = upper.data
    return pairs, values
