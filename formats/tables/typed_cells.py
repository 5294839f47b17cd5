"""Spell typed cells as CSV, so that the one reader finds their titles, header and footnotes too."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

from formats import limits
from formats.errors import InputError
from formats.numerals import decimal_mark
from formats.tables.cells import is_number
from formats.tables.csv_text import proven_mark
from formats.tables.dates import plain_date
from formats.tables.dialect import Dialect

Cells = Sequence[Sequence[Any]]  # by row
_DELIMITER = "\t"
_TO_SPACES = str.maketrans("\t\r\n\0\xa0", "     ")  # so that a row stays one line


class TableText(NamedTuple):
    text: str
    dialect: Dialect


def is_real(cell: Any) -> bool:
    return isinstance(cell, float | Real | Decimal) and not isinstance(cell, bool)


def as_csv(rows: Cells, path: str, decimal: str | None) -> TableText:
    """Row k becomes line k. `decimal` is the mark of any numbers that are stored as text."""
    mark = decimal or _mark_of_texts(rows, path)
    most_bytes = limits.limit("bytes")
    lines = []
    size = 0
    for row in rows:
        lines.append(_DELIMITER.join([_spelled(cell, mark) for cell in row]) + "\n")
        size += len(lines[-1])
        if size > most_bytes:
            limits.enforce("bytes", size, "The size in bytes of its cells", path)
    return TableText("".join(lines), Dialect(delimiter=_DELIMITER, decimal=mark))


def _mark_of_texts(rows: Cells, path: str) -> str:
    """True numbers have no mark, so they say nothing of those that are stored as text."""
    line_of = {
        cell.strip(): line
        for line, row in enumerate(rows, 1)
        for cell in row
        if isinstance(cell, str) and ("." in cell or "," in cell)
    }
    mark = proven_mark(line_of)
    if mark:
        return mark
    doubtful = next((cell for cell in line_of if is_number(cell) and not decimal_mark(cell)), None)
    if doubtful:
        message = f"'{doubtful}' is stored as text, and could be a fraction or a whole number."
        raise InputError(f"{message} Store it as a number, or give `decimal`.", path, line_of[doubtful])
    return "."


def _spelled(cell: Any, mark: str) -> str:
    if is_real(cell):
        digits = str(cell) if isinstance(cell, int) else repr(float(cell)).removesuffix(".0")
        return digits.replace(".", mark)
    if cell is None:
        return ""
    if isinstance(cell, datetime.date):
        return plain_date(str(cell))
    text = str(cell).translate(_TO_SPACES).strip()
    if '"' in text or text.isdecimal():  # Quotes set a heading of digits apart from the numbers under it.
        return '"' + text.replace('"', '""') + '"'
    return text
