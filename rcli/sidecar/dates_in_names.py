"""Dates and times as modelling tools write them into names.

PuLP and Pyomo turn most separators into _, linopy drops the space before the hour, and a tuple keeps its commas.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from datetime import datetime, timedelta
from functools import cache
from typing import NamedTuple

MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def name_regex(words: tuple[str, ...]) -> str:
    """Any of these names of months or days, whole or cut to three letters or more, in any case."""
    spellings = [word[:length] for word in words for length in range(len(word), 2, -1) if length in (3, 4, len(word))]
    return f"(?i:{'|'.join(spellings)})"


def number_of(name: str, words: tuple[str, ...]) -> int:
    """The position among `words` of a name that `name_regex` matched."""
    return [word[:3] for word in words].index(name[:3].lower())


_YEAR = "(?P<year>(?:19|20|21)[0-9]{2})"
_LONE_DIGIT = "(?<![0-9])[0-9](?![0-9])"
_MONTH = "(?P<month>0[1-9]|1[0-2]|(?<![0-9])[1-9](?![0-9]))"
_DAY = "(?P<day>0[1-9]|[12][0-9]|3[01]|(?<![0-9])[1-9](?![0-9]))"
_MONTH_NAME = f"(?P<month_name>{name_regex(MONTHS)})(?![a-z])"
_OFFSET = "(?:Z|(?P<sign>[-+_])(?P<offset_hours>0[0-9]|1[0-4])[:_]?(?P<offset_minutes>00|30|45))"


def _time(before: str, between: str) -> str:
    """An hour, perhaps with minutes, seconds and an offset from UTC; or nothing."""
    second = f"(?:{between}(?P<second>[0-5][0-9]|{_LONE_DIGIT}){_OFFSET}?)?"
    minute = f"(?:{between}(?P<minute>[0-5][0-9]|{_LONE_DIGIT}){second})?"
    return f"(?:{before}(?P<hour>[01][0-9]|2[0-4]|{_LONE_DIGIT}){minute})?"


_TIME = _time("[-_ ]?[TtHh]?", "[-_:.h]?")
_FORMS = [
    *(f"{_YEAR}{mark}{_MONTH}(?:{mark}{_DAY}{_TIME})?" for mark in ("_", "-", "/", r"\.")),
    f"{_YEAR},_?{_MONTH}(?:,_?{_DAY}{_time(',_?', ',_?')})?",
    f"{_YEAR}{_MONTH}{_DAY}{_TIME}",
    f"(?<![0-9]{{8}}[-_T]){_YEAR}{_MONTH}",  # After a day, 201512 is a quarter past eight.
    f"{_YEAR}[-_]?[Qq](?P<quarter>[1-4])",
    f"{_YEAR}[-_]?[Ww](?P<week>[0-4]?[0-9]|5[0-3])",
    f"{_YEAR}[-_]?{_MONTH_NAME}(?:[-_]?{_DAY}{_TIME})?",
    f"{_MONTH_NAME}[-_]?{_YEAR}",
]
# It has no groups, so that it can stand in a user's regex. After # comes linopy's serial number.
DATE_REGEX = "(?<![0-9#])(?:" + re.sub(r"\(\?P<\w+>", "(?:", "|".join(_FORMS)) + ")(?![0-9])"


PERIODS = ("quarter", "month", "week", "day", "hour", "minute", "second")  # the longest first


class Moment(NamedTuple):
    """When a period starts."""

    local: datetime
    offset: timedelta | None  # from UTC
    signed: bool  # False if the offset's sign has become a _
    period: str  # of PERIODS

    def is_as_fine_as(self, period: str) -> bool:
        return PERIODS.index(self.period) >= PERIODS.index(period)

    def starts(self, period: str) -> bool:
        """Whether such a period starts at this moment too."""
        local = self.local
        on_the_hour = local.minute == local.second == 0
        at_midnight = on_the_hour and local.hour == 0
        return {
            "quarter": at_midnight and local.day == 1 and local.month % 3 == 1,
            "month": at_midnight and local.day == 1,
            "week": at_midnight and local.weekday() == 0,
            "day": at_midnight,
            "hour": on_the_hour,
            "minute": local.second == 0,
            "second": True,
        }[period]


@cache
def _compiled_forms() -> list[re.Pattern[str]]:
    return [re.compile(form) for form in _FORMS]


def moment_of(text: str) -> Moment | None:
    """None if the text isn't a date, or is one that no calendar has."""
    match = next(filter(None, (form.fullmatch(text) for form in _compiled_forms())), None)
    if match is None:
        return None
    given = {name: value for name, value in match.groupdict().items() if value}
    number = {name: int(value) for name, value in given.items() if value.isdigit()}
    if "month_name" in given:
        number["month"] = 1 + number_of(given["month_name"], MONTHS)
    period = [each for each in PERIODS if each in number][-1]
    if "quarter" in number:
        number["month"] = 3 * number["quarter"] - 2
    try:
        day = datetime(number["year"], number.get("month", 1), number.get("day", 1))
    except ValueError:
        return None
    if "week" in number:
        day = datetime.fromisocalendar(number["year"], 1, 1) + timedelta(weeks=number["week"] - 1)
    time = timedelta(hours=number.get("hour", 0), minutes=number.get("minute", 0), seconds=number.get("second", 0))
    if "sign" not in given:
        return Moment(day + time, None, signed=False, period=period)
    offset = timedelta(hours=number["offset_hours"], minutes=number["offset_minutes"])
    return Moment(day + time, -offset if given["sign"] == "-" else offset, signed=given["sign"] != "_", period=period)


def moments_of(texts: Iterable[str]) -> dict[str, Moment]:
    """The moment of each distinct text that is a date."""
    moments = {text: moment_of(text) for text in dict.fromkeys(texts)}
    return {text: moment for text, moment in moments.items() if moment}


def shorter_dates(date: str) -> dict[str, str]:
    """By their periods, the dates with which this one starts: 2025_12 is the month of 2025_12_31."""
    starts = [date[:k] for k in range(1, len(date)) if not date[k].isdigit()]
    return {moment.period: text for text, moment in moments_of(starts).items()}
