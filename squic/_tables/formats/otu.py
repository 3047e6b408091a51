"""Counts of taxa: QIIME's and BIOM's tables, with a row for each, and mothur's, with a column for each."""

import re

from squic._tables.columns.body import Body
from squic._tables.reading import Reading
from squic._tables.text.layout import find_body
from squic._tables.text.records import Records

_CORNER = re.compile(r"#? ?(otu|asv)[ _.]?id|# ?(otu|asv|feature[ _]?id)")
_ANNOTATIONS = {"taxonomy", "taxon", "consensus lineage", "consensuslineage", "confidence", "sequence"}
_MOTHUR = ["label", "group", "numotus"]


def recognises(cells: list[str]) -> bool:
    return cells[:3] == _MOTHUR or (any(map(_CORNER.fullmatch, cells)) and len(cells) > 2)


def read(records: Records, reading: Reading) -> Body:
    body = find_body(records, reading, headed=True)
    if body.called(_MOTHUR)[:3] == [0, 1, 2]:
        body.index, body.annotations = [1], [0, 2]
        reading.orient("columns", "mothur")
    else:
        names = (body.given_name(k).lower() for k in range(body.values.shape[1]))
        body.index = [k for k, name in enumerate(names) if _CORNER.fullmatch(name)][:1]
        body.annotations = body.called(_ANNOTATIONS)
        reading.orient("rows", "an OTU table")
    return body
