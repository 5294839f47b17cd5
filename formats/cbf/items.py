"""Cut a CBF file into its items: a keyword, a header and body lines."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from formats.arrays import Indices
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
    header: Indices = np.zeros(2, int)  # its counts
    at: Indices = np.zeros(0, int)  # the first token of each body line


def read_items(tokens: Tokens) -> dict[str, Item]:
    """Every item by keyword; those that the file lacks are empty."""
    lines = tokens.cut(tokens.lines(), np.flatnonzero(tokens.starts_with(b"#")))
    items: dict[str, Item] = {}
    position = 0
    while position < len(lines):
        at = int(lines.first[position])
        keyword = tokens.word(at).upper().decode(errors="replace")
        _check_keyword(tokens, at, keyword, items)
        items[keyword], position = _read_item(tokens, lines, position, keyword)
    missing = [keyword for keyword in ("VER", "OBJSENSE") if keyword not in items]
    if missing:
        raise InputError(f"{missing[0]} is missing, and CBF requires it.", tokens.path, 1)
    return dict.fromkeys(_SHAPES, Item()) | items


def _read_item(tokens: Tokens, lines: Lines, position: int, keyword: str) -> tuple[Item, int]:
    """The item whose keyword is on the line at `position`, and the position of the line after the item."""
    at = int(lines.first[position])
    header_length, fields = _SHAPES[keyword]
    _take_lines(tokens, lines, position, 1, keyword, at)
    position += 1
    header = np.zeros(2, int)
    count = 1
    if header_length:
        first = _take_lines(tokens, lines, position, 1, " ".join(["count"] * header_length), at)
        position += 1
        header_at = first + np.arange(header_length)
        header = tokens.integers(header_at)
        tokens.reject(header < 0, header_at, "A count can't be {}.")
        # A table of weights has a line for each vector's length, and one for each weight.
        count = int(header.sum() if keyword.startswith("POW") else header[-1])
    body = _take_lines(tokens, lines, position, count, fields, at)
    return Item(at, header, body), position + count


def _check_keyword(tokens: Tokens, at: int, keyword: str, items: dict[str, Item]) -> None:
    if keyword in _REFUSED:
        raise tokens.error(at, _REFUSED[keyword])
    if keyword in items:
        raise tokens.error(at, "{} occurs twice. Merge the two.")
    if keyword not in _SHAPES:
        miscount = f" {list(items)[-1]} may have more lines than its count says." if items else ""
        raise tokens.error(at, f"Expected a keyword, not {{}}.{suggestion(keyword, _SHAPES) or miscount}")


def _take_lines(tokens: Tokens, lines: Lines, position: int, count: int, fields: str, keyword: int) -> Indices:
    """The first tokens of `count` lines from `position` on, which must have these fields."""
    part = lines[position : position + count]
    name = tokens.word(keyword).decode()
    message = f"Expected `{fields}` on the line of {{}}. Check this line and the count of {name}."
    tokens.reject(part.count != len(fields.split()), part.first, message)
    if len(part) < count:
        message = f"The file ends inside {{}}, {count - len(part):,} lines early. It may be cut short."
        raise tokens.error(keyword, message)
    return part.first
