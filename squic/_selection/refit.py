"""The unpenalised maximum likelihood on a graph: a sum over its bridges and the parts between them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components, depth_first_order

from squic._base.errors import NoMinimumError
from squic._base.graph import component_labels
from squic._base.pattern import Entries
from squic._base.types import Indices
from squic._fitting.fitter import Fitter
from squic._penalty.penalty import Weights
from squic._selection.completion import BYTES_A_SQUARE, largest_logdet

_STRONG = 0.75  # from this correlation up, dense completion beats the general solvers
_LARGEST_DENSE = 5000  # variables
_ITERATIONS = 300


class Refitter:
    def __init__(self, fitter: Fitter, n_samples: int) -> None:
        self._source, self._n, self._context = fitter.source, n_samples, fitter.context.fresh()
        options = replace(fitter.options, tol=min(fitter.options.tol, 1e-3), max_iter=_ITERATIONS)
        self._fitter = Fitter(self._source, options, self._context)
        # A constant variable has no finite refit, and no edge: it counts the same in every graph.
        self._constant = (self._source.variance == 0).astype(float)
        self._deviation = np.sqrt(self._source.variance + self._constant)
        self._without_edges = self._source.p + 2 * float(np.log(self._deviation).sum())
        self._completed: dict[bytes, float] = {}  # most parts last for several penalties

    def correlations(self, rows: Indices, columns: Indices) -> Entries:
        scale = self._deviation[rows] * self._deviation[columns]
        return Entries(rows, columns, self._source.entries(rows, columns, self._context) / scale)

    def deviance(self, edges: Entries) -> float:
        """The least tr(SΘ) − logdet Θ with only these edges, given with their correlations.

        Raises NoMinimumError with the reason.
        """
        source, (rows, columns, _) = self._source, edges
        if has_core(source.p, rows, columns, self._n - 1):
            raise NoMinimumError(f"it has a clique, or a part as dense, too large for {self._n} samples")
        if (abs(edges.values) >= 1).any():
            raise NoMinimumError("S is singular or indefinite on it")

        labels = parts_between_bridges(source.p, rows, columns)
        part, bridge = labels[rows], labels[rows] != labels[columns]
        total = self._without_edges + float(np.log1p(-(edges.values[bridge] ** 2)).sum())

        largest = min(_LARGEST_DENSE, np.sqrt(self._context.memory / BYTES_A_SQUARE))
        dense = np.isin(part, part[~bridge & (abs(edges.values) > _STRONG)])
        dense &= ~bridge & (np.bincount(labels)[part] <= largest)
        if dense.any():
            chosen = np.flatnonzero(dense)[np.argsort(part[dense], kind="stable")]
            groups = np.split(chosen, np.flatnonzero(np.diff(part[chosen])) + 1)
            total += sum(self._by_completion(edges.take(group)) for group in groups)
        if (others := ~bridge & ~dense).any():
            total += self._by_solver(edges.take(others))
        return total

    def _by_completion(self, edges: Entries) -> float:
        key = edges.keys(self._source.p).tobytes()
        if key not in self._completed:
            variables, ends = np.unique(np.concatenate([edges.rows, edges.columns]), return_inverse=True)
            graph = sp.csr_array((np.ones(len(ends)), (ends, np.roll(ends, len(edges.rows)))))
            R = self._source.block(variables, variables, self._context)
            R /= np.outer(self._deviation[variables], self._deviation[variables])
            # At the default tol, a thousandth of a unit of EBIC for each edge.
            tolerance = len(edges.rows) * max(10 * self._fitter.options.tol / self._n, 1e-10)
            self._completed[key] = largest_logdet(R, graph, tolerance)
        return self._completed[key]

    def _by_solver(self, edges: Entries) -> float:
        weights = Weights.of(np.inf, self._constant, edges.rows, edges.columns, np.zeros(len(edges.rows)))
        try:
            refit = self._fitter.fit_weights(weights, 0.0)
        except NoMinimumError:
            raise NoMinimumError("S is singular or indefinite on it") from None
        # Where Θ grows without bound, the residual falls like its inverse.
        largest = (refit.precision.diagonal() * self._deviation**2).max()
        if not refit.converged or refit.residual * largest > 0.1:
            raise NoMinimumError("S is so near to singular on it that the refit does not converge")
        return refit.objective - self._without_edges


def has_core(p: int, rows: Indices, columns: Indices, degree: int) -> bool:
    """Whether some variables each have `degree` neighbours among themselves.

    If none do, the refit exists for data in general position whose S has rank `degree` (Gross and Sullivant
    2018). If some do, it does not exist for a clique, and is otherwise in doubt.
    """
    while len(rows):
        enough = np.bincount(np.concatenate([rows, columns]), minlength=p) >= degree
        kept = enough[rows] & enough[columns]
        if kept.all():
            return True
        rows, columns = rows[kept], columns[kept]
    return False


def parts_between_bridges(p: int, rows: Indices, columns: Indices) -> Indices:
    """Label the components that are left once every edge that lies on no cycle is cut.

    They are the strong components when a depth-first tree points down and all other edges point up.
    """
    # One search reaches everything if the components are chained, and those links are bridges too.
    roots = np.unique(component_labels(p, rows, columns), return_index=True)[1]
    first, second = np.concatenate([rows, roots[:-1]]), np.concatenate([columns, roots[1:]])
    order, parent = depth_first_order(_directed(p, first, second), 0, directed=False)
    place = np.argsort(order)
    upper, lower = np.where(place[first] < place[second], [first, second], [second, first])
    tails, heads = np.where(parent[lower] == upper, [upper, lower], [lower, upper])
    return connected_components(_directed(p, tails, heads), connection="strong")[1]


def _directed(p: int, tails: Indices, heads: Indices) -> sp.csr_array:
    return sp.csr_array((np.ones(len(tails)), (tails.astype(np.intc), heads.astype(np.intc))), shape=(p, p))
