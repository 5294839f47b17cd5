"""Spell out the characters that would drive a terminal, since users' names and paths may hold them."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterable, Iterator

# The C0 and C1 controls, Unicode's line breaks, and the marks that reorder the text after them.
_CONTROL = r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]"
_IN_A_LINE = re.compile(_CONTROL)
_IN_A_TEXT = re.compile(rf"(?!\t|\r?\n){_CONTROL}")


def _escape(control: re.Match[str]) -> str:
    return f"\\u{ord(control[0]):04x}"  # as JSON does, so that a report still says the same


def printable(line: str) -> str:
    """One line, with every control character escaped."""
    return _IN_A_LINE.sub(_escape, line)


def printable_text(text: str) -> str:
    """The same for several lines, whose tabs and line ends stay."""
    return _IN_A_TEXT.sub(_escape, text)


def printable_chunks(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """The same for a file's content. Bytes that aren't UTF-8 stay as they are."""
    for text in codecs.iterdecode(chunks, "utf-8", "surrogateescape"):
        yield printable_text(text).encode(errors="surrogateescape")
