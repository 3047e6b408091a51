"""`squic.select`, and what it returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from squic._base.messages import interface
from squic._base.types import Floats, Indices
from squic._data.misleading import warn_if_misleading
from squic._fitting.fit import warn_unless_converged
from squic._fitting.fitter import open_fitter
from squic._fitting.options import Options
from squic._fitting.result import Fit
from squic._selection.criterion import Criterion, check_criterion
from squic._selection.cross_validation import CrossValidation
from squic._selection.ebic import Ebic
from squic._selection.grid import Grid, Prior, make_grid
from squic._selection.resampling import Resampler
from squic._selection.search import Scored, search, warn_if_at_edge
from squic._selection.stars import Stars


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Selection:
    """The fit that a criterion chose, and the score of every penalty that it tried.

    Attributes
    ----------
    best : Fit
        The penalised fit on all the samples, at the chosen penalty.
    best_index : int
        Its place in the arrays below.
    criterion : str
        `"ebic"`, `"cv"` or `"stars"`.
    lams : numpy.ndarray
        The penalties, in the order given. A `Penalty` shows as its `lam`, and a matrix as its median.
    scores : numpy.ndarray
        EBIC, which is infinite where the refit does not exist; or the negative log-likelihood of a held-out
        sample; or the instability. The lowest wins, except in StARS.
    n_edges : numpy.ndarray
        The edges of the fit on all the samples.
    fold_scores : numpy.ndarray or None
        For cross-validation, a row a penalty and a column a fold. `scores` is the mean of each row.
    """

    __module__ = "squic"

    best: Fit
    best_index: int
    criterion: str
    lams: Floats
    scores: Floats
    n_edges: Indices
    fold_scores: Floats | None

    def __repr__(self) -> str:
        return (
            f"Selection(criterion={self.criterion!r}, lam={self.lams[self.best_index]:.4g}, "
            f"edges={self.n_edges[self.best_index]}, tried={len(self.lams)})"
        )


@interface()
def select(
    Y: Any,
    criterion: Literal["ebic", "cv", "stars"] = "ebic",
    lams: Any = None,
    refit: bool = True,
    *,
    gamma: float = 0.5,
    folds: Any = 5,
    groups: Any = None,
    subsamples: int = 20,
    instability: float = 0.05,
    diagonal: Any = None,
    entries: Any = None,
    zeros: Any = None,
    ridge: float = 0.0,
    sign: str | None = None,
    max_edges: int | None = None,
    variant: str = "auto",
    rowvar: bool | None = None,
    standardize: bool = False,
    recall: float = 1.0,
    tol: float = 1e-4,
    max_iter: int = 100,
    n_jobs: int | None = None,
    memory_limit: int | str | None = None,
    random_state: Any = 0,
    progress: bool | None = None,
) -> Selection:
    """Choose `lam` by the extended BIC, by cross-validation or by the stability of the graph.

    Parameters
    ----------
    Y : array, memory map, sparse matrix, DataFrame, Dask array, Prepared or Covariance
        The data, as in `fit`. A `Covariance` serves only for EBIC, and needs its `n_samples`.
    criterion : {"ebic", "cv", "stars"}
        EBIC aims at the true graph, cross-validation at the likelihood of new samples, and StARS at a
        graph that changes little between subsamples.
    lams : sequence, optional
        As in `path`. Every given penalty is scored; the default grid is left once the optimum is well past.
    refit : bool
        EBIC scores the unpenalised maximum likelihood estimate on each graph. If False it scores the shrunk
        estimate, as R's huge and qgraph do. `best` is the penalised fit either way.
    gamma : float
        EBIC's weight on the number of possible graphs. 0 gives BIC, and more gives fewer edges.
    folds : int, scikit-learn splitter, or sequence of (train, test) pairs
        For cross-validation. A number deals the samples into that many folds at random.
    groups : sequence, optional
        A label for each sample, such as its subject or site. Folds and subsamples then take whole groups,
        and a splitter is given the labels.
    subsamples : int
        How many StARS draws, each of 10 sqrt(n) samples but at most 0.8 n.
    instability : float
        StARS chooses the smallest penalty whose score is within this bound.
    n_jobs : int, optional
        Threads in all, which folds and subsamples share. These run through joblib: on threads, unless
        `joblib.parallel_config` names another backend.
    random_state : int, numpy.random.Generator or None
        Seeds the folds, the subsamples and the randomized screen.
    diagonal, entries, zeros, ridge, sign, max_edges
        As in `path`.
    variant, rowvar, standardize, recall, tol, max_iter, memory_limit, progress
        As in `fit`.

    Returns
    -------
    Selection

    Warns
    -----
    UserWarning
        If the optimum is at the edge of the grid, or next to a graph that has no refit. Also if samples are
        serially correlated, a variable is a sum or a copy of others, or a `Covariance` belies its
        `n_samples`.
    ConvergenceWarning
        If a fit stopped before `tol`.
    """
    check_criterion(criterion, groups, ("ebic", "cv", "stars"))
    if not isinstance(refit, bool | np.bool_):
        raise ValueError(f"refit must be True or False, not {refit!r}")
    with open_fitter(Y, Options.among(locals())) as fitter:
        judge: Criterion
        if criterion == "ebic":
            judge = Ebic(fitter, gamma, refit)
        elif criterion == "cv":
            judge = CrossValidation(Resampler(Y, fitter), folds, groups)
        else:
            judge = Stars(Resampler(Y, fitter), subsamples, instability, groups)
        grid = make_grid(fitter, lams, Prior(diagonal, entries, zeros, ridge, sign), max_edges, staged=True)
        scored = search(fitter, grid, judge)
        warn_if_misleading(Y, rowvar, fitter.context, scored.fits[-1].precision)
    best = judge.choose(scored.scores)
    warn_unless_converged(max(scored.fits, key=lambda fit: fit.residual), max_iter)
    judge.warn(scored.scores)
    warn_if_at_edge(grid, best, len(scored.scores))
    return _in_given_order(criterion, grid, scored, best, judge.fold_scores())


def _in_given_order(criterion: str, grid: Grid, scored: Scored, best: int, folds: Floats | None) -> Selection:
    steps = grid.steps[: len(scored.scores)]
    order = np.argsort([step.position for step in steps])
    return Selection(
        best=scored.fits[best],
        best_index=steps[best].position,
        criterion=criterion,
        lams=np.array([step.weights.level for step in steps])[order],
        scores=np.array(scored.scores)[order],
        n_edges=np.array([fit._edge_count for fit in scored.fits])[order],
        fold_scores=None if folds is None else folds[order],
    )
