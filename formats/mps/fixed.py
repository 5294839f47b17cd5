"""Fixed-format MPS, whose names may hold spaces, respelled as free format for the one reader."""

from __future__ import annotations

import re

from formats.mps.layout import SPACE

_FIELDS = re.compile(r" (..) (.{8})  (.{8})  (.{12})   (.{8})  (.{12})(?: *| +[$*].*| {11}.{1,8})")


def as_free(data: bytes) -> bytes | None:
    """The same file line for line, or None if it doesn't keep to the fixed columns."""
    lines = data.decode().split("\n")
    for at, line in enumerate(lines):
        if line.startswith(("QCMATRIX", "QSECTION")):
            lines[at] = f"{line[:8]} {_joined(line[8:])}"
        elif line.startswith(" ") and line.strip():
            for column in (14, 39):
                if line[column : column + 1] == "$":
                    line = line[:column]
            fields = _FIELDS.fullmatch(line.rstrip().ljust(61))
            if fields is None:
                if len(line.split()) > 1:
                    return None
                continue
            kind, name, row, value, second_row, second_value = fields.groups()
            lines[at] = f" {kind} {_joined(name)} {_joined(row)} {value} {_joined(second_row)} {second_value}"
    return "\n".join(lines).encode()


def _joined(field: str) -> str:
    return field.strip().replace(" ", SPACE.decode())
