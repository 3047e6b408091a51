"""What every result offers: its graph, as a matrix, a table, a networkx graph and a file."""

from __future__ import annotations

import os
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np
import scipy.sparse as sp

from squic._base.archive import Contents, write_archive
from squic._base.errors import warn
from squic._base.literals import from_json, to_json
from squic._base.names import distinct, listed, quoted
from squic._base.types import Floats, Indices

if TYPE_CHECKING:
    import networkx
    import pandas

_CSR_PARTS = ("data", "indices", "indptr")


class Edges(NamedTuple):
    """Strongest first, each from the earlier variable to the later."""

    sources: Indices
    targets: Indices
    columns: dict[str, Floats]  # by their names in `edges()`


class Estimate:
    """The base of the frozen dataclasses that hold a sparse precision matrix.

    A subclass extends `_edges` with its own columns, and `_pack` and `_unpack_fields` with its own fields.
    """

    _KIND: ClassVar[str]  # what its archives are marked with

    precision: sp.csr_array
    names: list[Hashable] | None

    def partial_correlations(self) -> sp.csr_array:
        """The symmetric matrix of -Θ_ij / sqrt(Θ_ii Θ_jj), with ones on its diagonal."""
        entries = self.precision.tocoo()
        root = np.sqrt(self.precision.diagonal())
        values = np.where(
            entries.row == entries.col, 1.0, -entries.data / (root[entries.row] * root[entries.col])
        )
        return sp.csr_array((values, (entries.row, entries.col)), shape=entries.shape)

    def edges(self) -> pandas.DataFrame:
        """A row an edge, strongest first: `source`, `target`, `precision`, `partial_correlation`.

        Variables appear by name, or by position if they have none. Those that share a name become `name`,
        `name.1` and so on, with a warning.
        """
        import pandas

        sources, targets, columns = self._edges()
        if self.names is not None:
            names = distinct(self.names)
            if renamed := [new for new, old in zip(names, self.names, strict=True) if new is not old]:
                warn(f"some variables share a name, and appear as {listed(map(quoted, renamed))}")
            labels = pandas.Index(names, tupleize_cols=False)
            sources, targets = labels[sources], labels[targets]
        return pandas.DataFrame({"source": sources, "target": targets, **columns})

    def to_networkx(self) -> networkx.Graph:
        """The graph, with every variable as a node.

        Edges carry the columns of `edges()`, and the absolute value of `partial_correlation` as `weight`.
        """
        import networkx

        labels: Any = range(self.precision.shape[0]) if self.names is None else self.names
        graph = networkx.Graph()
        graph.add_nodes_from(labels)
        if len(graph) < len(labels):
            raise ValueError("some variables share a name, and would merge into one node: rename them")
        sources, targets, columns = self._edges()
        columns = columns | {"weight": abs(columns["partial_correlation"])}
        rows = zip(*(column.tolist() for column in (sources, targets, *columns.values())), strict=True)
        graph.add_edges_from(
            (labels[i], labels[j], dict(zip(columns, row, strict=True))) for i, j, *row in rows
        )
        return graph

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result to one `.npz` file, which `squic.load` reads back."""
        write_archive(path, self._KIND, self._pack())

    @property
    def _edge_count(self) -> int:
        return (self.precision.nnz - self.precision.shape[0]) // 2

    def _edges(self) -> Edges:
        upper = sp.triu(self.precision, k=1, format="coo")
        root = np.sqrt(self.precision.diagonal())
        partial = -upper.data / (root[upper.row] * root[upper.col])
        order = np.argsort(-abs(partial), kind="stable")
        columns = {"precision": upper.data[order], "partial_correlation": partial[order]}
        return Edges(upper.row[order].astype(np.int64), upper.col[order].astype(np.int64), columns)

    def _pack(self) -> Contents:
        return Contents(
            {"names": None if self.names is None else [to_json(name) for name in self.names]},
            {f"precision_{part}": getattr(self.precision, part) for part in _CSR_PARTS},
        )

    @classmethod
    def _unpack(cls, contents: Contents) -> Self:
        return cls(**cls._unpack_fields(contents))

    @classmethod
    def _unpack_fields(cls, contents: Contents) -> dict[str, Any]:
        """Raises ValueError for anything that `_pack` cannot have written."""
        parts = tuple(contents.arrays[f"precision_{part}"] for part in _CSR_PARTS)
        p, names = len(parts[-1]) - 1, contents.details["names"]
        precision = sp.csr_array(parts, shape=(p, p))
        _check_precision(precision)
        if names is not None and len(names) != p:
            raise ValueError(f"names must have {p} entries")
        return {"precision": precision, "names": None if names is None else list(map(from_json, names))}


def _check_precision(precision: sp.csr_array) -> None:
    precision.check_format(full_check=True)  # compiled code trusts these indices
    if precision.dtype != np.float64 or not np.isfinite(precision.data).all():
        raise ValueError("the precision matrix must hold finite float64 numbers")
    if not (precision.diagonal() > 0).all() or (precision - precision.T).count_nonzero():
        raise ValueError("the precision matrix must be symmetric, with a positive diagonal")
