"""Join columns of names and numbers into lines of text, in bulk. Every writer is built on this."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import orjson

from formats.arrays import Array
from formats.tokens import gather

_CHUNK = 1 << 14
BLANK = np.nan  # A number that is written as nothing.


class Lookup(NamedTuple):
    """The column table[index], looked up a chunk at a time."""

    table: Array
    at: Array


def spell(numbers: Array) -> Array:
    """Each number as the shortest text that reads back as the same number."""
    if not len(numbers):
        return np.zeros(0, "S1")
    floats = numbers.dtype.kind == "f"
    text = orjson.dumps(numbers + 0.0 if floats else np.ascontiguousarray(numbers), option=orjson.OPT_SERIALIZE_NUMPY)
    end = np.append(np.flatnonzero(np.frombuffer(text, np.uint8) == ord(",")), len(text) - 1)
    start = np.append(1, end[:-1] + 1)
    length = np.where(np.isnan(numbers), 0, end - start) if floats else end - start
    return gather(text + bytes(40), start, length)


def lines(*fields: bytes | Array | Lookup) -> Iterator[bytes]:
    """One line for each element of the array fields; bytes stand in every line."""
    count = next(len(f.at if isinstance(f, Lookup) else f) for f in fields if not isinstance(f, bytes))
    for at in range(0, count, _CHUNK):
        columns = [_column(field, slice(at, at + _CHUNK)) for field in (*fields, b"\n")]
        table = np.empty(min(_CHUNK, count - at), [("", column.dtype) for column in columns])
        for name, column in zip(table.dtype.names or (), columns, strict=True):
            table[name] = column
        yield table.tobytes().translate(None, b"\0")


def spaced(*columns: Array) -> Iterator[bytes]:
    return lines(*[field for column in columns for field in (b" ", column)][1:])


def comments(marker: str, notes: list[str]) -> Iterator[bytes]:
    """Header comments, short enough for every reader."""
    import textwrap

    for note in notes:
        for line in textwrap.wrap(note, 76):
            yield f"{marker} {line}\n".encode("ascii", "replace")


def _column(field: bytes | Array | Lookup, part: slice) -> Array:
    if isinstance(field, bytes):
        return np.array(field)
    if isinstance(field, Lookup):
        return field.table.take(field.at[part])
    return field[part] if field.dtype.kind == "S" else spell(field[part])
