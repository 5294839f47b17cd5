"""Keep a spreadsheet's totals and averages from passing for observations."""

from __future__ import annotations

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from formats.arrays import Floats
from formats.tables.cells import is_gap, is_number, is_word
from formats.tables.dates import are_dates, forms_of, is_dated, month_of, period_of
from formats.tables.grid import Grid, Level

_TOTAL = (
    r"(?:grand |sub-?)?totals?|totale|totaal|sum|\w*summe|somme|suma|(?:ins)?gesamt\w*"
    r"|[ymq]td|(?:year|month|quarter)[- ]to[- ]date|cumulative|kumuliert"
)
_MEAN = r"mean|average|avg|mittelwert|durchschnitt|moyenne|promedio"
_OTHER = r"median|min|max|minimum|maximum|count|std|sd|st(?:d|andard)?[. ]*dev\w*|var|variance"
_SUMMARY = re.compile(rf"(?:\w+ )?(?:({_TOTAL}|{_MEAN})|{_OTHER})(?:[ :.(].*)?", re.IGNORECASE)
_SUMMARY_WORD = re.compile(rf"\b(?:{_TOTAL}|{_MEAN}|{_OTHER})\b", re.IGNORECASE)
_TIME_HEADING = re.compile(r"date|year|quarter|month|week|day|hour|period|datum|jahr|monat", re.IGNORECASE)
_MONTHS = 12

_PROBED_NAMES = 100  # So many show whether words name the rows, or dates and numbers do.
_PROBED_COLUMNS = 8  # A few columns tell a total, and all of a long history would take time.
_FIRST_WORD = 12  # The first word of a summary's name ends within so many characters.
# With fewer rows or cells, a last row without an odd name may be a sum by chance.
_FEWEST_ROWS = 4
_FEWEST_CELLS = 8
_TELLING_NONZEROS = 4  # So many whole numbers don't all add up by chance.
# Relative tolerances, since a spreadsheet prints its summaries rounded.
_SUM_TOLERANCE = 1e-3
_NARROW_SUM_TOLERANCE = 1e-6  # for one or two columns and no other sign of a total
_MEAN_TOLERANCE = 5e-3


class Summaries(NamedTuple):
    """Positions among some keys."""

    sure: list[int]
    doubtful: list[int]  # such as a word among numbers, or a blank among dates


def is_summary(cell: str) -> bool:
    """Whether the cell names a total, a mean or another statistic."""
    return bool(_SUMMARY.fullmatch(cell))


def summaries_among_keys(keys: list[str], heading: str) -> Summaries:
    """Among dates, a word or a longer period is a summary. Among other numbers, only a summary's name surely is."""
    probed = [key for key in keys[:_PROBED_NAMES] if not is_gap(key) and not is_summary(key)]
    numbered = bool(probed) and 2 * sum(map(str.isdecimal, probed)) > len(probed)
    dated = are_dates(probed) or (numbered and bool(_TIME_HEADING.fullmatch(heading)))
    if not dated and not numbered:
        return Summaries([], [])

    # Keys that differ only in their digits are of one kind, so one example of each form is judged.
    forms = forms_of(keys)
    examples = {form: key for form, key in dict(zip(forms, keys, strict=True)).items() if not is_gap(key)}
    sure = {form for form, key in examples.items() if _SUMMARY_WORD.search(key)}
    if 2 * sum(bool(_SUMMARY_WORD.search(key)) for key in probed) > len(probed):  # Each row is a month's total, say.
        sure = {form for form in sure if not _SUMMARY_WORD.sub("", examples[form]).strip()}
    words = {form for form, key in examples.items() if _is_plain_word(key)} - sure
    doubtful = _maybe_months(words, examples) if dated else words
    sure |= words - doubtful
    if dated and not numbered:
        periods = {form: period_of(key) for form, key in examples.items() if form not in sure | doubtful}
        counts = Counter(periods[form] for form in forms[:_PROBED_NAMES] if form in periods)
        usual = max(sorted(counts), key=counts.__getitem__, default=0)
        sure |= {form for form, period in periods.items() if period > usual}
    blanks = set(forms) - examples.keys()
    if dated and 2 * len(_positions(forms, blanks)) < len(forms):  # With more, a key stands for the rows under it too.
        doubtful = doubtful | blanks
    return Summaries(_positions(forms, sure), _positions(forms, doubtful))


def _positions(forms: list[str], chosen: set[str]) -> list[int]:
    return [row for row, form in enumerate(forms) if form in chosen] if chosen else []


def _is_plain_word(key: str) -> bool:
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


def drop_totals(grid: Grid, index: set[int]) -> None:
    """Leave out the rows that are surely summaries, and refuse a last row that may be one.

    `index` holds the columns that name the rows.
    """
    data = [at for at in range(grid.values.shape[1]) if at not in grid.faults and at not in index]
    row_names = list(grid.levels)
    if grid.index and not row_names:
        row_names.append(("", grid.index))
    row_names += [(grid.heading(at), cells) for at, cells in sorted(grid.texts.items()) if at in index or at == 0]

    dropped: dict[int, str] = {}
    doubtful: dict[int, str] = {}
    for heading, names in _key_columns(row_names):
        found = summaries_among_keys(names, heading)
        dropped |= {row: names[row] for row in found.sure}
        doubtful |= {row: names[row] for row in found.doubtful}
    for _, names in row_names:
        dropped |= {row: names[row] for row in _summary_rows(grid, names, data, set(dropped))}
    if kept := sorted(doubtful.keys() - dropped.keys()):
        key = f"'{doubtful[kept[0]]}'" if doubtful[kept[0]] else "A blank"
        cause = f"{key} is unlike the other keys, but its {grid.observation} is read as an observation."
        grid.warn(f"{cause} If it is a summary, remove it; if not, name it like the others.", kept[0])
    if dropped:
        grid.summaries += [dropped[row] for row in sorted(dropped)]
        _drop_rows(grid, set(dropped))
    if grid.lines is not None:
        _check_last_row(grid, data)


