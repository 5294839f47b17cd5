"""Tell what the text of a cell is: a gap, a number, a date, an error or a word."""

from __future__ import annotations

import math
import re

from formats.numerals import parse_number

_GAPS = frozenset(
    ["", "na", "nan", "-nan", "n/a", "#n/a", "#na", "#nv", "<na>", "nat", "null", "none", "missing", "-", "–", "—", "."]
)
_MONTH = r"(?:jan|feb|m[aä]r|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]*\.?"
_WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? "
_FORMS_IN_DIGITS = [
    r"\d{1,4}([-/.])\d\d?\1\d{1,4}",  # 2024-01-31, 31.01.2024
    r"\d{4}[-/ ]?[qwm]\d",  # 2024Q1, 2024-W05
    r"\d{4}[-/]\d",  # 2024-01
    r"\d\d?/\d{4}",  # 01/2024
    r"q\d[-/ ]\d\d",  # Q1 24
    r"\d\d?:\d\d",  # 06:00
]
_FORMS_WITH_MONTHS = [
    rf"\d\d?\.?[-/ ]?{_MONTH}(?![a-z_])",  # 31 Jan
    rf"{_MONTH}[-/ ]\d",  # Jan 31
]
_DATE_IN_DIGITS = re.compile(rf"(?:{_WEEKDAY})?(?:{'|'.join(_FORMS_IN_DIGITS)})", re.IGNORECASE)
_DATE = re.compile(rf"(?:{_WEEKDAY})?(?:{'|'.join(_FORMS_IN_DIGITS + _FORMS_WITH_MONTHS)})", re.IGNORECASE)
_ERROR = re.compile(r"#[A-ZÄÖÜ¡¿/0]{3,}[!?]|Err:\d{3}|#{3,}")  # as spreadsheets show a failed formula, or a narrow cell


def is_gap(cell: str) -> bool:
    """Whether the cell is empty, or says that its value is missing."""
    return cell.lower() in _GAPS


def is_number(cell: str) -> bool:
    """Whether the cell is a finite number, with either decimal mark."""
    try:
        return math.isfinite(float(cell)) and "_" not in cell
    except ValueError:
        starts_with_digits = any(map(str.isdigit, cell[:3]))  # spares words the slow parser
        return starts_with_digits and any(_parses(cell, mark) for mark in ".,")


def is_date(cell: str) -> bool:
    """Whether the cell starts with a date or a time."""
    return bool(_DATE.match(cell)) and not is_number(cell)


def is_date_in_digits(cell: str) -> bool:
    """Whether the cell starts with a date or a time that has no month's name."""
    return bool(_DATE_IN_DIGITS.match(cell)) and not is_number(cell)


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
