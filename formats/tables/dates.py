"""Dates as the keys of a history: whether a column holds them, how long a time each spans, and their order."""

from __future__ import annotations

import re
from enum import IntEnum

from formats.tables.cells import is_date, is_date_in_digits

_MONTH_NAMES = [
    "january januar jänner janvier enero gennaio janeiro januari",
    "february februar février fevrier febrero febbraio fevereiro februari",
    "march märz maerz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
]
_SHORTEST_NAME = 3
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(_SHORTEST_NAME, len(name) + 1)
}
_WEEKDAY = re.compile(r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?")
_LETTERS = re.compile(r"[^\W\d_]+")
_PARTS = re.compile(r"\d+|[^\W\d_]+")
_NUMBER_AS_DATE = re.compile(r"(19|20)\d\d((0[1-9]|1[0-2])([0-3]\d)?)?")  # 2024, 202401, 20240131
_COUNTED_PERIOD = re.compile(r"(kw|cw|wk?|week|woche|month|monat|day|tag|period)[ _-]?\d[\d/ -]*", re.IGNORECASE)
_SIGNED_NUMBER = re.compile(r"-?\d+(\.\d+)?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d(?!\d))")
_QUARTER = re.compile(r"(?<![a-z])[qh][1-4](?!\d)", re.IGNORECASE)
_MONTH_IN_DIGITS = re.compile(r"\d{4}[-/]\d\d?|\d\d?/\d{4}")
_SAME_DIGITS = str.maketrans("012345678", "999999999")
_IDLE_TIME = re.compile(r"(?<=\d)[ T]00:00(:00(\.0+)?)?$|(?<=:\d\d)\.0+$")


class Period(IntEnum):
    SHORTER = 0
    MONTH = 1
    QUARTER = 2  # or half a year
    YEAR = 3


def plain_date(cell: str) -> str:
    """The date without the midnight or the zero fraction that a timestamp adds."""
    return _IDLE_TIME.sub("", cell)


def forms_of(cells: list[str]) -> list[str]:
    """The cells with 9 for each digit. They are joined for that, which is many times faster."""
    return "\0".join(cell.replace("\0", " ") for cell in cells).translate(_SAME_DIGITS).split("\0") if cells else []


def month_of(cell: str) -> int | None:
    """The month that the cell spells in letters, if it has no other word than a date may have."""
    words = [word for word in _LETTERS.findall(cell.lower()) if len(word) >= _SHORTEST_NAME]
    words = [word for word in words if not _WEEKDAY.fullmatch(word) and word not in ("utc", "gmt")]
    return _MONTHS.get(words[0]) if len(words) == 1 else None


def is_dated(cell: str) -> bool:
    """Whether the cell is a date, a time, a week or a month. Unlike `is_date`, it takes no `market 1` for March."""
    return is_date_in_digits(cell) or bool(_COUNTED_PERIOD.fullmatch(cell)) or month_of(cell) is not None


def are_dates(cells: list[str]) -> bool:
    """Whether at least half of these cells are dates. Years and numbers such as 20240131 count."""
    dates = [cell for cell in cells if is_dated(cell) or _NUMBER_AS_DATE.fullmatch(cell)]
    months = set(map(month_of, dates))
    by_chance = len(months) == 1 and None not in months and not is_date(dates[0])  # set 1, set 2
    return bool(dates) and 2 * len(dates) >= len(cells) and not by_chance


def period_of(date: str) -> Period:
    numbers = re.findall(r"\d+", date)
    if len(date) == 4 and date.isdecimal():
        return Period.YEAR
    if _QUARTER.search(date) and len(numbers) <= 2:
        return Period.QUARTER
    has_no_day = [len(number) for number in numbers] in ([], [4])
    if _MONTH_IN_DIGITS.fullmatch(date) or (month_of(date) and has_no_day):
        return Period.MONTH
    return Period.SHORTER


def in_order(keys: list[str]) -> list[str]:
    """The keys sorted: numbers by size, dates in time, and s2 before s10."""
    if all(map(_SIGNED_NUMBER.fullmatch, keys)):
        return sorted(keys, key=float)
    forms = set(forms_of(keys))
    if len(forms) == 1 and forms.pop().startswith("9999-99"):  # ISO dates sort as text.
        return sorted(keys)
    found = filter(None, map(_YEAR_LAST.match, keys))
    day_first = any(date[2] == "." or int(date[1]) > len(_MONTH_NAMES) for date in found)
    return sorted(keys, key=lambda key: (_sortable(key, day_first), key))


def _sortable(key: str, day_first: bool) -> list[tuple[float, str]]:
    """The key's numbers and words, with those of a date in the order year, month, day."""
    parts = _PARTS.findall(key.lower())
    if _YEAR_LAST.match(key):
        first, second, year = parts[:3]
        parts[:3] = [year, second, first] if day_first else [year, first, second]
    elif month := month_of(key):
        numbers = [part for part in parts if part.isdecimal()]
        years = [number for number in numbers if len(number) == 4] or numbers[-1:]
        parts = [*years, str(month), *numbers]
    elif len(parts) > 1 and len(parts[-1]) == 4 and is_date(key):  # 01/2024, Q1 2024
        parts.insert(0, parts.pop())
    return [(float(part), "") if part.isdecimal() else (float("inf"), part) for part in parts]
