"""The result of `squic.network`."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse as sp

from squic._base.archive import Contents
from squic._base.types import Floats
from squic._fitting.estimate import Edges, Estimate

if TYPE_CHECKING:
    import pandas

_TEST_COLUMNS = ("standard_error", "p_value", "q_value")
_SCALARS = {"n_samples": int, "n_factors": int, "fdr": float}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Network(Estimate):
    """A graph in which every edge has passed a test.

    Attributes
    ----------
    precision : scipy.sparse.csr_array
        Symmetric, positive definite, and nonzero on just the edges and the diagonal. It is the precision
        of the normal scores, or with `ranks=False` of Y itself, once the factors are removed.
    n_factors : int
        The hidden factors that were removed.
    names : list or None
        The variables' names, if the input had any.
    n_samples : int
        With weights, the number that the samples are worth.
    fdr : float
        The false discovery rate that was asked for.
    """

    __module__ = "squic"
    _KIND = "squic.Network"

    precision: sp.csr_array
    n_factors: int
    names: list[Hashable] | None
    n_samples: int
    fdr: float
    _tests: Floats  # a row for each of _TEST_COLUMNS, and a column for each edge, in row-major order

    def edges(self) -> pandas.DataFrame:
        """A row an edge, strongest first.

        The columns are `source`, `target`, `partial_correlation`, its `standard_error`, `p_value` and
        `q_value`. Variables appear by name, or by position if they have none.
        """
        return super().edges()

    def _edges(self) -> Edges:
        sources, targets, columns = super()._edges()
        tests = np.empty_like(self._tests)
        tests[:, np.lexsort((targets, sources))] = self._tests
        named = dict(zip(_TEST_COLUMNS, tests, strict=True))
        return Edges(sources, targets, {"partial_correlation": columns["partial_correlation"], **named})

    def _pack(self) -> Contents:
        details = {name: kind(getattr(self, name)) for name, kind in _SCALARS.items()}
        return super()._pack() | Contents(details, {"tests": self._tests})

    @classmethod
    def _unpack_fields(cls, contents: Contents) -> dict[str, Any]:
        fields, tests = super()._unpack_fields(contents), contents.arrays["tests"]
        if tests.dtype != np.float64 or tests.shape != (
            len(_TEST_COLUMNS),
            sp.triu(fields["precision"], 1).nnz,
        ):
            raise ValueError("each edge must have a standard error, a p-value and a q-value")
        return (
            fields
            | {name: kind(contents.details[name]) for name, kind in _SCALARS.items()}
            | {"_tests": tests}
        )

    def __repr__(self) -> str:
        return (
            f"Network(variables={self.precision.shape[0]}, edges={self._edge_count}, fdr={self.fdr:g}, "
            f"n_factors={self.n_factors}, n_samples={self.n_samples})"
        )
