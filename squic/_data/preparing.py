"""`squic.prepare`."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from squic._base.context import Context, open_context
from squic._base.messages import Message, interface
from squic._base.types import Indices
from squic._covariance.sources.given import Covariance
from squic._data import gaps, per_sample, transforms
from squic._data.codes import warn_if_codes_for_groups
from squic._data.dates import date_column, time_order
from squic._data.frames import as_frame, variables_are_rows
from squic._data.observations import Observations
from squic._data.prepared import Prepared
from squic._data.survey import FOR_GAPS, Survey, refuse_not_finite
from squic._data.table import as_observations

_MISSING = ("error", "drop", "mean", "pairwise")


@interface()
def prepare(
    Y: Any,
    transform: str | None = None,
    *,
    missing: str = "error",
    covariates: Any = None,
    sample_weight: Any = None,
    rowvar: bool | None = None,
) -> Prepared:
    """Make data ready for a Gaussian model: transform it, and settle its gaps, covariates and weights.

    Parameters
    ----------
    Y : array, memory map, sparse matrix, DataFrame, AnnData, Dask array or Prepared
        The data, which is never modified. Pass a `Prepared` to apply a second transform.
    transform : str, optional
        `"ranks"` for outliers and skew; `"log"`, `"clr"` or `"log-normalize"` for counts and compositions;
        `"differences"`, `"log-returns"` or `"prewhiten"` for time series; `"ordinal"` for rating scales.
    missing : {"error", "drop", "mean", "pairwise"}
        What becomes of NaN and masked values. `"drop"` leaves out each sample that has one, `"mean"` fills
        them in after the transform, and `"pairwise"` uses every value that was observed.
    covariates : column name, list of names, array, Series or DataFrame, optional
        What to regress out of every variable. Text and pandas categories become indicators. Names are of
        columns of Y, which are then no variables, or of an AnnData's `obs`.
    sample_weight : column name, array or Series, optional
        Whole weights count as repeats of a sample. Others count only in proportion to each other.
    rowvar : bool, optional
        As in `fit`.

    Returns
    -------
    Prepared

    Raises
    ------
    ValueError
        If a value does not suit the transform, or two variables are never seen together.
    """
    if transform is not None and not (isinstance(transform, str) and transform in transforms.NAMES):
        raise ValueError(
            Message("{transform} must be one of {0}, not {1!r}", _listed(transforms.NAMES), transform)
        )
    if not isinstance(missing, str) or missing not in _MISSING:
        raise ValueError(Message("{missing} must be one of {0}, not {1!r}", _listed(_MISSING), missing))
    if isinstance(Y, Covariance):
        raise ValueError("prepare needs the samples, which a Covariance lacks")
    if transform == "ordinal" and missing == "mean":
        cause = "the mean of an ordinal variable is none of its levels"
        raise ValueError(Message(cause, remedies=FOR_GAPS))

    given, about = _gather(Y, transform, missing, covariates, sample_weight, rowvar)
    missing = "pairwise" if given.has_gaps and missing == "error" else missing
    with open_context() as context:
        kept, has_gaps = _usable_samples(given, about, missing, context)
        if transform in transforms.FOLLOW_TIME:
            kept = (order := time_order(given.sample_names, given.shape[1]))[np.isin(order, kept)]
            given = _taken(given, kept, fewest=3)
            given = given.take(np.arange(1, len(kept)), transforms.find(transform)(given, context))
            about, kept = about.iloc[kept[1:]], np.arange(len(kept) - 1)
        kept = kept[given.every_weight[kept] > 0]
        given = _with_covariates(_taken(given, kept, fewest=2), about.iloc[kept])
        given = _transformed(given, transform, context)
        given = _with_gaps_settled(given, missing, context) if has_gaps else replace(given, gaps=None)
        warn_if_codes_for_groups(given, about.iloc[kept])
    return Prepared(given)


def _listed(choices: tuple[str, ...]) -> str:
    return ", ".join(f'"{choice}"' for choice in choices)


def _gather(
    Y: Any, transform: str | None, missing: str, covariates: Any, sample_weight: Any, rowvar: bool | None
) -> tuple[Observations, pd.DataFrame]:
    """The variables with their weights, and a table of the covariates."""
    Y, dates = as_frame(Y), None
    if isinstance(Y, pd.DataFrame):
        Y, rowvar = Y.T if variables_are_rows(Y, rowvar) else Y, False
    covariates, taken = per_sample.look_up(Y, "covariates", covariates)
    sample_weight, also_taken = per_sample.look_up(Y, "sample_weight", sample_weight)
    if isinstance(Y, pd.DataFrame):
        if transform in transforms.FOLLOW_TIME and (dated := date_column(Y)):
            dates, taken = pd.Index(Y[dated[0]]), taken + dated
        Y = Y.drop(columns=taken + also_taken) if taken or also_taken else Y
        Y = _with_ordered_categories_as_codes(Y) if transform in ("ranks", "ordinal") else Y

    given = as_observations(Y, rowvar, masks_are_gaps=missing != "error")
    if given.ordinal is not None and (transform is not None or missing == "mean"):
        raise ValueError('nothing can follow the transform "ordinal", which yields correlations')
    labels, n = given.sample_names, given.shape[1]
    given = given if dates is None else replace(given, sample_names=dates)
    if sample_weight is not None:
        weights = per_sample.as_weights(per_sample.lined_up("sample_weight", sample_weight, labels, n))
        given = replace(given, weights=weights * given.every_weight)
    if covariates is None:
        return given, pd.DataFrame(index=range(n))
    return given, per_sample.lined_up("covariates", covariates, labels, n)


def _with_ordered_categories_as_codes(frame: pd.DataFrame) -> pd.DataFrame:
    frame = frame.copy(deep=False)
    for place, dtype in enumerate(frame.dtypes):
        if isinstance(dtype, pd.CategoricalDtype) and dtype.ordered:
            codes = frame.iloc[:, place].cat.codes
            frame.isetitem(place, codes.where(codes >= 0))
    return frame


def _usable_samples(
    given: Observations, about: pd.DataFrame, missing: str, context: Context
) -> tuple[Indices, bool]:
    """The samples that `missing` keeps, and whether their values have gaps."""
    survey, lacking = Survey.of(given.values, context), about.isna().to_numpy(dtype=bool)
    refuse_not_finite(given, survey, context, allow_gaps=missing != "error")
    if missing == "drop":
        return np.flatnonzero((survey.gaps == 0) & ~lacking.any(axis=1)), False
    if missing == "error" and lacking.any():
        sample, column = np.argwhere(lacking)[0]
        place = about.columns.tolist()[column], given.describe_sample(sample)
        raise ValueError(Message("covariate {0!r} has no value for {1}", *place, remedies=FOR_GAPS))
    return np.flatnonzero(survey.gaps < given.shape[0]), bool(survey.gaps.any())


def _taken(given: Observations, samples: Indices, fewest: int) -> Observations:
    if len(samples) < fewest:
        has_dropped = given.weights is None and len(samples) < given.shape[1]
        raise ValueError(
            Message(
                "only {0} of the {1} samples can be used, and at least {2} are needed",
                len(samples),
                given.shape[1],
                fewest,
                remedies=["keep those that have gaps with {missing:pairwise}"] * has_dropped,
            )
        )
    return given if np.array_equal(samples, np.arange(given.shape[1])) else given.take(samples)


def _with_covariates(given: Observations, about: pd.DataFrame) -> Observations:
    """Also scales the weights, now that it is known which samples stay."""
    design = per_sample.as_design(about)
    design = design if given.covariates is None else np.hstack([given.covariates, design])
    weights = None if given.weights is None else per_sample.counted(given.weights)
    given = replace(given, covariates=design if design.size else None, weights=weights)
    if min(given.count, given.shape[1]) <= given.basis.shape[1]:
        raise ValueError(
            f"the samples are worth {min(given.count, given.shape[1])}, and the mean and the covariates "
            f"use up {given.basis.shape[1]}, which leaves no degrees of freedom"
        )
    return given


def _transformed(given: Observations, transform: str | None, context: Context) -> Observations:
    if transform is None:
        return given
    # The values of "clr" add up to zero by design, which is no total to warn of.
    hides_totals = transform in ("ranks", "log") and given.transform != "clr"
    given = replace(given, transform=transform)
    if transform in transforms.FOLLOW_TIME:
        return given
    result = transforms.find(transform)(given, context)
    if transform == "ordinal":
        return replace(given, ordinal=result)
    return replace(given, values=result, untransformed=given.values if hides_totals else None)


def _with_gaps_settled(given: Observations, missing: str, context: Context) -> Observations:
    if missing == "mean":
        return replace(given, values=gaps.filled_with_means(given, context), gaps=None, untransformed=None)
    if not (counts := Survey.of(given.values, context).gaps).any():
        return replace(given, gaps=None)
    gaps.check_overlaps(given, context)
    return replace(given, gaps=counts)
