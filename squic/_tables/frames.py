"""Tables whose columns have types: Parquet files, and NumPy's records and lists of columns."""

import decimal as decimals
import numbers
from collections.abc import Hashable
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa

from squic._base.names import tidy
from squic._tables.body import Body
from squic._tables.decimal_mark import find_decimal
from squic._tables.reading import Reading, TableError
from squic._tables.records import Records
from squic._tables.spelling import GAP, NUMBER, TEXT, as_cells, parse, settle_truths

_BYTES_PER_CELL = 32  # in Arrow, in pandas and in the result


def read_parquet(file: IO[bytes], reading: Reading) -> Body:
    import pyarrow.parquet as pq

    try:
        parquet = pq.ParquetFile(file)
        meta = parquet.metadata
        unpacked = sum(meta.row_group(k).total_byte_size for k in range(meta.num_row_groups))
        reading.require(max(2 * unpacked, _BYTES_PER_CELL * meta.num_rows * meta.num_columns))
        # As dictionaries, texts that repeat take no more room than they do in the file.
        texts = [
            field.name for field in parquet.schema_arrow if field.type in (pa.string(), pa.large_string())
        ]
        frame = pq.ParquetFile(file, metadata=meta, read_dictionary=texts).read().to_pandas()
    except MemoryError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError) as error:
        raise TableError(f"the Parquet file is truncated or damaged: {error}") from None
    titles = []
    if not isinstance(frame.index, pd.RangeIndex) or frame.index.name is not None:
        titles = ["" if name is None else name for name in frame.index.names]
        index = frame.index.to_frame(index=False, name=range(len(titles))).set_axis(titles, axis=1)
        frame = pd.concat([index, frame.reset_index(drop=True)], axis=1)
    body = frame_body(frame, reading)
    body.index = range(len(titles))
    return body


def frame_body(frame: pd.DataFrame, reading: Reading) -> Body:
    if frame.empty:
        raise TableError("the table has no rows" if frame.shape[1] else "the table has no columns")
    numeric = np.array([dtype.kind in "biuf" for dtype in frame.dtypes])
    values = np.full(frame.shape, np.nan, order="F")
    values[:, numeric] = frame.iloc[:, numeric].to_numpy(dtype=float, na_value=np.nan)
    kinds = np.where(np.isnan(values), np.uint8(GAP), np.uint8(NUMBER))
    coded = {k: _factorize(frame.iloc[:, k]) for k in np.flatnonzero(~numeric).tolist()}
    texts = [level for _, levels in coded.values() for level in levels if isinstance(level, str)]
    decimal = "." if not texts else find_decimal(Records(texts, [], "row", "\t"), reading)
    for k, (codes, levels) in coded.items():
        level_values, level_kinds = _parse_levels(levels, decimal, reading)
        values[:, k], kinds[:, k] = level_values[codes], level_kinds[codes]
    settle_truths(values, kinds)
    kinds[np.isinf(values)] = TEXT
    return Body(
        names=[_name(name) for name in frame.columns],
        values=values,
        kinds=kinds,
        lines=np.arange(1, len(frame) + 1),
        unit="row",
        cell=lambda row, column: str(frame.iat[row, column]),
        column=lambda column: _labels(frame.iloc[:, column]),
        decimal=decimal,
    )


def _factorize(column: pd.Series) -> tuple[np.ndarray, list[Any]]:
    """The distinct cells of a column, and which one each row has: -1 for none."""
    if column.dtype.kind in "mM":
        return -column.isna().to_numpy(dtype=int), [Ellipsis]  # all alike: neither number nor text
    try:
        codes, levels = pd.factorize(column)
    except TypeError:  # lists and structures
        codes, levels = pd.factorize(column.map(str))
    cells = (cell.decode(errors="replace") if isinstance(cell, bytes) else cell for cell in levels.tolist())
    return codes, [cell.replace("\t", " ") if isinstance(cell, str) else cell for cell in cells]


def _parse_levels(levels: list[Any], decimal: str, reading: Reading) -> tuple[np.ndarray, np.ndarray]:
    """Values and kinds, with a last entry for none. Only text is parsed: a typed number is what it is."""
    texts = [level if isinstance(level, str) else "?" for level in levels]
    values, kinds = parse(as_cells([*texts, ""]), decimal, reading.missing_values)
    for k, level in enumerate(levels):
        if isinstance(level, numbers.Real | decimals.Decimal):
            values[k], kinds[k] = float(level), NUMBER
        elif not isinstance(level, str):
            kinds[k] = TEXT
    return values, kinds


def _labels(column: pd.Series) -> Any:
    if column.dtype.kind in "iufmM":
        return pd.Index(column)
    return ["" if missing else _name(label) for label, missing in zip(column, column.isna(), strict=True)]


def _name(name: Any) -> Hashable:
    if isinstance(name, bytes):
        name = name.decode(errors="replace")
    return tidy(name) if isinstance(name, str) else name if isinstance(name, Hashable) else str(name)
