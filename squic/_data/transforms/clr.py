"""The centred log-ratio of Aitchison, for compositions."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from squic._base.context import Context
from squic._data.observations import Observations
from squic._data.rows import map_rows
from squic._data.survey import Survey
from squic._data.transforms.log import logarithms, needs_pseudocount, survey_amounts

_LARGEST_TOTAL_OF_SHARES = 101  # percentages, with their rounding


def apply(given: Observations, context: Context) -> Any:
    """Logarithms less their mean in each sample. Counts get 1 added to each, as in SpiecEasi."""
    survey = survey_amounts(given, context)
    pseudocount = 1.0 if needs_pseudocount(survey) else None
    if pseudocount and not survey.whole and survey.totals.max() <= _LARGEST_TOTAL_OF_SHARES:
        pseudocount = survey.lowest_positive  # the share of a single count; 1 would swamp all the shares
    logs = logarithms(given.values, pseudocount, context)
    centres = Survey.of(logs, context).totals / np.maximum(given.shape[0] - survey.gaps, 1)
    return map_rows(logs, partial(np.add, -centres), context)
