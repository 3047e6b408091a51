"""Telling labels from variables where both are numbers: row numbers, identifiers and dates."""

import re

import numpy as np

from squic._base.types import Floats

_ROW_NUMBERS = re.compile(r"Unnamed: \d+(\.\d+)?|\.\.\.\d+|index|level_0|__index_level_\d+__")
_IDENTIFIER = re.compile(
    r"(?i:#|id|idx|index|row|rownames|nr\.?|no\.|obs|name|label|sample|subject|patient|gene|probe|"
    r"(.*[ _.]|sample|subject|patient|gene|row)id|"
    r"(row|sample|subject|patient|case)[ _.]?(no\.?|nr|num|number))"
    r"|.*[a-z](ID|Id)"
)
_DATE = re.compile(r"(.*[ _.])?(date|datetime|timestamp|datum|fecha)", re.IGNORECASE)
_TIME = re.compile(r"time([ _.(\[].*)?|t|year|month|week|day|quarter|period|epoch", re.IGNORECASE)
_VARIABLE = re.compile(
    r"(gene|probe(set)?|protein|transcript|feature|variable)s?[ _.]?(id|name|symbol)?|ID_REF", re.I
)
_WRITTEN_DATE = re.compile(
    r"(\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d{4}-?(\d\d|Q\d)|\d{8}|\d\d?[ -][A-Za-z]{3,9}[ -]\d{2,4}|"
    r"[A-Za-z]{3,9} \d\d?,? \d{4})([ T]\d.*)?"
)
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[AP]M)?", re.IGNORECASE)
_QUANTITY = re.compile(r"[<>~≤≥]? ?[-−]?(\d[\d.,]*[^\d_]{0,8}|\d+[.,]\d.*)")
_FEWEST_FOR_A_PATTERN = 8

ROW_NUMBERS = "row numbers"
STEADY_COUNT = "a steady count"


def has_label_name(name: str) -> bool:
    return names_a_key(name) or _TIME.fullmatch(name) is not None


def names_a_time(name: str) -> bool:
    return bool(_DATE.fullmatch(name) or _TIME.fullmatch(name))


def names_a_key(name: str) -> bool:
    """Whether the name rules out a measurement. "time" does not."""
    return bool(_IDENTIFIER.fullmatch(name) or _DATE.fullmatch(name))


def names_variables(name: str) -> bool:
    """Whether labels under this name are usually those of variables, as in a table of gene expression."""
    return _VARIABLE.fullmatch(name) is not None


def looks_like_date(text: str) -> bool:
    return _WRITTEN_DATE.fullmatch(text) is not None


def looks_like_clock(text: str) -> bool:
    return _CLOCK.fullmatch(text) is not None


def looks_like_quantity(text: str) -> bool:
    return _QUANTITY.fullmatch(text) is not None and not looks_like_date(text)


def may_be_labels(name: str) -> bool:
    """Whether a column deserves a look by its name alone, wherever it stands."""
    return has_label_name(name) or _ROW_NUMBERS.fullmatch(name) is not None


def labels_by_name(name: str, values: Floats) -> str | None:
    """What kind of labels a column holds, if its name says so and its numbers agree."""
    if _ROW_NUMBERS.fullmatch(name) and _whole(values):
        return ROW_NUMBERS
    # A "flowering date" of 120 is a measurement; serial dates and timestamps are far larger.
    if (match := _DATE.fullmatch(name)) and (not match[1] or (values > 10_000).all()):
        return "dates"
    if _IDENTIFIER.fullmatch(name) and _whole(values):
        return "identifiers"
    if _TIME.fullmatch(name) and len(values) > 2:
        steps = np.diff(values)
        if ((steps >= 0).all() or (steps <= 0).all()) and steps.any():
            return "times"
    return None


def are_compact_dates(values: Floats) -> bool:
    """Whether every value reads as 202401, 20240131, 202401311200 or 20240131120000."""
    if len(values) < 3 or not (values >= 180001).all() or not _whole(values):
        return False
    for extra_digits in (0, 2, 6, 8):
        if not 180001 <= values[0] // 10**extra_digits < 220000:
            continue
        year, month = np.divmod(values // 10**extra_digits, 100)
        day = values // 10 ** (extra_digits - 2) % 100 if extra_digits else 1
        if ((year >= 1800) & (year < 2200) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)).all():
            return bool(np.ptp(values))
    return False


def counts_steadily(values: Floats) -> bool:
    """Whether numbers move one way, mostly by the same step, as counters and serial dates do."""
    if not moves_one_way(values):
        return False
    steps = np.diff(values)
    return bool(
        np.isclose(steps, np.median(steps[:: len(steps) // 20_000 + 1]), rtol=1e-3, atol=0).mean() >= 0.7
    )


def moves_one_way(values: Floats) -> bool:
    before, after = values[:-1], values[1:]
    return len(values) >= _FEWEST_FOR_A_PATTERN and bool((after > before).all() or (after < before).all())


def _whole(values: Floats) -> bool:
    return bool((values == np.round(values)).all())
