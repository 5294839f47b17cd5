"""Numbers as people type them in sidecars and as spreadsheets save them."""

from __future__ import annotations

import math
import re

_PLAIN = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]+)?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_SPELLING = str.maketrans({"d": "e", "−": "-", "–": "-"})


def decimal_mark(text: str) -> str | None:
    """The decimal mark that this number proves its writer to use. 1,234 and 1.234 prove nothing."""
    marks = re.findall("[.,]", text)
    if not marks or _GROUPED.fullmatch(text.strip(" %")):
        return None
    return marks[-1] if marks.count(marks[-1]) == 1 else {".": ",", ",": "."}[marks[-1]]


def parse_number(text: str, mark: str | None = None) -> float:
    """A finite number, perhaps with a percent sign, a Fortran exponent or a decimal comma.

    `mark` is the decimal mark if the rest of the file tells it. A ValueError's message names the cause and the cure.
    """
    word = text.strip().lower().translate(_SPELLING)
    percent = word.endswith("%")
    word = word.removesuffix("%").rstrip()
    if mark is None and "," in word and _GROUPED.fullmatch(word):
        raise ValueError(f"'{text}' could be {word.replace(',', '.')} or {word.replace(',', '')}. Write one of those.")
    mark = mark or decimal_mark(word) or "."
    grouping = "[. '’\u202f]" if mark == "," else "[, '’\u202f]"
    if re.fullmatch(rf"[+-]?[1-9][0-9]{{0,2}}(?:{grouping}[0-9]{{3}})+(?:\{mark}[0-9]*)?", word):
        word = re.sub(grouping, "", word)
    word = word.replace(mark, ".")
    value = float(word) if _PLAIN.fullmatch(word) else math.nan
    if not math.isfinite(value):
        raise ValueError(f"'{text[:60]}' is not a finite number. Write one like 0.5, 1e-3 or 2%.")
    return value / 100 if percent else value
