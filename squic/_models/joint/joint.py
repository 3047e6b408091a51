"""`squic.joint`."""

from __future__ import annotations

import time
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any, Literal

from squic._base.context import Context, open_context
from squic._base.errors import warn
from squic._base.messages import Message, interface, message_of
from squic._data.checking import as_source
from squic._fitting.fit import warn_unless_converged
from squic._fitting.options import Options
from squic._models.choice import is_to_be_chosen
from squic._models.joint.alignment import align, by_label
from squic._models.joint.criteria import JointCrossValidation, JointEbic
from squic._models.joint.fitter import JointFitter
from squic._models.joint.grid import Candidates
from squic._models.joint.result import JointFit
from squic._penalty.coupled import Coupled, Fused, Group
from squic._selection.criterion import check_criterion
from squic._selection.grid import Prior

KINDS = {kind.name: kind for kind in (Group, Fused)}


@interface()
def joint(
    Ys: Any,
    lam: Any = None,
    between: Any = None,
    kind: Literal["group", "fused"] = "group",
    *,
    diagonal: Any = None,
    entries: Any = None,
    zeros: Any = None,
    ridge: float = 0.0,
    sign: str | None = None,
    criterion: Literal["ebic", "cv"] = "ebic",
    gamma: float = 0.5,
    folds: Any = 5,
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
) -> list[JointFit] | dict[Hashable, JointFit]:
    """Estimate a graph for each of several sets of samples, drawn towards each other.

    Minimises `Σ_k f_k(Θ_k) + between · Σ_{i≠j} P_ij`, where f_k is the objective of `fit` on set k. Each
    set counts the same, whatever its number of samples.

    Parameters
    ----------
    Ys : list or dict
        Two or more sets of the same variables, each as `Y` in `fit`. Variables with names are aligned by
        them, and take the order of the first set that has names.
    lam : float, p x p array, Penalty, sequence or None
        The penalty within each set, as in `fit`. A flat sequence holds candidates, and None stands for a
        default grid.
    between : float, sequence or None
        The penalty that couples the sets, or its candidates. 0 fits each set on its own.
    kind : {"group", "fused"}
        `"group"` takes `P_ij = sqrt(Σ_k Θ_k,ij²)`, and favours the same edges in every set. `"fused"` takes
        `P_ij = Σ_k |Θ_k+1,ij - Θ_k,ij|`, and favours equal values in sets that follow each other in `Ys`.
    diagonal, entries, zeros, ridge, sign : optional
        As in `Penalty`, where `lam` holds plain numbers or is None.
    criterion : {"ebic", "cv"}
        What chooses among candidates.
    gamma, folds
        As in `select`. Each set is dealt into folds on its own.
    standardize : bool
        Divide each variable by its standard deviation within each set.
    variant, rowvar, recall, tol, max_iter, n_jobs, memory_limit, random_state, progress
        As in `fit`.

    Returns
    -------
    list or dict of JointFit
        One for each set: in a dict with the same keys, if `Ys` is a dict. `compare_edges` makes one table
        of them.

    Raises
    ------
    ValueError
        If the sets' variables differ, the input is bad, or the objective has no minimum.

    Warns
    -----
    ConvergenceWarning
        If the fit stopped before `tol`.
    UserWarning
        If every graph is empty, or a chosen penalty is the smallest candidate.
    """
    began, options, sets = time.perf_counter(), Options.among(locals()), by_label(Ys, "Ys")
    if not isinstance(kind, str) or kind not in KINDS:
        raise ValueError(f'kind must be "group" or "fused", not {kind!r}')
    check_criterion(criterion, None, ("ebic", "cv"))
    with open_context(n_jobs, memory_limit, progress) as context:
        fitter = _open(sets, KINDS[kind], options, context)
        candidates = Candidates(fitter, lam, between, Prior(diagonal, entries, zeros, ridge, sign))
        if is_to_be_chosen(lam) or is_to_be_chosen(between):
            by_ebic = criterion == "ebic"
            judge = JointEbic(fitter, gamma) if by_ebic else JointCrossValidation(sets, fitter, folds)
            step, between, scores = candidates.best(judge.score)
        else:
            (step, between), scores = candidates.first(), None
        fitter.clock = began
        fits = [replace(fit, scores=scores) for fit in fitter.fit_sets(step, between)]
    warn_unless_converged(fits[0], max_iter)
    if fits[0].converged and len(fits[0].mean) > 1 and not any(fit._edge_count for fit in fits):
        remedies = ["use a smaller {lam}", "use {standardize:True}"] if scores is None else []
        warn(Message("the graph of every set is empty.", remedies=remedies))
    return dict(zip(sets, fits, strict=True)) if isinstance(Ys, Mapping) else fits


def _open(sets: dict[Hashable, Any], kind: type[Coupled], options: Options, context: Context) -> JointFitter:
    sources = []
    for label, Y in sets.items():
        try:
            with context.timed("covariance"):
                source, context = as_source(Y, options.rowvar, options.standardize, context)
        except ValueError as error:
            raise ValueError(Message("in set {0!r}, {1}", label, message_of(error))) from None
        sources.append(source)
    alignment = align(list(sets), [source.names for source in sources], [source.p for source in sources])
    return JointFitter(sources, alignment, kind, options, context)
