"""Solves near cliques by a few dense inversions each, which cost less than a lasso for each variable."""

from __future__ import annotations

import numpy as np

from squic._base.context import Context
from squic._base.memory import require_memory
from squic._base.pattern import Pattern, Symmetric
from squic._base.types import Floats, Indices, Mask
from squic._solver.accuracy import Accuracy
from squic._solver.cliques import _dual
from squic._solver.descent.certificate import Verdict
from squic._solver.problem import BYTES_A_PAIR, Problem
from squic._solver.run import Run

# Of a component's pairs, that are above the penalty. Each one that is not costs more steps, and a step costs
# the cube of the size: so a larger component must be fuller.
_LEAST_SHARE = 0.4
_SHARE_A_VARIABLE = 1 / 160


def is_near_clique(sizes: Indices, edges: Indices) -> Mask:
    """For components of these sizes, with so many edges."""
    return 2 * edges >= np.maximum(_LEAST_SHARE, _SHARE_A_VARIABLE * sizes) * sizes * (sizes - 1)


def solve_cliques(problem: Problem, run: Run, context: Context) -> bool:
    """False, with `run` untouched, unless every component is a run of variables that form a near clique.

    Also False if the steps do not converge, as under a penalty far below the correlations. Needs one set.
    """
    if run.exhausted or (sizes := _clique_sizes(problem)) is None:
        return False
    require_memory(BYTES_A_PAIR * (len(problem.known) + sizes @ (sizes + 1) // 2), context.memory, "Cliques")
    pairs, covariance = _whole_blocks(problem, sizes)
    term, accuracy = problem.weights.term(pairs, problem.units(pairs)), Accuracy(problem, run.tol)
    target, residual = accuracy.target(1.0), np.inf
    while residual > target:
        with context.timed("direction"):
            found = _dual.solve(sizes, covariance, term.compiled, target, context.poll)
        if found is None:
            return False
        values, logdet, residual = found
        target = accuracy.target(values.max())
    context.backends["direction"].add("dual ascent on cliques")
    kept = values.nonzero()[0]
    theta = Symmetric(pairs.take(kept), values[kept])
    linear_part = theta.pattern.total(covariance[kept] * theta.values + term[kept].value(theta.values))
    run.count(np.nan, residual, 1.0, len(pairs), len(kept))
    run.accept(theta, logdet, linear_part, Verdict(residual, residual))
    return True


def _clique_sizes(problem: Problem) -> Indices | None:
    known = problem.known
    is_edge = (problem.term.excess(problem.covariance) > 0) & ~known.on_diagonal
    furthest = np.maximum.reduceat(np.where(is_edge, known.columns, known.rows), known.indptr[:-1])
    ends = np.flatnonzero(np.maximum.accumulate(furthest) == np.arange(problem.p)) + 1
    sizes = np.diff(ends, prepend=0)
    edges = np.add.reduceat(is_edge, known.indptr[ends - sizes], dtype=int)
    return sizes.astype(np.intc) if is_near_clique(sizes, edges).all() else None


def _whole_blocks(problem: Problem, sizes: Indices) -> tuple[Pattern, Floats]:
    """Every pair inside a block, and S there."""
    known, variables = problem.known, np.arange(problem.p, dtype=np.intc)
    ends = np.repeat(sizes.cumsum(dtype=np.intc), sizes)
    lengths = ends - variables
    columns = np.repeat(ends - lengths.cumsum(dtype=np.intc), lengths)
    pairs = Pattern(
        problem.p, np.repeat(variables, lengths), columns + np.arange(len(columns), dtype=np.intc)
    )
    places = pairs.indptr.take(known.rows) + (known.columns - known.rows)
    covariance, inside = np.full(len(pairs), np.nan), places < pairs.indptr[1:].take(known.rows)
    covariance[places[inside]] = problem.covariance[inside]
    missing = np.flatnonzero(np.isnan(covariance))
    covariance[missing] = problem.covariance_at(pairs.take(missing)).values
    return pairs, covariance
