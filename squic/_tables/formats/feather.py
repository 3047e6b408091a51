"""Feather, which is Arrow's own file."""

import pyarrow as pa

from squic._tables.columns.body import Body
from squic._tables.formats.yfinance import choose_field
from squic._tables.reading import Reading, blaming
from squic._tables.source import Source
from squic._tables.typed import BYTES_PER_CELL, frame_body


def read(source: Source, reading: Reading) -> Body:
    reading.require(source.size)
    content = pa.py_buffer(source.seekable(reading).read())
    with blaming("Feather file"):
        table = _first_version(content) if source.start.startswith(b"FEA1") else _batches(content, reading)
        reading.require(content.size + BYTES_PER_CELL * table.num_rows * table.num_columns)
        table.validate(full=True)  # Arrow trusts a file's offsets
        frame = table.to_pandas()
    body = frame_body(frame, reading)
    choose_field(body, reading)
    return body


def _first_version(content: pa.Buffer) -> pa.Table:
    from pyarrow import feather

    return feather.read_table(pa.BufferReader(content))


def _batches(content: pa.Buffer, reading: Reading) -> pa.Table:
    """These may be packed: their rows are counted before any is unpacked, and their texts as they come."""
    from pyarrow import dataset

    reader = pa.ipc.open_file(content)
    needed = BYTES_PER_CELL * dataset.IpcFileFormat().make_fragment(content).count_rows() * len(reader.schema)
    batches = []
    for k in range(reader.num_record_batches):
        reading.require(content.size + needed)
        batches.append(reader.get_batch(k))
        needed += max(0, 2 * batches[-1].nbytes - 16 * batches[-1].num_rows * len(reader.schema))
    return pa.Table.from_batches(batches, reader.schema)
