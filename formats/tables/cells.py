"""Tell what the text of a cell is: a gap, a number, an error or a word."""

from __future__ import annotations

import math
import re

from formats.numerals import parse_number
from formats.tables.dates import is_date

_GAPS = frozenset(
    ["", "na", "nan", "-nan", "n/a", "#n/a", "#na", "#nv", "<na>", "nat", "null", "none", "missing", "-", "–", "—", "."]
)
_PRINTED_GAPS = ("nan", "NaN", "None", "NaT")  # as Python and pandas print a missing value
_ERROR = re.compile(r"#[A-ZÄÖÜ¡¿/0]{3,}[!?]|Err:\d{3}|#{3,}")  # as spreadsheets show a failed formula, or a narrow cell


def is_gap(cell: str) -> bool:
    """Whether the cell is empty, or says that its value is missing."""
    return cell.lower() in _GAPS


def lacks_name(cell: str) -> bool:
    """Whether a cell in a column of names is a gap. Words such as `NA` and `none` may be names there."""
    return is_gap(cell) and (not cell.isalpha() or cell in _PRINTED_GAPS)


def is_number(cell: str) -> bool:
    """Whether the cell is a finite number, with either decimal mark."""
    try:
        return math.isfinite(float(cell)) and "_" not in cell
    except ValueError:
        starts_with_digits = any(map(str.isdigit, cell[:3]))  # spares words the slow parser
        return starts_with_digits and any(_parses(cell, mark) for mark in ".,")


def is_error(cell: str) -> bool:
    """Whether the cell is a spreadsheet's error value, such as #DIV/0!."""
    return bool(_ERROR.fullmatch(cell))


def is_word(cell: str) -> bool:
    """Whether the cell is text of any other kind."""
    return not (is_gap(cell) or is_number(cell) or is_date(cell) or is_error(cell))


def _parses(cell: str, mark: str) -> bool:
    try:
        parse_number(cell, mark)
    except ValueError:
        return False
    return True
