"""Qualtrics' exports: up to three rows of headers, and details of each response among the answers."""

import re

import numpy as np

from squic._tables.columns.body import Body
from squic._tables.reading import Reading
from squic._tables.text.layout import find_body
from squic._tables.text.records import Records

_OWN = {"responseid", "durationinseconds", "recordeddate", "distributionchannel", "locationlatitude"}
_DETAILS = re.compile(
    r"(start|end|recorded)date|status|responsetype|ipaddress|progress|finished|locationlongitude|userlanguage|"
    r"recipient(lastname|firstname|email)|external(data)?reference|locationaccuracy|"
    r"q(recaptcha|relevantid|ballotbox|totalduration|duplicate|straightlin).*|"
    r".+(firstclick|lastclick|pagesubmit|clickcount)|" + "|".join(_OWN)
)
_BESIDE_AN_ANSWER = re.compile(r".+_(TEXT|DO|DO_.*)")  # what was typed in, and the order of display
_LEGACY_DETAILS = [f"v{k}" for k in range(1, 11)]


def recognises(cells: list[str]) -> bool:
    return _names_details(cells) or cells[:10] == _LEGACY_DETAILS


def read(records: Records, reading: Reading) -> Body | None:
    if len(records) < 3:
        return None
    legacy, second = not _names_details(records.cells(0)), list(map(_bare, records.cells(1)))
    if legacy and second[0] != "responseid":
        return None
    # The questions' texts come second, and in text their identifiers third. Users often delete either.
    worded = legacy or _names_details(second)
    headers = max([1 + worded, *(row + 1 for row in (1, 2) if "ImportId" in records.whole(row))])
    body = find_body(records[np.r_[0, headers : len(records)]], reading, headed=True)
    names = [body.given_name(k) for k in range(body.values.shape[1])]
    body.index = [0] if legacy else [k for k, name in enumerate(names) if _bare(name) == "responseid"][:1]
    body.annotations = [
        k
        for k, name in enumerate(names)
        if _DETAILS.fullmatch(_bare(name)) or _BESIDE_AN_ANSWER.fullmatch(name) or (legacy and k < 10)
    ]
    reading.orient("columns", "Qualtrics")
    return body


def _names_details(cells: list[str]) -> bool:
    return len({*_OWN, "startdate"}.intersection(map(_bare, cells))) >= 2


def _bare(name: str) -> str:
    """The same for "StartDate", "Start Date" and "start_date"."""
    return "".join(filter(str.isalnum, name.lower()))
