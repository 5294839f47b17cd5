"""Cut a CBF file into its items: a keyword, a header and body lines."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from formats.arrays import Array
from formats.errors import InputError, suggestion
from formats.tokens import Lines, Tokens

# How many numbers the header holds, and the fields of a body line.
_SHAPES = {
    "VER": (0, "version"),
    "POWCONES": (2, "number"),
    "POW*CONES": (2, "number"),
    "OBJSENSE": (0, "MIN|MAX"),
    "PSDVAR": (1, "order"),
    "VAR": (2, "cone size"),
    "INT": (1, "variable"),
    "PSDCON": (1, "order"),
    "CON": (2, "cone size"),
    "OBJFCOORD": (1, "psdvar row col value"),
    "OBJACOORD": (1, "variable value"),
    "OBJBCOORD": (0, "value"),
    "FCOORD": (1, "row psdvar row col value"),
    "ACOORD": (1, "row variable value"),
    "BCOORD": (1, "row value"),
    "HCOORD": (1, "psdcon variable row col value"),
    "DCOORD": (1, "psdcon row col value"),
}
_RANK_ONE = "{} demands rank one, which is not convex and which rcli can't carry over. Remove it to relax the model."
_REFUSED = {
    "CHANGE": "{} starts a sequence of instances, and rcli takes one. Save the instance that you want on its own.",
    "PSDVARRANK1": _RANK_ONE,
    "PSDCONRANK1": _RANK_ONE,
}


class Item(NamedTuple):
    keyword: int | None = None  # its token
    header: Array = np.zeros(2, int)
    at: Array = np.zeros(0, int)  # the first token of each body line


def read_items(tokens: Tokens) -> dict[str, Item]:
    """Every item by keyword; those that the file lacks are empty."""
    lines = tokens.cut(tokens.lines(), np.flatnonzero(tokens.starts_with(b"#")))
    items: dict[str, Item] = {}
    position = 0
    while position < len(lines):
        at = int(lines.first[position])
        keyword = tokens.word(at).upper().decode(errors="replace")
        _check_keyword(tokens, at, keyword, items)
        numbers, fields = _SHAPES[keyword]
        _take(tokens, lines, position, 1, keyword, at)
        header = np.zeros(2, int)
        count = 1
        if numbers:
            first = _take(tokens, lines, position + 1, 1, "count" if numbers == 1 else "count count", at)
            header = tokens.integers(first + np.arange(numbers))
            tokens.reject(header < 0, first + np.arange(numbers), "A count can't be {}.")
            count = int(header.sum() if keyword.startswith("POW") else header[-1])
        position += 2 if numbers else 1
        items[keyword] = Item(at, header, _take(tokens, lines, position, count, fields, at))
        position += count
    for keyword in ("VER", "OBJSENSE"):
        if keyword not in items:
            raise InputError(f"{keyword} is missing, and CBF requires it.", tokens.path, 1)
    return dict.fromkeys(_SHAPES, Item()) | items


def _check_keyword(tokens: Tokens, at: int, keyword: str, items: dict[str, Item]) -> None:
    if keyword in _REFUSED:
        raise tokens.error(at, _REFUSED[keyword])
    if keyword in items:
        raise tokens.error(at, "{} occurs twice. Merge the two.")
    if keyword not in _SHAPES:
        miscount = f" {list(items)[-1]} may have more lines than its count says." if items else ""
        raise tokens.error(at, f"Expected a keyword, not {{}}.{suggestion(keyword, _SHAPES) or miscount}")


def _take(tokens: Tokens, lines: Lines, position: int, count: int, fields: str, keyword: int) -> Array:
    part = lines[position : position + count]
    name = tokens.word(keyword).decode()
    message = f"Expected `{fields}` on the line of {{}}. Check this line and the count of {name}."
    tokens.reject(part.count != len(fields.split()), part.first, message)
    if len(part) < count:
        raise tokens.error(
            keyword, f"The file ends inside {{}}, {count - len(part):,} lines early. It may be cut short."
        )
    return part.first
