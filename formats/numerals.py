"""Numbers as people type them in sidecars and as spreadsheets save them."""

from __future__ import annotations

import math
import re

_PLAIN = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]+)?")
_AMBIGUOUS = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")  # The mark may be decimal, or part the thousands.
_SPELLING = str.maketrans({"d": "e", "−": "-", "–": "-"})


def decimal_mark(text: str) -> str | None:
    """The decimal mark that this number proves its writer to use. 1,234 and 1.234 prove nothing."""
    marks = re.findall("[.,]", text)
    if not marks or _AMBIGUOUS.fullmatch(text.strip(" %")):
        return None
    last = marks[-1]
    if marks.count(last) == 1:
        return last
    return "," if last == "." else "."  # A repeated mark parts the thousands.


def parse_number(text: str, mark: str | None = None) -> float:
    """A finite number, perhaps with a percent sign, a Fortran exponent or a decimal comma.

    `mark` is the decimal mark if the rest of the file tells it. A ValueError's message names the cause and the cure.
    """
    word = text.strip().lower().translate(_SPELLING)
    percent = word.endswith("%")
    word = word.removesuffix("%").rstrip()
    if mark is None and "," in word and _AMBIGUOUS.fullmatch(word):
        raise ValueError(f"'{text}' could be {word.replace(',', '.')} or {word.replace(',', '')}. Write one of those.")
    mark = mark or decimal_mark(word) or "."
    word = _without_grouping(word, mark).replace(mark, ".")
    value = float(word) if _PLAIN.fullmatch(word) else math.nan
    if not math.isfinite(value):
        raise ValueError(f"'{text[:60]}' is not a finite number. Write one like 0.5, 1e-3 or 2%.")
    return value / 100 if percent else value


def _without_grouping(word: str, mark: str) -> str:
    """The number without the separators of its thousands, if they all stand in the right places."""
    separator = "[. '’\u202f]" if mark == "," else "[, '’\u202f]"
    if re.fullmatch(rf"[+-]?[1-9][0-9]{{0,2}}(?:{separator}[0-9]{{3}})+(?:\{mark}[0-9]*)?", word):
        return re.sub(separator, "", word)
    return word
