"""Dates from the labels of a price file, without guessing which is the day and which the month."""

import pandas as pd

from squic._base.messages import Message
from squic._base.names import quoted
from squic._tables.reading import TableError

# A time of day stands after the date, with or without colons.
_DATE_AND_TIME = r"^(?P<date>.*?)(?:[ T,]+(?P<time>\d\d?:\d\d.*|\d{6}))?$"
_YEAR_FIRST = "%y %m %d"
_FORMATS = [
    *(f"{start} {year}" for year in ("%Y", "%y") for start in ("%d %m", "%m %d", "%d %b", "%b %d", "%b")),
    *("%d %B %Y", "%B %d %Y", "%B %Y", "%m %Y", "%Y %m %d", "%Y %b %d", "%Y %m", "%Y %b", "%YM%m", "%d%b%Y"),
    _YEAR_FIRST,
]
_COMPACT = {6: "%Y%m", 8: "%Y%m%d", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_SOME_DAY = "2000-01-01"
_REMEDIES = (
    "give their form with {date_format}, such as %d/%m/%Y",
    "name their column with {labels}",
    "keep the file's order with {labels:None}",
)


def parse_dates(labels: pd.Index, date_format: str | None) -> pd.Index:
    """Dates, or numbers such as Unix times if those are all that the labels hold. Offsets turn into UTC."""
    if isinstance(labels, pd.DatetimeIndex):
        return labels
    texts = pd.Series(labels.astype(str)).str.strip()
    if labels.dtype.kind == "f":
        texts = texts.str.removesuffix(".0")
    if date_format is not None:
        dates = _with_given_format(texts, date_format)
    elif texts.str.fullmatch(r"-?\d+(\.\d+)?").all():
        dates = _from_numbers(texts)
    else:
        dates = _from_words(texts)
    return pd.Index(dates, name=labels.name)


def _not_dates(cause: str) -> TableError:
    return TableError(Message("{0}", cause, remedies=_REMEDIES))


def _parse(texts: pd.Series, date_format: str) -> pd.Series:
    """NaT where a text does not fit."""
    dates = pd.to_datetime(texts, format=date_format, errors="coerce", utc=True).dt.tz_localize(None)
    if "%y" in date_format:  # strptime reads 62 as 2062, but prices are from the past
        dates = dates.mask(dates.dt.year > pd.Timestamp.now().year + 1, dates - pd.DateOffset(years=100))
    return dates


def _in_order(dates: pd.Series) -> bool:
    return dates.is_monotonic_increasing or dates.is_monotonic_decreasing


def _with_given_format(texts: pd.Series, date_format: str) -> pd.Series:
    if "%" not in date_format:
        raise TableError(
            Message("{date_format} takes strptime's codes, such as %d/%m/%Y, not {0}", quoted(date_format))
        )
    dates = _parse(texts, date_format)
    if dates.isna().any():
        raise TableError(
            Message("{0} does not fit {date_format:{1}}", quoted(texts[dates.isna()].iloc[0]), date_format)
        )
    return dates


def _from_numbers(texts: pd.Series) -> pd.Series:
    widths = texts.str.len().unique()
    if len(widths) == 1 and widths[0] in _COMPACT:
        dates = _parse(texts, _COMPACT[widths[0]])
        if dates.dt.year.between(1700, 2200).all():
            return dates
    numbers = pd.to_numeric(texts)
    if not _in_order(numbers):
        raise _not_dates(f"labels such as {quoted(texts.iloc[0])} are neither dates nor in order")
    return numbers


def _from_words(texts: pd.Series) -> pd.Series:
    texts = texts.str.replace(r"^(\d{4})[ -]?Q([1-4])$", lambda q: f"{q[1]}-{3 * int(q[2]):02}", regex=True)
    if (standard := _parse(texts, "ISO8601")).notna().all():
        return standard
    parts = texts.str.extract(_DATE_AND_TIME)
    codes, days = pd.factorize(parts["date"])
    return _parse_days(pd.Series(days)).take(codes).reset_index(drop=True) + _parse_times(parts["time"])


def _parse_days(days: pd.Series) -> pd.Series:
    words = days.str.replace(r"^(Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]*", "", regex=True)
    words = words.str.replace(r"[-/., ]+", " ", regex=True).str.strip()
    tried = {form: _parse(words, form) for form in _FORMATS}
    readings = {form: dates for form, dates in tried.items() if dates.notna().all()}
    if not readings:
        closest = max(tried.values(), key=lambda dates: dates.count())
        like = f" like {quoted(days[closest.notna()].iloc[0])}" if closest.count() else ""
        raise _not_dates(f"{quoted(days[closest.isna()].iloc[0])} is not a date{like}")
    _place_short_year(readings)
    (first_form, first), *others = readings.items()
    for form, dates in others:
        if not dates.equals(first):
            example = days[dates != first].iloc[0]
            separator = next((character for character in example if not character.isalnum()), " ")
            doubt = "year and day" if form == _YEAR_FIRST else "day and month"
            choices = " or ".join(choice.replace(" ", separator) for choice in (first_form, form))
            raise TableError(
                Message(
                    "{0} cannot be told apart in dates such as {1}: give {date_format} {2}, "
                    "followed by the time's form if there is one",
                    doubt,
                    quoted(example),
                    choices,
                )
            )
    return first


def _place_short_year(readings: dict[str, pd.Series]) -> None:
    """A year of two digits stands at the end that leaves the rows in order, if only one end does."""
    if _YEAR_FIRST in readings:
        ordered = [form for form, dates in readings.items() if _in_order(dates)]
        if ordered and _YEAR_FIRST not in ordered:
            del readings[_YEAR_FIRST]
        elif ordered == [_YEAR_FIRST]:
            for form in set(readings) - {_YEAR_FIRST}:
                del readings[form]


def _parse_times(times: pd.Series) -> pd.Series:
    moments = _parse(_SOME_DAY + " " + times.fillna("00:00").astype(str), "mixed")
    if moments.isna().any():
        raise _not_dates(f"{quoted(times[moments.isna()].iloc[0])} is not a time of day")
    return moments - pd.Timestamp(_SOME_DAY)
