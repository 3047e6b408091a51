"""`squic.path`."""

from __future__ import annotations

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from squic._base.errors import NoMinimumError, warn
from squic._base.messages import Message, interface
from squic._fitting.fit import warn_unless_converged
from squic._fitting.fitter import Fitter, open_fitter
from squic._fitting.options import Options
from squic._fitting.result import Fit
from squic._selection.grid import NO_ROOM, Grid, Prior, make_grid, too_dense
from squic._selection.starts import predict_start


@interface()
def path(
    Y: Any,
    lams: Any = None,
    variant: str = "auto",
    *,
    diagonal: Any = None,
    entries: Any = None,
    zeros: Any = None,
    ridge: float = 0.0,
    sign: str | None = None,
    max_edges: int | None = None,
    rowvar: bool | None = None,
    standardize: bool = False,
    recall: float = 1.0,
    tol: float = 1e-4,
    max_iter: int = 100,
    n_jobs: int | None = None,
    memory_limit: int | str | None = None,
    random_state: Any = 0,
    progress: bool | None = None,
) -> list[Fit]:
    """Fit a sequence of penalties, with one screen of S, and warm starts wherever they save time.

    Parameters
    ----------
    Y : array, memory map, sparse matrix, DataFrame, Dask array or Covariance
        The data, as in `fit`.
    lams : sequence, optional
        Penalties in any order, each a number, a matrix or a `Penalty`. The default is a grid of 30 that
        falls geometrically from the largest useful `lam`, and ends early once the graph has more than
        `max_edges` edges or does not fit in memory.
    diagonal, entries, zeros, ridge, sign : optional
        As in `Penalty`. They hold along the path, while the numbers in `lams` set every other entry.
    max_edges : int, optional
        Ends the default grid. By default 5 p or 20,000, whichever is more, but at most n p / 4.
    variant, rowvar, standardize, recall, tol, max_iter, n_jobs, memory_limit, random_state, progress
        As in `fit`.

    Returns
    -------
    list of Fit
        In the order of `lams`. Each holds its penalty in `lam`.

    Warns
    -----
    UserWarning
        If the default grid ended early, with the reason.
    ConvergenceWarning
        For each fit that stopped before `tol`.
    """
    with open_fitter(Y, Options.among(locals())) as fitter:
        grid = make_grid(fitter, lams, Prior(diagonal, entries, zeros, ridge, sign), max_edges)
        fits = {step.position: fit for step, fit in zip(grid.steps, walk(fitter, grid), strict=False)}
    for fit in fits.values():
        warn_unless_converged(fit, max_iter)
    if grid.cut_short:
        warn(
            Message(
                "the path ends at lam={0:.4g}: {1}.", grid.steps[len(fits) - 1].weights.level, grid.cut_short
            )
        )
    return [fits[position] for position in sorted(fits)]


def walk(fitter: Fitter, grid: Grid, start: Any = None, first: int = 0) -> Iterator[Fit]:
    """A fit for each step from `first` on. A default grid may end early, and then holds the reason."""
    levels = [step.weights.level for step in grid.steps]
    recent: list[Fit] = []
    for done, step in enumerate(grid.steps[first:], first):
        if recent:
            start = predict_start(recent, levels[: done + 1])
        try:
            fitter.screen(next((stage for stage in grid.stages if stage <= levels[done]), np.inf))
            fit = fitter.fit_weights(step.weights, step.lam, start)
        except (MemoryError, NoMinimumError) as error:
            if not (grid.is_default and done):
                raise
            grid.cut_short = explain_failure(error)
            return
        if grid.max_edges is not None and fit._edge_count > grid.max_edges and step is not grid.steps[-1]:
            grid.cut_short = too_dense(f"the graph has {fit._edge_count:,} edges", grid.max_edges)
            yield fit
            return
        yield fit
        recent = [*recent[-1:], fit]
        fitter.clock = time.perf_counter()  # what the caller did meanwhile is no part of the next fit


def explain_failure(error: Exception) -> str:
    return NO_ROOM if isinstance(error, MemoryError) else "at a smaller penalty the objective has no minimum"
