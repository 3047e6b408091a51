"""The result of a fit."""

from __future__ import annotations

import os
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse as sp

from squic._errors import warn
from squic._types import Floats, Indices
from squic.io.names import distinct, listed, quoted

if TYPE_CHECKING:
    import networkx
    import pandas

    from squic._penalty import Penalty

HISTORY_ROW = np.dtype(
    [
        ("iteration", "i8"),
        ("objective", "f8"),
        ("residual", "f8"),
        ("step", "f8"),
        ("free", "i8"),
        ("nonzeros", "i8"),
        ("seconds", "f8"),
    ]
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit:
    """A sparse precision matrix Θ, with the evidence that it is the optimum.

    Attributes
    ----------
    precision : scipy.sparse.csr_array
        Θ, symmetric and positive definite, without stored zeros. It is the precision of
        `(y - mean) / scale`.
    objective, logdet : float
        The penalised negative log-likelihood of Θ, and its log-determinant.
    residual : float
        The largest entry of the minimum-norm subgradient over sqrt(W_ii W_jj). It is 0 at the optimum.
    tol : float
        The bound on `residual` that was asked for.
    converged : bool
        Whether `residual` is within `tol`, and Θ had stopped growing.
    n_iter : int
        Iterations of the component that needed most.
    recall : float
        The share of the entries with abs(S_ij) > Λ_ij that the screen found: 1.0 only if none can be
        missing, and else a lower bound with 99% confidence, from a sample of exact columns.
    variant : str
        The variant that was asked for.
    backends : dict of str
        What ran, by stage.
    timings : dict of float
        Seconds by stage, and in `"total"`.
    history : numpy.ndarray
        A record an iteration: `iteration`, `objective`, `residual`, `step`, `free` (the size of the free
        set), `nonzeros` and `seconds`. Sweeps of block descent estimate `residual`, and leave
        `objective` NaN until the last. `pandas.DataFrame(fit.history)` makes a table of it.
    names : list or None
        The variables' names, if the input had any.
    mean, scale : numpy.ndarray
        What was subtracted from each variable, and what it was then divided by.
    n_samples : int or None
        None for a `Covariance` that did not give it.
    lam : float, numpy.ndarray or Penalty
        The penalty.
    """

    precision: sp.csr_array
    objective: float
    logdet: float
    residual: float
    tol: float
    converged: bool
    n_iter: int
    recall: float
    variant: str
    backends: dict[str, str]
    timings: dict[str, float]
    history: np.ndarray
    names: list[Hashable] | None
    mean: Floats
    scale: Floats
    n_samples: int | None
    lam: float | Floats | Penalty
    _memory_limit: int | None = field(default=None)

    @cached_property
    def covariance(self) -> sp.csr_array:
        """The sparse W = Θ⁻¹, computed from `precision` when first read.

        It holds every entry above `tol / 10` times sqrt(W_ii W_jj). Where those would not fit in the
        fit's `memory_limit`, the cutoff rises until they do, with a warning.
        """
        from squic.inverse.thresholded import thresholded_inverse

        return thresholded_inverse(self.precision, self.tol / 10, self._memory_limit)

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

        source, target, precision, partial = self._edge_arrays()
        if self.names is not None:
            names = distinct(self.names)
            if renamed := [new for new, old in zip(names, self.names, strict=True) if new is not old]:
                warn(f"some variables share a name, and appear as {listed(map(quoted, renamed))}")
            labels = pandas.Index(names, tupleize_cols=False)
            source, target = labels[source], labels[target]
        return pandas.DataFrame(
            {"source": source, "target": target, "precision": precision, "partial_correlation": partial}
        )

    def to_networkx(self) -> networkx.Graph:
        """The graph, with every variable as a node.

        Edges carry `precision`, `partial_correlation` and its absolute value, `weight`.
        """
        import networkx

        labels: Any = range(self.precision.shape[0]) if self.names is None else self.names
        graph = networkx.Graph()
        graph.add_nodes_from(labels)
        if len(graph) < len(labels):
            raise ValueError("some variables share a name, and would merge into one node: rename them")
        graph.add_edges_from(
            (
                labels[i],
                labels[j],
                {"precision": value, "partial_correlation": partial, "weight": abs(partial)},
            )
            for i, j, value, partial in zip(*(column.tolist() for column in self._edge_arrays()), strict=True)
        )
        return graph

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit to one `.npz` file, which `squic.load` reads back."""
        from squic.io.archive import save

        save(self, path)

    def _edge_arrays(self) -> tuple[Indices, Indices, Floats, Floats]:
        upper = sp.triu(self.precision, k=1, format="coo")
        root = np.sqrt(self.precision.diagonal())
        partial = -upper.data / (root[upper.row] * root[upper.col])
        order = np.argsort(-abs(partial), kind="stable")
        return (
            upper.row[order].astype(np.int64),
            upper.col[order].astype(np.int64),
            upper.data[order],
            partial[order],
        )

    def __repr__(self) -> str:
        p = self.precision.shape[0]
        lam = f"{self.lam:.4g}" if isinstance(self.lam, float) else f"<{type(self.lam).__name__}>"
        return (
            f"Fit(variables={p}, edges={(self.precision.nnz - p) // 2}, lam={lam}, variant={self.variant!r}, "
            f"objective={self.objective:.10g}, residual={self.residual:.1e}, converged={self.converged}, "
            f"n_iter={self.n_iter}, seconds={self.timings['total']:.3g})"
        )
