"""`squic.latent`."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Literal

import numpy as np

from squic._base.arguments import check_number
from squic._base.messages import interface
from squic._fitting.fit import warn_unless_converged
from squic._fitting.fitter import Fitter, open_fitter
from squic._fitting.options import Options
from squic._models.choice import Axis, choose, is_to_be_chosen, lam_axis, listed
from squic._models.latent.alternation import Alternation
from squic._models.latent.criteria import LatentCrossValidation, LatentEbic, default_mus
from squic._models.latent.result import SCORE_ROW, LatentFit
from squic._selection.criterion import check_criterion
from squic._selection.grid import Prior, Step

_SCORING_TOL = 1e-3  # enough to compare two pairs of penalties


@interface()
def latent(
    Y: Any,
    lam: Any = None,
    mu: Any = None,
    variant: str = "auto",
    *,
    diagonal: Any = None,
    ridge: float = 0.0,
    sign: str | None = None,
    criterion: Literal["ebic", "cv"] = "ebic",
    gamma: float = 0.5,
    folds: Any = 5,
    groups: Any = None,
    rowvar: bool | None = None,
    standardize: bool = False,
    tol: float = 1e-4,
    max_iter: int = 200,
    n_jobs: int | None = None,
    memory_limit: int | str | None = None,
    random_state: Any = 0,
    progress: bool | None = None,
) -> LatentFit:
    """Estimate a sparse graph under hidden factors.

    Minimises `-logdet(Θ - L) + tr(S (Θ - L)) + Σ Λ_ij |Θ_ij| + mu tr L` with L positive semidefinite.

    Parameters
    ----------
    Y : array, memory map, sparse matrix, DataFrame, Dask array or Covariance
        The data, as in `fit`.
    lam : float, p x p array, Penalty, sequence or None
        The penalty Λ, as in `fit`. A flat sequence holds candidates, and None stands for a default grid.
    mu : float, sequence or None
        The penalty on L, or its candidates. It is in the units of an eigenvalue of S, and a larger one gives
        fewer factors.
    diagonal, ridge, sign : optional
        As in `Penalty`, where `lam` holds plain numbers or is None.
    criterion : {"ebic", "cv"}
        What chooses among candidates.
    gamma, folds, groups
        As in `select`.
    max_iter : int
        The most rounds, each with one fit of Θ and one of L.
    variant, rowvar, standardize, tol, n_jobs, memory_limit, random_state, progress
        As in `fit`. The screen is exact in every variant.

    Returns
    -------
    LatentFit

    Warns
    -----
    ConvergenceWarning
        If the fit stopped before `tol`.
    UserWarning
        If a chosen penalty is the smallest candidate.
    """
    check_criterion(criterion, groups, ("ebic", "cv"))
    with open_fitter(Y, Options.among(locals())) as fitter:
        lams, mus = lam_axis(lam, Prior(diagonal, ridge=ridge, sign=sign), fitter), _mu_axis(mu, fitter)
        model, step, penalty, scores = Alternation(fitter), lams.values[0], mus.values[0], None
        if is_to_be_chosen(lam) or is_to_be_chosen(mu):
            judge = (
                LatentEbic(model, fitter, gamma)
                if criterion == "ebic"
                else LatentCrossValidation(Y, fitter, folds, groups)
            )
            step, penalty, scores = _choose(model, judge, lams, mus, max(fitter.options.tol, _SCORING_TOL))
        result = model.fit(step.weights, step.lam, penalty, fitter.options.tol)
    warn_unless_converged(result, max_iter)
    return replace(result, scores=scores)


def _mu_axis(mu: Any, fitter: Fitter) -> Axis:
    if mu is None:
        return default_mus(fitter)
    return Axis(
        "mu", sorted((check_number("mu", each, positive=True) for each in listed("mu", mu)), reverse=True)
    )


def _choose(
    model: Alternation, judge: LatentEbic | LatentCrossValidation, lams: Axis, mus: Axis, tol: float
) -> tuple[Step, float, np.ndarray]:
    rows = []

    def score(step: Step, mu: float) -> float:
        fit = model.fit(step.weights, step.lam, mu, tol)
        value = judge.score(step.weights, fit)
        rows.append((step.weights.level, mu, value, fit._edge_count, fit.rank))
        return value

    step, mu = choose(score, lams, mus)
    return step, mu, np.array(sorted(rows, reverse=True), SCORE_ROW)
