"""The completion of a correlation matrix, kept on a graph, that has the largest determinant.

Its inverse is the maximum likelihood estimate on that graph. Each step maximises over one row, by an exact
regression on the variable's neighbours (Hastie, Tibshirani and Friedman 2009, Algorithm 17.1). Without a
penalty, strong correlations make the lassos of the general solvers crawl; a direct solve does not feel them.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy.linalg.lapack import dpotrf

from squic._base.context import Context
from squic._base.errors import NoMinimumError
from squic._base.pattern import Entries, Symmetric
from squic._base.types import Floats
from squic._linalg.factor.exact import exact_factorizer
from squic._selection.refit import _completion
from squic._selection.refit.atoms import Atom, Decomposition

LARGE = 600  # variables
BYTES_A_SQUARE = 24  # W, a hub's Gram matrix, and S while it is scaled
SINGULAR = "S is singular or indefinite on it"
NEARLY_SINGULAR = "S is so near to singular on it that the refit does not converge"

_PANEL = 16
_RIDGE = 1e-6  # makes S positive definite where p >= n
_RIDGE_SWEEPS = 60
_MISFITS = 0.1  # the share of rows that may need a ridge in a start that is built
_SWEEPS = 2000
_PROBED = 12  # panels, of which one shows whether a large gap is worth computing
_FLOAT32_SWEEPS = 100
_FLOAT32_VARIANCE = 1e-4  # given the neighbours: below it, rounding could hide that S is singular
_FLOAT32_REACHES = 1e-8  # the finest gap to aim at, for each entry


def simplicial_logdet(graph: Decomposition, context: Context) -> float:
    """The share of the log-determinant that needs no iteration: all of it, for a chordal graph."""
    left = _completion.unexplained(graph.indptr, graph.earlier, graph.values, graph.simplicial, context.poll)
    if not left.all():
        raise NoMinimumError(SINGULAR)
    return float(np.log(left).sum())


def separator_logdet(atom: Atom) -> float:
    """That of the clique which the atom shares, and which is counted elsewhere."""
    if atom.shared < 2:
        return 0.0
    stop = atom.indptr[atom.shared]
    clique = np.eye(atom.shared)
    clique[clique == 0] = atom.values[:stop][atom.indices[:stop] < atom.shared]
    return _logdet(clique)


def largest_logdet(
    atom: Atom, tolerance: float, correlations: Callable[[], Floats], context: Context
) -> float:
    """The log-determinant of the completion, within `tolerance` by the duality gap.

    `correlations` gives the atom's whole matrix, in case that has to be the start. Raises NoMinimumError.
    """
    # The answer comes from Θ and the exact correlations, so a large W may be rounded, unless that fails.
    if len(atom.variables) >= LARGE and tolerance >= _FLOAT32_REACHES * len(atom.values):
        with suppress(NoMinimumError):
            return _iterate(_Completion(atom, np.float32, context), tolerance, correlations, _FLOAT32_SWEEPS)
    return _iterate(_Completion(atom, np.float64, context), tolerance, correlations, _SWEEPS)


def _iterate(
    completion: _Completion, tolerance: float, correlations: Callable[[], Floats], most: int
) -> float:
    if not completion.build() and not completion.start_from(correlations):
        raise NoMinimumError(SINGULAR)
    gap_to_asymmetry = 2.0
    for sweeps in range(most):
        if not completion.sweep(_relaxation(sweeps)):
            raise NoMinimumError(SINGULAR)
        # The gap costs as much as a sweep, so wait until it is likely to pass.
        theta, asymmetry = completion.inverse()
        if gap_to_asymmetry * asymmetry <= tolerance or sweeps % 50 == 49:
            gap = completion.gap(theta, _PROBED) if len(completion.W) >= LARGE else 0
            if gap <= tolerance and (gap := completion.gap(theta)) <= tolerance:
                if (logdet := completion.logdet(theta)) is not None:
                    return logdet
                gap = np.inf
            gap_to_asymmetry = 1.5 * min(gap, 30 * tolerance) / max(asymmetry, 1e-300)
    raise NoMinimumError(NEARLY_SINGULAR)


def _relaxation(sweeps: int) -> float:
    """Any factor below 2 raises the determinant, and the slower the problem the more of it pays.

    Each entry is reflected from its row and back from its column, which a plain sweep now and then damps.
    """
    return 1.0 if sweeps > 10 and sweeps % 4 == 0 else min(1.93, 2 - 4 / (sweeps + 5))


class _Completion:
    """W is positive definite and equals the correlations on the edges."""

    def __init__(self, atom: Atom, dtype: type, context: Context) -> None:
        self._atom, self._rows, self._context = atom, atom.rows, context
        p, degrees = len(atom.variables), atom.indptr[1:] - atom.indptr[:-1]
        self._padded = padded_zeros(p, dtype)
        self.W = self._padded[:p, :p]
        self._beta, self._variance = np.zeros(len(atom.values)), np.ones(p)
        # One row needs no turn, since the others' turns reach all of it. That pays for a hub.
        hub = int(degrees.argmax())
        self._hub = hub if int(degrees[hub]) ** 3 > 4 * p * len(atom.values) else -1

    def build(self) -> bool:
        """Start from each variable's regression on its earlier neighbours, which is often nearly the answer.

        Under common factors it is not, and many rows need a ridge. S is then the better start.
        """
        if not self._sweep(1.0, building=True):
            return False
        misfits = int(np.count_nonzero(self.W.diagonal() > 1))
        return misfits <= _MISFITS * len(self.W) + 2 and self._remove_ridge()

    def start_from(self, correlations: Callable[[], Floats]) -> bool:
        self.W[:] = correlations()
        np.fill_diagonal(self.W, 1 + _RIDGE)
        return self._remove_ridge()

    def sweep(self, relaxation: float) -> bool:
        resolved = _FLOAT32_VARIANCE if self.W.dtype == np.float32 else 0
        return self._sweep(relaxation, skipped=self._hub) and bool(self._variance.min() > resolved)

    def inverse(self) -> tuple[Floats, float]:
        """Θ on the edges, as the mean of what their two regressions say, and how far those differ."""
        atom, variance = self._atom, self._variance[self._rows]
        theta = -self._beta / variance
        if self._hub >= 0:
            own = slice(*atom.indptr[self._hub : self._hub + 2])
            theta[own] = theta[atom.mirror[own]]
        difference = theta - theta[atom.mirror]
        weighted = difference * variance
        return theta - difference / 2, float(-weighted @ weighted[atom.mirror])

    def gap(self, theta: Floats, every: int = 1) -> float:
        """The duality gap, Σ (x − 1 − log x) over the eigenvalues of ΘW, from Σ (x − 1)².

        It is a bound unless some x is below 1/2, which a small gap rules out and a large sum seldom hides.
        From one panel of W in `every`, it is only an estimate.
        """
        atom = self._atom
        ends = atom.indptr[1:]
        indptr = atom.indptr + np.arange(len(atom.indptr), dtype=np.intc)
        indices = np.insert(atom.indices, ends, np.arange(len(ends)))
        whole = np.insert(theta, ends, self._diagonal(theta))
        squared = _completion.squared_distance(
            self._padded, indptr, indices, whole, every, self._context.poll
        )
        furthest = float(np.clip(np.sqrt(squared), 1e-4, 0.5))
        return squared * float(-furthest - np.log1p(-furthest)) / furthest**2

    def logdet(self, theta: Floats) -> float | None:
        """Either side of the gap: logdet W, which spoils W, or −logdet Θ where a sparse factor costs less.

        None if Θ is not yet positive definite.
        """
        p, upper = len(self.W), self._rows < self._atom.indices
        if p < LARGE:
            return _logdet(self.W)
        edges = Entries.of(self._rows[upper], self._atom.indices[upper], theta[upper])
        pattern, values = Symmetric.from_matrix(edges.to_matrix(self._diagonal(theta)))
        factor = exact_factorizer(pattern, self._context.within(self._context.memory - self.W.nbytes))(
            values, 0.0
        )
        return None if factor is None else -factor.logdet

    def _diagonal(self, theta: Floats) -> Floats:
        """That of Θ, such that ΘW has ones there."""
        return 1 - np.add.reduceat(theta * self._atom.values, self._atom.indptr[:-1])

    def _remove_ridge(self) -> bool:
        for _ in range(_RIDGE_SWEEPS):
            if self.W.diagonal().max() == 1:
                return True
            if not self._sweep(1.0):
                break
        return False

    def _sweep(self, relaxation: float, building: bool = False, skipped: int = -1) -> bool:
        graph = self._atom.indptr, self._atom.indices, self._atom.values
        return _completion.sweep(
            self._padded,
            *graph,
            self._beta,
            self._variance,
            relaxation,
            building,
            skipped,
            self._context.poll,
        )


def padded_zeros(p: int, dtype: type) -> Floats:
    """Room for W in whole panels. Rows start on cache lines, an odd number of panels apart."""
    size, stride = -(-p // _PANEL) * _PANEL, (-(-p // _PANEL) | 1) * _PANEL
    space: Floats = np.zeros(size * stride + _PANEL, dtype)
    return space[-space.ctypes.data % 64 // space.itemsize :][: size * stride].reshape(size, stride)


def _logdet(symmetric: Floats) -> float:
    """Overwrites its argument."""
    factor, failed = dpotrf(symmetric.T, lower=True, clean=False, overwrite_a=True)
    if failed:
        raise NoMinimumError(SINGULAR)
    return 2 * float(np.log(factor.diagonal()).sum())
