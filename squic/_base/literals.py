"""Names of any common type as JSON, so that a saved fit needs no pickle.

Text, numbers, booleans and None stand for themselves. Anything else is a list that starts with a tag.
"""

import datetime as dt
import decimal
import uuid
import zoneinfo
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from squic._base.errors import warn


def to_json(name: Any) -> Any:
    if isinstance(name, np.datetime64 | np.timedelta64):
        return ["numpy", name.dtype.name, int(name.astype(np.int64))]
    if isinstance(name, np.generic):
        name = name.item()
    if isinstance(name, float) and not np.isfinite(name):
        return ["float", str(name)]
    if name is None or isinstance(name, str | int | float):
        return name
    import pandas as pd

    if name is pd.NA or name is pd.NaT:
        return ["NA" if name is pd.NA else "NaT"]
    for tag, (kind, write, _) in _tags().items():
        if isinstance(name, kind):
            return [tag, *write(name)]
    warn(f"names of type {type(name).__name__} cannot be saved without pickle, and will come back as text")
    return str(name)


def from_json(item: Any) -> Any:
    if isinstance(item, dict):
        raise ValueError("a name cannot be a JSON object")
    if not isinstance(item, list):
        return item
    tag, *parts = item
    if tag == "numpy":
        return np.int64(parts[1]).astype(parts[0])
    if tag == "float":
        return float(parts[0])
    if tag in ("NA", "NaT"):
        import pandas as pd

        return getattr(pd, tag)
    return _tags()[tag][2](*parts)


def _moment(moment: dt.datetime) -> list[Any]:
    """The ISO text holds the offset from UTC. A named zone goes beside it."""
    return [moment.isoformat(), getattr(moment.tzinfo, "key", getattr(moment.tzinfo, "zone", None))]


def _in_zone(moment: Any, zone: str | None) -> Any:
    return moment if zone is None else moment.astimezone(zoneinfo.ZoneInfo(zone))


@cache
def _tags() -> dict[str, tuple[type, Callable[[Any], Any], Callable[..., Any]]]:
    """For each tag the type, its parts, and the way back. A subclass comes before its parent."""
    import pandas as pd

    return {
        "tuple": (tuple, lambda x: map(to_json, x), lambda *parts: tuple(map(from_json, parts))),
        "frozenset": (frozenset, lambda x: map(to_json, x), lambda *parts: frozenset(map(from_json, parts))),
        "bytes": (bytes, lambda x: [x.hex()], bytes.fromhex),
        "Timestamp": (pd.Timestamp, _moment, lambda text, zone: _in_zone(pd.Timestamp(text), zone)),
        "datetime": (
            dt.datetime,
            _moment,
            lambda text, zone: _in_zone(dt.datetime.fromisoformat(text), zone),
        ),
        "date": (dt.date, lambda x: [x.isoformat()], dt.date.fromisoformat),
        "time": (dt.time, lambda x: [x.isoformat()], dt.time.fromisoformat),
        "Timedelta": (
            pd.Timedelta,
            lambda x: [to_json(x.to_timedelta64())],
            lambda x: pd.Timedelta(from_json(x)),
        ),
        "timedelta": (dt.timedelta, lambda x: [x.days, x.seconds, x.microseconds], dt.timedelta),
        "Period": (
            pd.Period,
            lambda x: [x.ordinal, x.freqstr],
            lambda k, freq: pd.Period(ordinal=k, freq=freq),
        ),
        "Interval": (
            pd.Interval,
            lambda x: [to_json(x.left), to_json(x.right), x.closed],
            lambda left, right, closed: pd.Interval(from_json(left), from_json(right), closed),
        ),
        "Decimal": (decimal.Decimal, lambda x: [str(x)], decimal.Decimal),
        "UUID": (uuid.UUID, lambda x: [str(x)], uuid.UUID),
    }
