"""The unpenalised maximum likelihood on a graph, as a sum over its atoms."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from squic._base.errors import NoMinimumError
from squic._base.pattern import Entries
from squic._base.types import Floats, Indices
from squic._fitting.fitter import Fitter
from squic._penalty.penalty import Weights
from squic._selection.refit import completion
from squic._selection.refit.atoms import Atom, Decomposition

_LARGEST_DENSE = 5000  # variables
_TINY, _BATCH = 40, 160  # variables
_ITERATIONS = 300
_ROUGH = 30  # times the usual error


class Deviance(NamedTuple):
    value: float
    slack: float  # the error that rough atoms may add


class Refitter:
    def __init__(self, fitter: Fitter, n_samples: float) -> None:
        self._source, self._n, self._context = fitter.source, n_samples, fitter.context.fresh()
        # At the default tol, a thousandth of a unit of EBIC for each edge.
        self._error_an_edge = max(10 * min(fitter.options.tol, 1e-3) / n_samples, 1e-10)
        self._options = replace(fitter.options, max_iter=_ITERATIONS)
        # A constant variable has no finite refit, and no edge: it counts the same in every graph.
        self._constant = (self._source.variance == 0).astype(float)
        self._deviation = np.sqrt(self._source.variance + self._constant)
        self.without_edges = self._source.p + 2 * float(np.log(self._deviation).sum())

    def correlations(self, rows: Indices, columns: Indices) -> Entries:
        scale = self._deviation[rows] * self._deviation[columns]
        return Entries(rows, columns, self._source.entries(rows, columns, self._context) / scale)

    def deviance(self, edges: Entries, rough: bool = False) -> Deviance:
        """The least tr(SΘ) − logdet Θ with only these edges, in row-major order with their correlations.

        If `rough`, large atoms, which cost most, stop sooner. Raises NoMinimumError with the reason.
        """
        p = self._source.p
        if not len(edges.values):
            return Deviance(self.without_edges, 0.0)
        if has_core(p, edges.rows, edges.columns, self._n - 1):
            raise NoMinimumError(f"it has a clique, or a part as dense, too large for {self._n:.0f} samples")
        if (abs(edges.values) >= 1).any():
            raise NoMinimumError(completion.SINGULAR)
        graph = Decomposition(p, edges)
        total = self.without_edges + completion.simplicial_logdet(graph, self._context)
        slack = 0.0
        for atoms in _batches(graph.atoms()):
            atom, error = atoms[0] if len(atoms) == 1 else Atom.side_by_side(atoms), self._error_an_edge
            if rough and len(atom.variables) >= completion.LARGE:
                error *= _ROUGH
                slack += len(atom.values) // 2 * error
            if len(atoms) > 1 or self._suits_completion(atom):
                tolerance, block = len(atom.values) // 2 * error, partial(self._block, atoms)
                total += completion.largest_logdet(atom, tolerance, block, self._context)
            else:
                total += self._by_solver(atom, error)
            total -= sum(map(completion.separator_logdet, atoms))
        return Deviance(total, slack)

    def can_share(self, ways: int) -> bool:
        """Whether that many refits can run at once, each by completion."""
        p = self._source.p
        return p <= _LARGEST_DENSE and ways * completion.BYTES_A_SQUARE * p**2 <= self._context.memory

    def for_task(self) -> Refitter:
        """For code that `Context.map` runs."""
        own = copy(self)
        own._context = self._context.for_task()
        return own

    def _suits_completion(self, atom: Atom) -> bool:
        size = len(atom.variables)
        return size <= _LARGEST_DENSE and completion.BYTES_A_SQUARE * size**2 <= self._context.memory

    def _block(self, atoms: Sequence[Atom]) -> Floats:
        """The correlations within each of the atoms, side by side."""
        variables = np.concatenate([atom.variables for atom in atoms])
        block = self._source.block(variables, variables, self._context)
        block /= np.outer(self._deviation[variables], self._deviation[variables])
        owner = np.repeat(np.arange(len(atoms)), [len(atom.variables) for atom in atoms])
        block[owner[:, None] != owner] = 0
        return block

    def _by_solver(self, atom: Atom, error_an_edge: float) -> float:
        upper = (rows := atom.rows) < atom.indices
        ends = atom.variables[rows[upper]], atom.variables[atom.indices[upper]]
        weights = Weights.of(np.inf, self._constant, *ends, np.zeros(len(ends[0])))
        start = self._as_if_a_tree(Entries.of(*ends, atom.values[upper]))
        # A residual costs about its square.
        options = replace(self._options, tol=min(error_an_edge**0.5, 1e-2))
        try:
            refit = Fitter(self._source, options, self._context).fit_weights(weights, 0.0, start)
        except NoMinimumError:
            raise NoMinimumError(completion.SINGULAR) from None
        # Where Θ grows without bound, the residual falls like its inverse.
        largest = (refit.precision.diagonal() * self._deviation**2).max()
        if not refit.converged or refit.residual * largest > 0.1:
            raise NoMinimumError(completion.NEARLY_SINGULAR)
        return refit.objective - self.without_edges

    def _as_if_a_tree(self, edges: Entries) -> sp.csr_array:
        """Θ by the formula for a tree, which is close where short cycles are few or weak."""
        (rows, columns, r), deviation = edges, self._deviation
        excess = np.bincount(np.append(rows, columns), np.tile(r * r / (1 - r * r), 2), len(deviation))
        values = -r / (1 - r * r) / (deviation[rows] * deviation[columns])
        return Entries(rows, columns, values).to_matrix((1 + excess) / deviation**2)


def _batches(atoms: Iterable[Atom]) -> Iterator[list[Atom]]:
    """Tiny atoms a few dozen at a time, since each alone would cost more in calls than in arithmetic."""
    waiting: list[Atom] = []
    size = 0
    for atom in atoms:
        if len(atom.variables) > _TINY:
            yield [atom]
            continue
        waiting.append(atom)
        if (size := size + len(atom.variables)) >= _BATCH:
            yield waiting
            waiting, size = [], 0
    if waiting:
        yield waiting


def has_core(p: int, rows: Indices, columns: Indices, degree: float) -> bool:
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
