"""Parquet."""

import pyarrow as pa

from squic._tables.columns.body import Body
from squic._tables.formats.yfinance import choose_field
from squic._tables.reading import Reading, blaming
from squic._tables.source import Source
from squic._tables.typed import BYTES_PER_CELL, frame_body


def read(source: Source, reading: Reading) -> Body:
    import pyarrow.parquet as pq

    file = source.seekable(reading)
    with blaming("Parquet file"):
        parquet = pq.ParquetFile(file)
        meta = parquet.metadata
        unpacked = sum(meta.row_group(k).total_byte_size for k in range(meta.num_row_groups))
        reading.require(max(2 * unpacked, BYTES_PER_CELL * meta.num_rows * meta.num_columns))
        # As dictionaries, texts that repeat take no more room than they do in the file.
        texts = [
            field.name for field in parquet.schema_arrow if field.type in (pa.string(), pa.large_string())
        ]
        frame = pq.ParquetFile(file, metadata=meta, read_dictionary=texts).read().to_pandas()
    body = frame_body(frame, reading)
    choose_field(body, reading)
    return body
