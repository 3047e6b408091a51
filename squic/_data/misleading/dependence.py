"""A variable that is a copy or a sum of others. Given it, they are bound together, whatever their graph."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from squic._base.context import Context
from squic._base.errors import warn
from squic._base.messages import Message
from squic._base.types import Floats, Indices, Mask
from squic._covariance.sources.given import Covariance
from squic._data.misleading import wide
from squic._data.misleading.rank import correlations_among
from squic._data.misleading.sums import SPARE_SAMPLES, TOLERANCE, Sum, sums_among_all
from squic._data.observations import Observations
from squic._data.rows import DerivedRows, read, take_samples

_MOST_VARIABLES = 1000  # that are all regressed on each other
_SAMPLES = 400  # an equation that holds in all the samples shows in any of them
_FEWEST_SAMPLES = 10
_AMONG_TRENDS = 1e-6  # the tolerance for time series, which come close to each other by chance
_EXTREMES = 5  # samples that may not carry an equation alone
_MOST_NAMED, _MOST_PARTS = 5, 6


def warn_if_dependent(given: Observations, is_serial: bool, precision: Any, context: Context) -> None:
    if given.untransformed is not None:
        given = replace(given, values=given.untransformed)
    p, tolerance = given.shape[0], _AMONG_TRENDS if is_serial else TOLERANCE
    are_few = _are_few(p, context)
    data = _some_samples(given, _SAMPLES // 2 + p if are_few else _SAMPLES)
    n = data.shape[1] - (given.basis.shape[1] - 1)
    if p < 2 or n < _FEWEST_SAMPLES:
        return
    if are_few and n >= p + SPARE_SAMPLES:
        rows = read(data, slice(None))
        usable = np.flatnonzero(_varies_widely(rows))
        rows = wide.unit_rows(rows[usable])
        found = [one.renumbered(usable) for one in sums_among_all(rows @ rows.T, n, tolerance)]
    else:
        profile = wide.Profile.of(data, context)
        suspects = wide.suspects(profile, given.names, precision)
        if not len(suspects):
            return
        found = [
            *wide.copies(data, profile, tolerance),
            *wide.totals(data, profile, suspects, tolerance, context),
        ]
    found = [one for one in found if _holds_without_extremes(one, data, tolerance)]
    if given.transform == "clr":  # whose values add up to zero by design
        found = [one for one in found if not _is_constant_sum(one)]
    _warn_of(found, given)


def warn_if_matrix_is_dependent(given: Covariance, context: Context) -> None:
    varying = np.flatnonzero(given.S.diagonal() > 0)
    if (
        given.n_samples is not None
        and len(varying) + SPARE_SAMPLES <= given.n_samples
        and _are_few(len(varying), context)
    ):
        found = sums_among_all(correlations_among(given, varying), given.n_samples, TOLERANCE)
        _warn_of([one.renumbered(varying) for one in found], Observations(given.S, given._names))


def _are_few(p: int, context: Context) -> bool:
    return p <= _MOST_VARIABLES and 32 * p * (_SAMPLES + 2 * p) < context.memory


def _some_samples(given: Observations, most: int) -> Any:
    """Values less the covariates, in samples without gaps if enough are."""
    samples = np.arange(given.shape[1])
    if given.gaps is not None and (given.gaps == 0).sum() >= 2 * SPARE_SAMPLES:
        given, samples = replace(given, gaps=None), samples[given.gaps == 0]
    if len(samples) > 1.5 * most and given.covariates is None:
        samples = np.sort(np.random.default_rng(0).choice(samples, most, replace=False))
    if given.covariates is None and given.gaps is None:
        if len(samples) == given.shape[1]:
            return given.values
        if not isinstance(given.values, np.ndarray):
            return take_samples(given.values, samples)
        return DerivedRows(given.values, partial(np.take, indices=samples, axis=1), len(samples))
    return DerivedRows(given.values, partial(_filled_residuals, given, samples), len(samples))


def _filled_residuals(given: Observations, samples: Indices, rows: Floats) -> Floats:
    return np.nan_to_num(given.residuals(rows)[:, samples])


def _varies_widely(rows: Floats) -> Mask:
    """Two genes that were each counted once, in the same cell, are copies by chance."""
    above, below = rows > rows.min(axis=1, keepdims=True), rows < rows.max(axis=1, keepdims=True)
    return np.minimum(above.sum(axis=1), below.sum(axis=1)) > min(_EXTREMES, rows.shape[1] // 4)


def _holds_without_extremes(found: Sum, data: Any, tolerance: float) -> bool:
    """One wild sample can be nearly all of two variances, and then joins the two by itself."""
    if len(found.parts) > _MOST_VARIABLES or len(found.parts) >= data.shape[1]:
        return True
    rows = wide.unit_rows(read(data, np.append(found.variable, found.parts)))
    if _varies_widely(rows).mean() < 0.9:
        return False
    calm = np.argsort(abs(rows[0]))[: -min(_EXTREMES, data.shape[1] // 4)]
    residual = rows[0] - found.coefficients @ rows[1:]
    return bool(np.ptp(rows[0, calm]) > 0 and residual[calm].var() < 3 * tolerance * rows[0, calm].var())


def _is_constant_sum(found: Sum) -> bool:
    return len(found.parts) > 1 and bool((found.coefficients < 0).all())


def _warn_of(found: list[Sum], given: Observations) -> None:
    distinct = {
        frozenset([one.variable, *one.parts.tolist()]): one.solved_for_total() for one in reversed(found)
    }
    found = sorted(distinct.values(), key=lambda one: one.variable)
    if not found:
        return
    findings = [_in_words(one, given) for one in found[:_MOST_NAMED]] + ["and there are more"] * (
        len(found) > _MOST_NAMED
    )
    remedies = ["leave out one variable of each such set" if len(found) > 1 else "leave out {1}"]
    remedies += ["for shares of a whole use {transform:clr}"] * any(map(_is_constant_sum, found))
    cause = "{0}. That makes false edges and hides true ones"
    warn(Message(cause, "; ".join(findings), given.describe(found[0].variable), remedies=remedies))


def _in_words(found: Sum, given: Observations) -> str:
    parts, variable = np.sort(found.parts), given.describe(found.variable)
    if len(parts) == 1:
        return f"{variable} is a copy of {given.describe(parts[0])} (correlation {found.coefficients[0]:.4g})"
    labels = [given.label(part) for part in parts[:_MOST_PARTS]]
    last = labels.pop() if len(parts) <= _MOST_PARTS else f"{len(parts) - _MOST_PARTS:,} more"
    others = f"variables {', '.join(labels)} and {last}"
    if _is_constant_sum(found):
        return f"{variable} is a constant less the sum of {others}"
    return f"{variable} is a {'sum' if (found.coefficients > 0).all() else 'sum and difference'} of {others}"
