"""Dates in tables: how they are spelled, whether a column holds them, how long a time each spans, and their order."""

from __future__ import annotations

import re
from collections.abc import Iterable
from enum import IntEnum

MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
# By the month's number, its names that aren't a start of the English one.
_GERMAN_MONTHS = {3: "märz", 5: "mai", 10: "oktober", 12: "dezember"}
_OTHER_MONTHS = {
    1: "jänner janvier enero gennaio janeiro januari",
    2: "février fevrier febrero febbraio fevereiro februari",
    3: "maerz mrz mars marzo março maart mrt",
    4: "avril abril aprile",
    5: "mayo maggio maio mei maj",
    6: "juni juin junio giugno junho",
    7: "juli juillet julio luglio julho",
    8: "août aout agosto augustus",
    9: "septembre septiembre settembre setembro",
    10: "octobre octubre ottobre outubro",
    11: "novembre noviembre novembro",
    12: "décembre diciembre dicembre dezembro",
}
_SHORTEST_NAME = 3


def _starts(name: str) -> list[str]:
    """The name, and all that it may be cut to."""
    return [name[:length] for length in range(_SHORTEST_NAME, len(name) + 1)]


def short_names(names: Iterable[str]) -> str:
    """A regex for the first three letters of any of these months or weekdays."""
    return f"(?:{'|'.join(name[:_SHORTEST_NAME] for name in names)})"


_MONTH_NUMBERS = {
    start: number
    for number, english in enumerate(MONTHS, 1)
    for name in f"{english} {_GERMAN_MONTHS.get(number, '')} {_OTHER_MONTHS[number]}".split()
    for start in _starts(name)
}
_BESIDE_A_MONTH = {"utc", "gmt", *(start for day in WEEKDAYS for start in _starts(day))}

# Other languages are left out here, or `set 1` and `gen 1` would be dates wherever they stand.
_MONTH = rf"{short_names([*MONTHS, *_GERMAN_MONTHS.values()])}[a-z]*\.?"
_WEEKDAY = rf"{short_names(WEEKDAYS)}[a-z]*,? "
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

_LETTERS = re.compile(r"[^\W\d_]+")
_PARTS = re.compile(r"\d+|[^\W\d_]+")
_NUMBER_AS_DATE = re.compile(r"(19|20)\d\d((0[1-9]|1[0-2])([0-3]\d)?)?")  # 2024, 202401, 20240131
_MARK = r"[*†‡§¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵉᵖʳ]+"
_STATUS = r"prov(?:isional)?|prel(?:im(?:inary)?)?|est(?:imated?)?|rev(?:ised)?"
_FOOTNOTE = re.compile(
    rf"^{_MARK} ?(?=\w)|(?<=\w) ?{_MARK}\)?$"  # *2023, 2023*
    rf"|(?<=\d) ?[(\[](?:[a-z]|\d\d?|{_STATUS})\.?[)\]]$"  # 2023 (p), 2023[1]
    rf"|(?<=\d{{4}}) ?(?:[a-z]\)?|(?:{_STATUS})\.?)$",  # 2023p, 2023 est.
    re.IGNORECASE,
)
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


def is_date(cell: str) -> bool:
    """Whether the cell starts with a date or a time. No number does, not even 20240131."""
    return bool(_DATE.match(cell))


def plain_date(cell: str) -> str:
    """The date without the midnight or the zero fraction that a timestamp adds."""
    return _IDLE_TIME.sub("", cell)


def without_footnote(key: str) -> str:
    """The key without a mark such as those in 2023*, 2023p and 2023 (1)."""
    return _FOOTNOTE.sub("", key)


def is_compact_date(cell: str) -> bool:
    """Whether the cell is a date in digits alone, such as 2024, 202401 or 20240131."""
    return bool(_NUMBER_AS_DATE.fullmatch(cell))


def forms_of(cells: list[str]) -> list[str]:
    """The cells with 9 for each digit. They are joined for that, which is many times faster."""
    return "\0".join(cell.replace("\0", " ") for cell in cells).translate(_SAME_DIGITS).split("\0") if cells else []


def month_of(cell: str) -> int | None:
    """The month that the cell spells in letters, if it has no other word than a date may have."""
    words = [word for word in _LETTERS.findall(cell.lower()) if len(word) >= _SHORTEST_NAME]
    words = [word for word in words if word not in _BESIDE_A_MONTH]
    return _MONTH_NUMBERS.get(words[0]) if len(words) == 1 else None


def is_dated(cell: str) -> bool:
    """Whether the cell is a date, a time, a week or a month. Unlike `is_date`, it takes no `market 1` for March."""
    return bool(_DATE_IN_DIGITS.match(cell) or _COUNTED_PERIOD.fullmatch(cell)) or month_of(cell) is not None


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
    if len(date) == len("202401") and is_compact_date(date):
        return Period.MONTH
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
    day_first = any(date[2] == "." or int(date[1]) > len(MONTHS) for date in found)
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
