"""The Broad Institute's GCT, versions 1.2 and 1.3: a line of sizes, then a row for each gene."""

import numpy as np

from squic._base.names import tidy
from squic._tables.columns.body import Body
from squic._tables.reading import Reading, TableError
from squic._tables.text.layout import find_body
from squic._tables.text.records import Records


def recognises(cells: list[str]) -> bool:
    return cells[0] in ("#1.2", "#1.3", "#1,2", "#1,3") and not any(cells[1:])


def read(records: Records, reading: Reading) -> Body | None:
    stated = " ".join(records.cells(1)).split() if len(records) > 2 else []
    if len(stated) not in (2, 4) or not all(map(str.isdecimal, stated)):
        return None
    # Version 1.2 has one annotation for each gene, its description, and none for the samples.
    genes, samples, of_genes, of_samples = [*map(int, stated), 1, 0][:4]
    first_gene = min(3 + of_samples, len(records))
    body = find_body(records[np.r_[2, first_gene : len(records)]], reading, headed=True)
    height, width = body.values.shape
    if width <= 1 + of_genes or min(body.called({"name", "id"}), default=0) > of_genes:
        raise TableError(
            f"a GCT file has its names and {of_genes} annotations first, but {records.place(2)} has not"
        )
    if (height, width - 1 - of_genes) != (genes, samples):
        reading.doubts.append(
            f"{records.place(1)} promises {genes:,} rows and {samples:,} samples, but the table has "
            f"{height:,} and {width - 1 - of_genes:,}: it may be truncated or edited"
        )
    details = ([*map(tidy, records.cells(row)), *[""] * width] for row in range(3, first_gene))
    body.details = {cells[0]: cells for cells in details}
    body.index, body.annotations = [0], range(1, 1 + of_genes)
    reading.orient("rows", "a GCT file")
    return body
