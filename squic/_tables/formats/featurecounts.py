"""The counts of featureCounts: a row for each gene, with its place in the genome before the samples."""

from squic._tables.columns.body import Body
from squic._tables.reading import Reading
from squic._tables.text.layout import find_body
from squic._tables.text.records import Records

_ANNOTATIONS = {"chr", "start", "end", "strand", "length"}


def recognises(cells: list[str]) -> bool:
    return len(_ANNOTATIONS.intersection(cells)) >= (1 if "geneid" in cells else len(_ANNOTATIONS))


def read(records: Records, reading: Reading) -> Body:
    body = find_body(records, reading, headed=True)
    body.index, body.annotations = body.called({"geneid"}), body.called(_ANNOTATIONS)
    reading.orient("rows", "featureCounts")
    return body
