"""Expand gzip, bzip2 and xz data, and refuse early what would pass the limit on size."""

from __future__ import annotations

import io
from collections.abc import Iterator
from importlib import import_module

from formats import limits
from formats.errors import InputError

_MAGIC = {b"\x1f\x8b": "gzip", b"\xfd7zXZ\x00": "lzma"} | {b"BZh%d" % level: "bz2" for level in range(1, 10)}
_CHUNK_BYTES = 1 << 22
_TRUSTED_BYTES = 1 << 26  # So much is expanded before the rate of expansion is judged.
_USUAL_RATE = 50  # bytes out for a byte in; few models expand more
_FILLER_RATE = 200  # Only text that repeats itself expands more, so its rate tells what the rest will give.
_STRETCH_BYTES = 1 << 27  # over which that rate is measured: several of bzip2's largest blocks
_PIECES = 4096
_SMALLEST_PIECE = 16


class _Source(io.BytesIO):
    """Gives the data in small pieces, so that its position tells how much a decompressor has used."""

    def __init__(self, packed: bytes) -> None:
        super().__init__(packed)
        self.piece = max(len(packed) // _PIECES, _SMALLEST_PIECE)

    def read(self, size: int | None = -1, /) -> bytes:
        return super().read(size if size is None else min(size, self.piece))


def compression_of(data: bytes) -> str | None:
    """The module that expands this data, if it is compressed."""
    return next((module for magic, module in _MAGIC.items() if data.startswith(magic)), None)


def expand(packed: bytes, name: str, tail: bytes) -> bytes:
    """The content, and `tail`. Data that may pass the limit is measured before more of it is kept."""
    source = _Source(packed)
    buffer = io.BytesIO()
    is_measured = False
    for chunk, size in _chunks(source, name):
        buffer.write(chunk)
        rate = size / source.tell()
        is_doubtful = rate > _USUAL_RATE or rate * len(packed) > limits.limit("bytes") / 2  # The rate may yet rise.
        if size > _TRUSTED_BYTES and is_doubtful and not is_measured:
            _measure(packed, name)
            is_measured = True
    buffer.write(tail)
    return buffer.getvalue()


def _measure(packed: bytes, name: str) -> None:
    """Refuse data that expands past the limit, keeping none of it. Filler is refused without waiting for its end."""
    source = _Source(packed)
    size_before = 0
    used_before = 0
    for _, size in _chunks(source, name):
        if size - size_before < _STRETCH_BYTES:
            continue
        used = source.tell()
        rate = (size - size_before) / (used - used_before + source.piece)  # The extra piece makes it err low.
        if rate > _FILLER_RATE:
            what = f"It expands {rate:,.0f}-fold. At that rate, the decompressed size in bytes"
            limits.enforce("bytes", size + rate * (len(packed) - used), what, name)
        size_before = size
        used_before = used


def _chunks(source: _Source, name: str) -> Iterator[tuple[bytes, int]]:
    """Each chunk of the content, with the size up to its end. That size is within the limit."""
    module = compression_of(source.getvalue())
    assert module is not None
    size = 0
    try:
        with import_module(module).open(source) as file:
            while chunk := file.read(_CHUNK_BYTES):
                size += len(chunk)
                limits.enforce("bytes", size, "The decompressed size in bytes", name)
                yield chunk, size
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Each decompressor has error types of its own.
        raise InputError(f"The {module} data is damaged ({error}). Copy or download the file again.", name) from None
