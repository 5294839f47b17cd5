"""Fixed-format MPS, whose names may hold spaces, respelled as free format for the one reader."""

from __future__ import annotations

import re

from formats.tokens import SPACE

# The six fields of a data line, then nothing, a comment or a card's number.
_FIELDS = re.compile(r" (..) (.{8})  (.{8})  (.{12})   (.{8})  (.{12})(?: *| +[$*].*| {11}.{1,8})")
_LINE_WIDTH = 61  # to the end of the sixth field
_COMMENT_COLUMNS = (14, 39)  # A $ at the start of the third or the fifth field begins a comment.


def as_free(data: bytes) -> bytes | None:
    """The same file line for line, with `SPACE` for the spaces in names. None if it doesn't keep to the columns."""
    lines = data.decode().split("\n")
    for at, line in enumerate(lines):
        if line.startswith(("QCMATRIX", "QSECTION")):
            lines[at] = f"{line[:8]} {_as_one_token(line[8:])}"
        elif line.startswith(" ") and line.strip():
            line = _without_comment(line)
            fields = _FIELDS.fullmatch(line.rstrip().ljust(_LINE_WIDTH))
            if fields:
                lines[at] = _free_line(*fields.groups())
            elif len(line.split()) > 1:  # A lone word, such as MAX, may stand anywhere.
                return None
    return "\n".join(lines).encode()


def _without_comment(line: str) -> str:
    for column in _COMMENT_COLUMNS:
        if line[column : column + 1] == "$":
            return line[:column]
    return line


def _free_line(kind: str, name: str, row: str, value: str, second_row: str, second_value: str) -> str:
    return f" {kind} {_as_one_token(name)} {_as_one_token(row)} {value} {_as_one_token(second_row)} {second_value}"


def _as_one_token(field: str) -> str:
    return field.strip().replace(" ", SPACE.decode())
