"""Tell from the rows' keys which of them are summaries."""

from __future__ import annotations

import re
from collections import Counter
from typing import NamedTuple

from formats.tables.cells import is_gap, is_number
from formats.tables.dates import are_dates, forms_of, is_compact_date, is_dated, month_of, period_of, without_footnote

_TOTAL = (
    r"(?:grand |sub-?)?totals?|totale|totaal|sum|\w*summe|somme|suma|(?:ins)?gesamt\w*"
    r"|[ymq]td|(?:year|month|quarter)[- ]to[- ]date|cumulative|kumuliert"
)
_MEAN = r"mean|average|avg|mittelwert|durchschnitt|moyenne|promedio"
_OTHER = r"median|min|max|minimum|maximum|count|std|sd|st(?:d|andard)?[. ]*dev\w*|var|variance"
_MARGIN = r"all|overall"  # Only as a whole key: `all dry` may name a scenario.
_SUMMARY = re.compile(rf"(?:\w+ )?(?:({_TOTAL}|{_MEAN})|{_OTHER})(?:[ :.(].*)?|{_MARGIN}", re.IGNORECASE)
_SUMMARY_WORD = re.compile(rf"\b(?:{_TOTAL}|{_MEAN}|{_OTHER})\b|^(?:{_MARGIN})$", re.IGNORECASE)
_TOTAL_WORD = re.compile(rf"\b(?:{_TOTAL})\b|^(?:{_MARGIN})$", re.IGNORECASE)
_PART_OF_A_YEAR = re.compile(r"(\d{4}[-/ ]?)?(q[1-4]|h[12])([-/ ]\d{4})?", re.IGNORECASE)
_PERCENTILE = re.compile(r"\d+(\.\d+)?%")
_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d")
_TIME_HEADING = re.compile(r"date|year|quarter|month|week|day|hour|period|datum|jahr|monat", re.IGNORECASE)
_MONTHS = 12
_COMPACT_LENGTHS = (4, 6, 8, 10)  # from 2024 to 2024013106

PROBED_NAMES = 100  # So many show whether words name the rows, or dates and numbers do.


class Summaries(NamedTuple):
    """Positions among some keys."""

    sure: list[int]
    doubtful: list[int]  # such as a word among numbers, or a blank among dates
    unfamiliar: list[int]  # those of `sure` that are summaries only for being unlike the dates


def is_summary(cell: str) -> bool:
    """Whether the cell names a total, a mean or another statistic."""
    return bool(_SUMMARY.fullmatch(cell))


def names_total_or_mean(cell: str) -> bool:
    found = _SUMMARY.fullmatch(cell)
    return bool(found and found[1])


def names_total(cell: str) -> bool:
    return bool(_TOTAL_WORD.search(cell))


def unfamiliar_warning(keys: list[str], observation: str) -> str:
    """For the keys of rows that are left out, though no word says that they are summaries."""
    distinct = list(dict.fromkeys(keys))
    more = f" So it is with {len(distinct) - 1:,} more, such as '{distinct[1]}'." if len(distinct) > 1 else ""
    return (
        f"'{distinct[0]}' is unlike the dates around it, so its {observation} is left out as a summary.{more} "
        "If it is an observation, date it like the others; if not, remove it or call it `Total`."
    )


def summaries_among_keys(keys: list[str], heading: str) -> Summaries:
    """Among dates, a word or a longer period is a summary. Among other numbers, only a summary's name surely is."""
    described = _described(keys)
    if not described:
        return _summaries(keys, heading)
    rest = sorted(set(range(len(keys))) - set(described))
    found = _summaries([keys[row] for row in rest], heading)
    sure, doubtful, unfamiliar = ([rest[at] for at in positions] for positions in found)
    return Summaries(sorted(sure + described), doubtful, unfamiliar)


