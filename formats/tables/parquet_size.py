"""Refuse a Parquet file that would expand past the limit, before it takes that memory."""

from __future__ import annotations

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from formats import limits

_CELL_BYTES = 8
_BATCH_ROWS = 4096
_DELTA_ENCODINGS = {"DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"}  # pyarrow can't read these as a dictionary.


def refuse_oversized(content: bytes, path: str) -> None:
    """The metadata gives the size of numbers. A text may be stored once for many rows, so texts are measured."""
    layout = pq.ParquetFile(pa.BufferReader(content)).metadata
    row_groups = [layout.row_group(k) for k in range(layout.num_row_groups)]
    _enforce(sum(group.total_byte_size for group in row_groups), path)
    columns = [layout.schema.column(at) for at in range(layout.num_columns)]
    size = 0
    for at, column in enumerate(columns):
        cells = max(layout.num_rows, sum(group.column(at).num_values for group in row_groups))  # Lists have more.
        size += cells * max(_CELL_BYTES, column.length or 0)
    _enforce(size, path)

    for at, column in enumerate(columns):
        if column.physical_type != "BYTE_ARRAY":
            continue
        for k, group in enumerate(row_groups):
            chunk = group.column(at)
            is_delta = not _DELTA_ENCODINGS.isdisjoint(chunk.encodings)
            # No text is longer than the chunk that stores it.
            rows = limits.limit("bytes") // max(chunk.total_uncompressed_size, 1) if is_delta else _BATCH_ROWS
            file = pq.ParquetFile(pa.BufferReader(content), metadata=layout, read_dictionary=[] if is_delta else [at])
            for batch in file.iter_batches(min(max(rows, 1), _BATCH_ROWS), [k], [column.path], use_threads=False):
                size += sum(map(_text_bytes, batch.columns))
                _enforce(size, path)


def _text_bytes(array: pa.Array) -> int:
    """Once each row has its own copy."""
    kind = array.type
    if isinstance(kind, pa.BaseExtensionType):
        return _text_bytes(array.storage)
    if pa.types.is_struct(kind):
        return sum(map(_text_bytes, array.flatten()))
    if pa.types.is_nested(kind):
        return _text_bytes(array.values)
    if pa.types.is_dictionary(kind):
        lengths = pc.binary_length(array.dictionary.cast(pa.large_binary()))
        return int(pc.sum(lengths.take(array.indices)).as_py() or 0)
    return int(array.nbytes)


def _enforce(size: int, path: str) -> None:
    limits.enforce("bytes", size, "The decompressed size in bytes", path)
