"""Qualtrics' exports: up to three rows of headers, and details of each response among the answers."""

import re

import numpy as np

from squic._tables.columns.body import Body
from squic._tables.reading import Reading
from squic._tables.text.layout import find_body
from squic._tables.text.records import Records

_DETAILS = re.compile(
    r"(start|end|recorded) ?date|status|ipaddress|progress|duration \(in seconds\)|finished|responseid|"
    r"recipient(lastname|firstname|email)|external(data)?reference|location(latitude|longitude|accuracy)|"
    r"distributionchannel|userlanguage|q_(recaptcha|relevantid|ballotbox|totalduration|duplicate|straightlin).*|"
    r".*_(first click|last click|page submit|click count|text|do)|.*_do_.*"
)
_LEGACY_DETAILS = [f"v{k}" for k in range(1, 11)]


def recognises(cells: list[str]) -> bool:
    own = {"responseid", "duration (in seconds)", "recordeddate", "distributionchannel", "locationlatitude"}
    return len(own.intersection(cells)) + ("startdate" in cells) >= 2 or cells[:10] == _LEGACY_DETAILS


def read(records: Records, reading: Reading) -> Body | None:
    if len(records) < 3:
        return None
    names, questions = ([cell.strip().lower() for cell in records.cells(row)] for row in (0, 1))
    legacy = names[:10] == _LEGACY_DETAILS
    if legacy and questions[0] != "responseid":
        return None
    # The questions' texts come second, and in text their identifiers third. Users often delete either.
    worded = legacy or not {"start date", "response id", "duration (in seconds)"}.isdisjoint(questions)
    headers = max([1 + worded, *(row + 1 for row in (1, 2) if "ImportId" in records.whole(row))])
    body = find_body(records[np.r_[0, headers : len(records)]], reading, headed=True)
    body.index = [0] if legacy else body.called({"responseid"})
    width = body.values.shape[1]
    body.annotations = [
        k for k in range(width) if _DETAILS.fullmatch(body.given_name(k).lower()) or k < 10 * legacy
    ]
    reading.orient("columns", "Qualtrics")
    return body
