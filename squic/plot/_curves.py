"""Curves: the residual of a fit, and the scores of a selection."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from squic._base.names import counted
from squic._base.types import Floats, Indices
from squic._fitting.result import Fit
from squic.plot import _canvas
from squic.plot._canvas import FAINT, NEGATIVE, POSITIVE

if TYPE_CHECKING:
    from squic._selection.selecting import Selection

_SCORE_NAMES = {"ebic": "EBIC", "cv": "held-out negative log-likelihood", "stars": "instability"}
_EDGE_COUNTS = 7


def convergence(fit: Fit, ax: Axes | None = None) -> Axes:
    """Draw the residual after each iteration, on a log scale, against the tolerance.

    The residual is the largest over the connected components. One that is exactly 0 is a triangle on the
    lower edge. Several fits can share one `ax`.

    Parameters
    ----------
    fit : Fit
    ax : matplotlib.axes.Axes, optional
        By default, that of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    _canvas.check_result(fit, Fit)
    ax = _canvas.axes_or_new(ax, (6, 4))
    iteration, residual = fit.history["iteration"], fit.history["residual"]
    if (bound := f"tol = {fit.tol:g}") not in ax.get_legend_handles_labels()[1]:
        ax.axhline(fit.tol, color=FAINT, linestyle="--", linewidth=1, label=bound)
    ax.set(xlabel="iteration", ylabel="residual", yscale="log")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.spines[["top", "right"]].set_visible(False)
    if len(iteration):
        outcome = "converged" if fit.converged else "not converged"
        label = f"{fit.variant}: {outcome} after {counted(fit.n_iter, 'iteration')}"
        positive = np.where(residual > 0, residual, np.nan)
        (line,) = ax.plot(iteration, positive, "o-", markersize=4, label=label)
        if len(exact := iteration[residual == 0]):
            edge = ax.get_xaxis_transform()
            ax.plot(exact, 0 * exact, "v", color=line.get_color(), transform=edge, clip_on=False)
    else:
        ax.set_xticks([])
        _canvas.note(ax, "Solved without iterating" if fit.converged else "Stopped before any iteration")
    ax.legend(frameon=False)
    return ax


def selection(selection: Selection, ax: Axes | None = None) -> Axes:
    """Draw the score of each penalty, with the chosen one ringed and the number of edges along the top.

    Cross-validation gets a band of one standard error over the folds. An infinite score is a cross on the
    upper edge.

    Parameters
    ----------
    selection : Selection
        From `squic.select`.
    ax : matplotlib.axes.Axes, optional
        By default, that of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    from squic._selection.selecting import Selection

    if not isinstance(selection, Selection):
        raise ValueError(f"selection must come from squic.select, and not be a {type(selection).__name__}")
    ax = _canvas.axes_or_new(ax, (6, 4))
    order = np.argsort(selection.lams, kind="stable")
    lams, scores, best = selection.lams[order], selection.scores[order], selection.best_index
    finite = np.isfinite(scores)
    ax.plot(lams, np.where(finite, scores, np.nan), "o-", color=POSITIVE, markersize=4)
    if selection.fold_scores is not None and selection.fold_scores.shape[1] > 1:
        folds = selection.fold_scores[order][finite]
        error = folds.std(axis=1, ddof=1) / np.sqrt(folds.shape[1])
        low, high = scores[finite] - error, scores[finite] + error
        ax.fill_between(lams[finite], low, high, color=POSITIVE, alpha=0.15, lw=0, label="± 1 standard error")
    if not finite.all():
        edge, top = ax.get_xaxis_transform(), np.ones((~finite).sum())
        ax.plot(lams[~finite], top, "x", color=FAINT, transform=edge, clip_on=False, label="no finite score")
    edges = counted(int(selection.n_edges[best]), "edge")
    label = f"chosen: lam = {selection.lams[best]:.3g}, {edges}"
    ax.plot(selection.lams[best], selection.scores[best], "o", ms=11, mfc="none", mec=NEGATIVE, label=label)
    ax.set(xlabel="lam", ylabel=_SCORE_NAMES[selection.criterion])
    _scale_lams(ax, lams)
    _count_edges_on_top(ax, lams, selection.n_edges[order])
    ax.legend()
    return ax


def _scale_lams(ax: Axes, lams: Floats) -> None:
    if lams[0] > 0 and lams[-1] > 4 * lams[0]:
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if lams[-1] < 300 * lams[0] else (1,)))
        ax.xaxis.set_major_formatter(FuncFormatter(lambda lam, _: f"{lam:g}"))
        ax.xaxis.set_minor_formatter(NullFormatter())


def _count_edges_on_top(ax: Axes, lams: Floats, n_edges: Indices) -> None:
    """Tick only some of the penalties, far enough apart for their counts to be read."""
    places = np.log(lams) if ax.get_xscale() == "log" else lams
    ticked = [0]
    for k, place in enumerate(places):
        if place - places[ticked[-1]] > np.ptp(places) / _EDGE_COUNTS:
            ticked.append(k)
    top = ax.secondary_xaxis("top")
    top.set_xticks(lams[ticked], [f"{count:,}" for count in n_edges[ticked]])
    top.tick_params(which="minor", top=False, labeltop=False)
    top.set_xlabel("edges")