def _described(keys: list[str]) -> list[int]:
    """The rows of pandas' describe(). Its percentiles stand between `min` and `max`; elsewhere 25% may be a key."""
    if not all(name in keys for name in ("mean", "std", "min", "max")):
        return []
    between = range(keys.index("min"), keys.index("max"))
    percentiles = {keys[row] for row in between if _PERCENTILE.fullmatch(keys[row])}
    names = {"count", "mean", "std", "min", "max"}
    return [row for row, key in enumerate(keys) if key in names or (key in percentiles and row > between.start)]


def _summaries(keys: list[str], heading: str) -> Summaries:
    probed = [without_footnote(key) for key in keys[:PROBED_NAMES] if not is_gap(key) and not is_summary(key)]
    numbered = bool(probed) and 2 * sum(map(str.isdecimal, probed)) > len(probed)
    dated = are_dates(probed) or (numbered and bool(_TIME_HEADING.fullmatch(heading)))
    if not dated and not numbered:
        return Summaries([], [], [])

    # Keys that differ only in their digits are of one kind, so one example of each form is judged.
    forms = forms_of(keys)
    last_of_form = dict(zip(forms, keys, strict=True))
    examples = {form: without_footnote(key) for form, key in last_of_form.items() if not is_gap(key)}
    sure = {form for form, key in examples.items() if _SUMMARY_WORD.search(key)}
    if 2 * sum(bool(_SUMMARY_WORD.search(key)) for key in probed) > len(probed):  # Each row is a month's total, say.
        sure = {form for form in sure if not _SUMMARY_WORD.sub("", examples[form]).strip()}
    words = {form for form, key in examples.items() if _is_plain_word(key)} - sure
    doubtful = _maybe_months(words, examples) if dated else words
    sure |= words - doubtful
    unfamiliar = _positions(forms, {form for form in words - doubtful if not _PART_OF_A_YEAR.fullmatch(examples[form])})
    if dated:
        dates = {form: key for form, key in examples.items() if form not in sure | doubtful}
        longer = _longer_periods(forms, dates, numbered)
        sure |= longer
        unfamiliar += _in_other_years(keys, _positions(forms, longer))
    blanks = set(forms) - examples.keys()
    if dated and 2 * len(_positions(forms, blanks)) < len(forms):  # With more, a key stands for the rows under it too.
        doubtful = doubtful | blanks
    return Summaries(_positions(forms, sure), _positions(forms, doubtful), sorted(unfamiliar))


def _longer_periods(forms: list[str], dates: dict[str, str], numbered: bool) -> set[str]:
    """The forms among `dates` that span more time than most keys do."""
    if numbered and not all(is_compact_date(key[:4]) and len(key) in _COMPACT_LENGTHS for key in dates.values()):
        return set()  # Day 2015 follows day 999.
    periods = {form: period_of(key) for form, key in dates.items()}
    counts = Counter(periods[form] for form in forms if form in periods)
    usual = max(sorted(counts), key=counts.__getitem__, default=0)
    return {form for form, period in periods.items() if period > usual}


def _in_other_years(keys: list[str], rows: list[int]) -> list[int]:
    """Those of the rows whose year no other key has, so that they sum up nothing in this table."""
    if not rows:
        return []
    chosen = set(rows)
    years = set(_YEAR.findall(" ".join(key for row, key in enumerate(keys) if row not in chosen)))
    return [row for row in rows if years and not years.issuperset(_YEAR.findall(keys[row]))]


def _positions(forms: list[str], chosen: set[str]) -> list[int]:
    return [row for row, form in enumerate(forms) if form in chosen] if chosen else []


def _is_plain_word(key: str) -> bool:
    if _PERCENTILE.fullmatch(key):
        return True
    return not is_number(key) and not is_dated(_SUMMARY_WORD.sub("", key).strip())


def _maybe_months(words: set[str], examples: dict[str, str]) -> set[str]:
    """The forms among `words` that could be months in a language that isn't known here."""

    def pattern(form: str) -> str:
        return re.sub(r"[^\W\d_]{3,}\.?", "a", form)

    months = {form: month for form, key in examples.items() if (month := month_of(key))}
    if len(set(months.values())) == _MONTHS:
        return set()
    patterns = set(map(pattern, months))
    return {form for form in words if pattern(form) in patterns}