def _key_columns(row_names: list[Level]) -> list[Level]:
    """The columns up to the first that gives each row a date or a name of its own. Later ones only describe rows."""
    for count, (_, names) in enumerate(row_names, 1):
        probed = [name for name in names[:_PROBED_NAMES] if not is_gap(name) and not is_summary(name)]
        if len(set(probed)) == len(probed) > 2 * sum(map(str.isdecimal, probed)):
            return row_names[:count]
    return row_names


def _summary_rows(grid: Grid, names: list[str], data: list[int], known: set[int]) -> list[int]:
    """The rows beyond the `known` that are summaries by these names, and if need be by the columns `data`."""
    # Two quick tests spare most dates and labels the pattern.
    possible = [row for row, name in enumerate(names) if not name[-1:].isdigit() or " " in name[:_FIRST_WORD]]
    named = [row for row in possible if row not in known and names[row][:1].isalpha() and is_summary(names[row])]
    others = [name for name in names[:_PROBED_NAMES] if not is_summary(name)]
    if any(others) and not any(map(is_word, others)):  # Among dates or numbers, such a word names no observation.
        return named

    # Among words, "average" may name a scenario. So only the last rows count, and their values must agree.
    end = len(names)
    while end - 1 in named:
        end -= 1
    last_rows = list(range(end, len(names)))
    if any(_is_sum_or_mean(grid.values[:end, data], grid.values[row, data]) for row in last_rows):
        return last_rows
    doubtful = next((row for row in last_rows if _names_total_or_mean(names[row])), None)
    if doubtful is not None:
        subject = f"The {grid.observation} '{names[doubtful]}'"
        raise grid.error(f"{subject} looks like a summary. Remove it, or rename it.", doubtful)
    return []


def _names_total_or_mean(name: str) -> bool:
    found = _SUMMARY.fullmatch(name)
    return bool(found and found[1])


def _drop_rows(grid: Grid, dropped: set[int]) -> None:
    kept = np.delete(np.arange(len(grid.values)), sorted(dropped))
    only_the_last = min(dropped) == len(kept)  # Then a slice spares a copy.
    grid.values = grid.values[: len(kept)] if only_the_last else grid.values[kept]
    if grid.lines is not None:
        grid.lines = grid.lines[kept]
    for cells in [*grid.texts.values(), grid.index]:
        if cells:
            cells[:] = [cells[row] for row in kept.tolist()]


def _check_last_row(grid: Grid, data: list[int]) -> None:
    """Refuse a last row that sums up the others. A total may have no name, or one in another language."""
    values = grid.values
    names = next((cells for at, cells in grid.texts.items() if at not in data), grid.index or [])
    has_odd_name = _last_name_is_odd(names)
    if not has_odd_name and _may_add_up_by_chance(values, data):
        return
    probed = data[:_PROBED_COLUMNS]
    if has_odd_name:
        is_total = _is_sum_or_mean(values[:-1, probed], values[-1, probed])
    else:
        is_total = _is_sum(values[:-1, probed], values[-1, probed])
    if is_total:
        what = "the sum or the mean" if has_odd_name else "the sum"
        if grid.observation == "column":
            raise grid.error(f"The last column is {what} of the others. Remove it, or move it if it is an observation.")
        cause = f"This row is {what} of those above it."
        raise grid.error(f"{cause} Remove it, or move it up if it is an observation.", len(values) - 1)


def _last_name_is_odd(names: list[str]) -> bool:
    """Whether the last name is a gap after a name, or a word after a date or a number."""
    if len(names) <= 2 or is_gap(names[-2]):
        return False
    return is_gap(names[-1]) or (is_word(names[-1]) and not is_word(names[-2]))


def _may_add_up_by_chance(values: Floats, data: list[int]) -> bool:
    """Whether the table is tiny, or its last row is a few whole numbers that are no larger than others."""
    if len(values) < _FEWEST_ROWS or len(values) * len(data) < _FEWEST_CELLS:
        return True
    last = np.nan_to_num(values[-1, data])
    if np.count_nonzero(last) >= _TELLING_NONZEROS or (last % 1).any():
        return False
    return bool((np.abs(values[:-1, data]) >= np.abs(last)).any())


def _is_sum(above: Floats, row: Floats) -> bool:
    filled = ~np.isnan(row)
    if not row[filled].any() or len(above) < 2:
        return False
    tolerance = _SUM_TOLERANCE if filled.sum() > 2 else _NARROW_SUM_TOLERANCE
    return np.allclose(row[filled], np.nansum(above[:, filled], axis=0), rtol=tolerance, atol=0)


def _is_sum_or_mean(above: Floats, row: Floats) -> bool:
    filled = ~np.isnan(row)
    above = above[:, filled]
    row = row[filled]
    if not row.any() or len(above) < 2:
        return False
    total = np.nansum(above, axis=0)
    mean = total / np.maximum((~np.isnan(above)).sum(axis=0), 1)
    return np.allclose(row, total, rtol=_SUM_TOLERANCE, atol=0) or np.allclose(row, mean, rtol=_MEAN_TOLERANCE, atol=0)
