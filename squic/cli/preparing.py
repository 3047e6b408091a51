"""From --transform, --covariates, --weights and --missing to `prepare`."""

from __future__ import annotations

import argparse
import os
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from squic._base.names import counted, listed, quoted
from squic._data.preparing import prepare
from squic._data.table import Table
from squic._data.transforms import FOLLOW_TIME
from squic._tables.columns.labels import looks_like_date, names_a_time
from squic._tables.contents import Contents
from squic._tables.reading import TableError
from squic._tables.sample_sheet import SampleSheet
from squic.cli import console
from squic.finance._dates import parse_dates


@dataclass
class Preparation:
    arguments: argparse.Namespace
    sheet: SampleSheet | None  # the file that --covariates names
    covariates: list[str]
    categories: list[str]

    @classmethod
    def of(cls, arguments: argparse.Namespace) -> Preparation:
        given = arguments.covariates or []
        files = [item for item in given if os.path.exists(item) and not os.path.isdir(item)]
        if len(files) > 1:
            raise ValueError(f"--covariates takes one file, not {listed(files)}")
        sheet = SampleSheet(Path(files[0]), arguments.memory_limit) if files else None
        categories = _names(arguments.categories or [])
        covariates = _names([item for item in given if item not in files])
        return cls(arguments, sheet, covariates, categories)

    @property
    def is_needed(self) -> bool:
        given = self.arguments
        asked = given.transform or given.covariates or given.categories or given.sample_weight
        return bool(asked or given.missing == "pairwise")

    def columns_of_the_data(self) -> list[str]:
        wanted = filter(None, [*self.covariates, *self.categories, self.arguments.sample_weight])
        return [name for name in wanted if self.sheet is None or name not in self.sheet.names]

    def apply(self, contents: Contents, notes: list[str], warned: list[str]) -> tuple[Any, int]:
        """What goes where Y does, and its number of samples."""
        given, n = self.arguments, len(contents.samples)
        if not self.is_needed:
            return Table(contents.values.T, list(contents.variables), contents.samples), n
        covariates, weights = self._about_the_samples(contents, notes)
        values, samples = contents.values, contents.samples
        if given.transform in FOLLOW_TIME:
            samples, backwards = _in_time(samples, given.date_format, notes)
            if backwards:
                values, samples, covariates = values[::-1], samples[::-1], covariates[::-1]
                weights = None if weights is None else weights[::-1]
        with warnings.catch_warnings(record=True) as caught:
            prepared = prepare(
                Table(values.T, list(contents.variables), samples),
                given.transform,
                missing=given.missing,
                covariates=covariates.set_axis(samples) if covariates.size else None,
                sample_weight=weights,
            )
        for warning in caught:
            warned.append(str(warning.message))
            console.warn(warned[-1])
        left = prepared._observations.shape[1]
        notes += self._describe(covariates, contents, n - left - (given.transform in FOLLOW_TIME))
        return prepared, left

    def _about_the_samples(self, contents: Contents, notes: list[str]) -> tuple[pd.DataFrame, Any]:
        about, names, weight = dict(contents.aside), self.covariates, self.arguments.sample_weight
        if self.sheet is not None:
            in_sheet = self.sheet.about(contents.samples, notes)
            about |= in_sheet
            if not in_sheet.keys() & names:
                names = names + [name for name in in_sheet if name != weight]
        covariates = pd.DataFrame({name: about[name] for name in [*names, *self.categories]})
        covariates = covariates.astype(dict.fromkeys(self.categories, "category"))
        return covariates, None if weight is None else np.asarray(about[weight])

    def _describe(self, covariates: pd.DataFrame, contents: Contents, dropped: int) -> list[str]:
        given, notes = self.arguments, []
        if given.transform:
            lost = ", which leaves one sample fewer" * (given.transform in FOLLOW_TIME)
            notes.append(f"applied the transform {given.transform}{lost}")
        if covariates.size:
            kinds = (
                quoted(name) + ("" if column.dtype.kind in "biuf" else f" ({column.nunique()} categories)")
                for name, column in covariates.items()
            )
            notes.append(f"regressed out {listed(kinds, 12)}")
        if given.sample_weight:
            notes.append(f"weighted the samples by {quoted(given.sample_weight)}")
        if dropped:
            notes.append(f"dropped {counted(dropped, 'sample')} with gaps, or without weight")
        if contents.gaps and given.missing in ("mean", "pairwise"):
            how = "filled {} with the variable's mean" if given.missing == "mean" else "worked around {}"
            notes.append(how.format(counted(contents.gaps, "gap")))
        return notes


def _names(given: list[str]) -> list[str]:
    return list(dict.fromkeys(name.strip() for item in given for name in item.split(",")))


def _in_time(samples: pd.Index, date_format: str | None, notes: list[str]) -> tuple[pd.Index, bool]:
    """The samples' dates, by which `prepare` sorts. If they are only numbers, whether those run backwards."""
    must_be_dates = date_format or looks_like_date(str(samples[0])) or names_a_time(str(samples.name))
    try:
        dates = None if isinstance(samples, pd.RangeIndex) else parse_dates(samples, date_format)
    except TableError:
        if must_be_dates:
            raise
        dates = None
    if dates is None or not (must_be_dates or isinstance(dates, pd.DatetimeIndex)):
        notes.append("read no dates, so the first sample is taken as the oldest")
        return samples, False
    if not dates.is_monotonic_increasing:
        was = "newest first" if dates.is_monotonic_decreasing else "out of order"
        notes.append(f"put the samples in date order: they were {was}")
    return dates, not isinstance(dates, pd.DatetimeIndex) and not dates.is_monotonic_increasing
