"""Join columns of names and numbers into lines of text, in bulk. Every writer is built on this."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import orjson

from formats.arrays import Array, Indices, Texts
from formats.words import gather

_CHUNK = 1 << 14  # lines per step: work stays in the processor's cache
_PADDING = bytes(40)  # `gather` reads past the last number, by up to the length of the longest.
_COMMENT_WIDTH = 76  # Readers of fixed MPS take lines of 80 characters.
BLANK = np.nan  # A number that is written as nothing.


class Lookup(NamedTuple):
    """The column table[at], looked up a chunk at a time."""

    table: Texts
    at: Indices


Field = bytes | Array | Lookup  # the same text on every line, a column of names or numbers, or a column to look up


def spell(numbers: Array) -> Texts:
    """Each number as the shortest text that reads back as the same number. `BLANK` gives no text."""
    if not len(numbers):
        return np.zeros(0, "S1")
    are_floats = numbers.dtype.kind == "f"
    numbers = numbers + 0.0 if are_floats else np.ascontiguousarray(numbers)  # Adding 0 turns −0 into 0.
    text = orjson.dumps(numbers, option=orjson.OPT_SERIALIZE_NUMPY)  # as in [1.5,2.0]
    commas = np.flatnonzero(np.frombuffer(text, np.uint8) == ord(","))
    start = np.append(1, commas + 1)
    length = np.append(commas, len(text) - 1) - start
    if are_floats:
        length[np.isnan(numbers)] = 0
    return gather(text + _PADDING, start, length)


def lines(*fields: Field) -> Iterator[bytes]:
    """One line for each element of the array fields; bytes stand in every line."""
    varying = next(field for field in fields if not isinstance(field, bytes))
    count = len(varying.at if isinstance(varying, Lookup) else varying)
    for at in range(0, count, _CHUNK):
        columns = [_column(field, slice(at, at + _CHUNK)) for field in (*fields, b"\n")]
        # A record array lays the fields side by side, padded with NUL bytes that are then deleted.
        records = np.empty(min(_CHUNK, count - at), [("", column.dtype) for column in columns])
        for name, column in zip(records.dtype.names or (), columns, strict=True):
            records[name] = column
        yield records.tobytes().translate(None, b"\0")


def spaced(*columns: Array) -> Iterator[bytes]:
    """Lines with a space between the columns."""
    fields: list[Field] = [columns[0]]
    for column in columns[1:]:
        fields += [b" ", column]
    return lines(*fields)


def comments(marker: str, notes: list[str]) -> Iterator[bytes]:
    """Header comments, short enough for every reader."""
    import textwrap

    for note in notes:
        for line in textwrap.wrap(note, _COMMENT_WIDTH):
            yield f"{marker} {line}\n".encode("ascii", "replace")


def _column(field: Field, part: slice) -> Texts:
    if isinstance(field, bytes):
        return np.array(field)
    if isinstance(field, Lookup):
        return field.table.take(field.at[part])
    return field[part] if field.dtype.kind == "S" else spell(field[part])
