"""Turn a text file, however it was saved, into UTF-8 with plain line ends."""

from __future__ import annotations

import codecs

from formats.errors import InputError
from formats.files import PathLike, display_name, read_bytes

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTAINERS = {
    b"PK\x03\x04": "a zip archive or a spreadsheet. Unpack it, or save it as CSV",
    b"\x28\xb5\x2f\xfd": "compressed with zstd. Pipe it through `zstd -dc`",
    b"\x89HDF": "an HDF5 file. Name it in the sidecar, under `entries` or `directions`",
}
# Windows-1252 over Latin-1. Its five gaps become distinct letters, as YAML allows no control character in a comment.
_WINDOWS_1252 = {byte: bytes([byte]).decode("cp1252", "ignore") or chr(0x100 + byte) for byte in range(0x80, 0xA0)}
_PROBED_BYTES = 200  # So many show UTF-16 without a byte order mark, by its NUL bytes.
_DOS_END = b"\x1a"  # the end-of-file mark
_END_BYTES = 4  # It is among the last so many, as line ends may follow it.
LONGEST_TOKEN = 1024
_PADDING = b"\n" * (LONGEST_TOKEN + 16)  # Tokens are fetched in whole multiples of 8 bytes.


def read_text(path: PathLike) -> bytes:
    return normalise(read_bytes(path), display_name(path))


def read_padded(path: PathLike) -> bytes:
    """`padded(read_text(path))`, without a copy of a text that is plain already."""
    data = read_bytes(path, _PADDING)
    size = len(data) - len(_PADDING)
    has_marks = data.startswith(tuple(_CONTAINERS)) or _DOS_END in data[max(size - _END_BYTES, 0) : size]
    if not has_marks and data.isascii() and b"\r" not in data and b"\0" not in data:
        return data
    data = data[:size]
    return padded(normalise(data, display_name(path)))


def normalise(data: bytes, name: str) -> bytes:
    """The text in UTF-8, with line feeds and plain spaces. Refuses what is no text; `name` is for the message."""
    for magic, advice in _CONTAINERS.items():
        if data.startswith(magic):
            raise InputError(f"This is not text but {advice}.", name)
    if b"\0" in data[:_PROBED_BYTES] or not data.isascii():
        data = _decode(data, name).replace("\ufeff", "").replace("\xa0", " ").encode()
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if _DOS_END in data[-_END_BYTES:]:
        data = data.rstrip(_DOS_END + b"\n")
    at = data.find(b"\0")
    if at >= 0:
        raise InputError("This is not a text file, or it is damaged: it holds a NUL byte.", name, line_at(data, at))
    return data


def padded(data: bytes) -> bytes:
    """The text with blank lines after it, so that a slice of any token's length stays inside."""
    return data if data.endswith(_PADDING) else data + _PADDING


def line_at(data: bytes, offset: int) -> int:
    """The number, from 1, of the line that holds this offset."""
    return data.count(b"\n", 0, offset) + 1


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, if a byte order mark or the share of NUL bytes says so."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:_PROBED_BYTES]
    if head.count(0) <= len(head) // 3:
        return None
    return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"


def _decode(data: bytes, name: str) -> str:
    encoding = _wide_encoding(data)
    if encoding:
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            raise InputError(f"It starts as {encoding} text but is damaged. Save it again as UTF-8.", name) from None
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode()
    except UnicodeDecodeError:
        # Line by line, so that a Latin-1 comment doesn't garble the UTF-8 names around it.
        return "".join(map(_decode_line, data.splitlines(keepends=True)))


def _decode_line(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("latin-1").translate(_WINDOWS_1252)
