"""Keep a spreadsheet's totals and averages from passing for observations."""

from __future__ import annotations

from itertools import takewhile
from string import digits

import numpy as np

from formats.arrays import Floats, Indices
from formats.tables.aggregates import Aggregate, aggregate_of, described_rows, nearest_aggregates
from formats.tables.cells import is_gap, is_word
from formats.tables.dates import is_compact_date, is_dated, without_footnote
from formats.tables.grid import Grid, Level
from formats.tables.summary_keys import (
    PROBED_NAMES,
    is_summary,
    names_total,
    names_total_or_mean,
    summaries_among_keys,
    unfamiliar_warning,
)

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
# How seldom observations may agree with a sum or a mean, for a row to be left out or to get a warning.
_CHANCE_TO_DROP = 1e-3
_CHANCE_TO_WARN = 5e-3
_MOST_SUSPECTS = 20  # More odd keys than this are the table's habit, and each would cost a pass over it.
_NO_KEY = "(blank)"


def drop_totals(grid: Grid, index: set[int]) -> None:
    """Leave out the rows that are surely summaries, warn of those that may be, and refuse a last row that may be.

    `index` holds the columns that name the rows.
    """
    data = [at for at in range(grid.values.shape[1]) if at not in grid.faults and at not in index]
    row_names = _row_names(grid, index)
    key_columns = _key_columns(row_names)

    dropped: dict[int, str] = {}
    doubtful: dict[int, str] = {}
    for heading, names in key_columns:
        found = summaries_among_keys(names, heading)
        if unfamiliar := [row for row in found.unfamiliar if row not in dropped]:
            grid.warn(unfamiliar_warning([names[row] for row in unfamiliar], grid.observation), unfamiliar[0])
        dropped |= {row: names[row] for row in found.sure}
        doubtful |= {row: names[row] for row in found.doubtful}
    for _, names in row_names:
        named = _named_rows(names, set(dropped))
        dropped |= {row: names[row] for row in _summary_rows(grid, names, named, data, set(dropped))}
        doubtful |= {row: names[row] for row in named if row not in dropped and names_total(names[row])}

    # The first column is tried as a key even if it is data, but a gap in data is no blank key.
    has_keys = bool(grid.index or index or (0 in grid.texts and 0 not in data))
    keys = key_columns[-1][1] if key_columns and has_keys else None
    hints = _judge_by_numbers(grid, keys, data, dropped, set(doubtful))
    if kept := sorted(doubtful.keys() - dropped.keys() - hints.keys()):
        key = f"'{doubtful[kept[0]]}'" if doubtful[kept[0]] else "A blank"
        cause = f"{key} is unlike the other keys, but its {grid.observation} is read as an observation."
        grid.warn(f"{cause} If it is a summary, remove it; if not, name it like the others.", kept[0])
    for row, hint in hints.items():
        cause = f"This {grid.observation} is the {hint.kind} of the others, but it is read as an observation."
        grid.warn(f"{cause} If it is a summary, remove it.", row)
    if dropped:
        grid.summaries += [dropped[row] for row in sorted(dropped)]
        _drop_rows(grid, set(dropped))
    if grid.lines is not None:
        _check_last_row(grid, data)


def _row_names(grid: Grid, index: set[int]) -> list[Level]:
    """The columns that may hold keys, as text."""
    row_names = list(grid.levels)
    if grid.index and not row_names:
        row_names.append(("", grid.index))
    for at in sorted(index | {0}) if grid.values.size else []:
        if at in grid.texts:
            row_names.append((grid.heading(at), grid.texts[at]))
        elif _holds_keys_as_numbers(grid.values[:, at], at in index):
            cells = ["" if number != number else f"{number:.0f}" for number in grid.values[:, at].tolist()]
            row_names.append((grid.heading(at), cells))
    return row_names


def _holds_keys_as_numbers(column: Floats, is_index: bool) -> bool:
    """As a frame or a Parquet file holds 201501."""
    if np.nan_to_num(column % 1).any():
        return False
    return is_index or all(is_compact_date(f"{number:.0f}") for number in column[:PROBED_NAMES].tolist())


def _key_columns(row_names: list[Level]) -> list[Level]:
    """The columns up to the first that gives each row a date or a name of its own. Later ones only describe rows."""
    for count, (_, names) in enumerate(row_names, 1):
        probed = [name for name in names[:PROBED_NAMES] if not is_gap(name) and not is_summary(name)]
        if len(set(probed)) == len(probed) > 2 * sum(map(str.isdecimal, probed)):
            return row_names[:count]
    return row_names


def _named_rows(names: list[str], known: set[int]) -> list[int]:
    """The rows beyond the `known` that have a summary's name."""
    # Two quick tests spare most dates and labels the pattern.
    possible = [row for row, name in enumerate(names) if not name[-1:].isdigit() or " " in name[:_FIRST_WORD]]
    return [row for row in possible if row not in known and names[row][:1].isalpha() and is_summary(names[row])]


def _summary_rows(grid: Grid, names: list[str], named: list[int], data: list[int], known: set[int]) -> list[int]:
    """Those of the `named` rows that are summaries, if need be by the columns `data`."""
    others = [name for name in names[:PROBED_NAMES] if not is_summary(name)]
    if not named or (any(others) and not any(map(is_word, others))):
        return named  # Among dates or numbers, such a word names no observation.

    # Among words, "average" may name a scenario. So the values must agree.
    rest = np.delete(grid.values, [*named, *known], axis=0)[:, data]
    found = {row: aggregate_of(rest, grid.values[row, data]) for row in named[:_MOST_SUSPECTS]}
    agreeing = {row for row, aggregate in found.items() if aggregate and not aggregate.is_centre}
    no_observations = {*named, *known}
    first_rows = set(takewhile(no_observations.__contains__, range(len(names)))) - known
    last_rows = set(takewhile(no_observations.__contains__, reversed(range(len(names))))) - known
    if agreeing & first_rows:  # Then a `Max` beside it is a summary too.
        agreeing |= first_rows
    above = np.delete(grid.values, [*last_rows, *agreeing, *known], axis=0)[:, data]
    if agreeing & last_rows or any(_is_sum_or_mean(above, grid.values[row, data]) for row in last_rows):
        return sorted(agreeing | last_rows)
    doubtful = next((row for row in sorted(last_rows) if names_total_or_mean(names[row])), None)
    if doubtful is not None:
        subject = f"The {grid.observation} '{names[doubtful]}'"
        raise grid.error(f"{subject} looks like a summary. Remove it, or rename it.", doubtful)
    return sorted(agreeing)


def _judge_by_numbers(
    grid: Grid, keys: list[str] | None, data: list[int], dropped: dict[int, str], odd: set[int]
) -> dict[int, Aggregate]:
    """Add to `dropped` the sums and means whose key is a word or a blank. Returns the others that deserve a warning."""
    rows = np.delete(np.arange(len(grid.values)), list(dropped))
    if not data or len(rows) < _FEWEST_ROWS:
        return {}
    probed = grid.values[:, data[:_PROBED_COLUMNS]][rows]
    if described := rows[described_rows(probed)].tolist():
        cause = f"The last {len(described)} {grid.observation}s are the statistics of pandas' describe()"
        grid.warn(f"{cause}, so they are left out. Remove them.", described[0])
        dropped |= {row: (keys and keys[row]) or _NO_KEY for row in described}
        return {}

    hints = {}
    for row, aggregate in _aggregates(grid, rows, probed, data, odd).items():
        if keys and aggregate.chance <= _CHANCE_TO_DROP and _is_word_or_blank(keys, row):
            dropped[row] = _NO_KEY if is_gap(keys[row]) else keys[row]
            cause = f"The {grid.observation} '{dropped[row]}' is the {aggregate.kind} of the others"
            grid.warn(f"{cause}, so it is left out. If it is an observation, key it by a date or a number.", row)
        else:
            hints[row] = aggregate
    return hints


def _aggregates(grid: Grid, rows: Indices, probed: Floats, data: list[int], odd: set[int]) -> dict[int, Aggregate]:
    """Those of the `rows` that are the others' sum or mean, and hardly by chance. `probed` is their first columns."""
    suspects = np.flatnonzero(np.isin(rows, list(odd))).tolist()[:_MOST_SUSPECTS]
    last = len(rows) - 1
    # A sum and a mean hide each other, so the likely places for them are set aside together.
    groups = [suspects, [last - 1, last], [0, 1], *([at] for at in nearest_aggregates(probed))]
    found: dict[int, Aggregate] = {}
    for group in filter(None, groups):
        others = np.delete(probed, group, axis=0)
        if not all(aggregate_of(others, probed[at]) for at in group):
            continue
        others = grid.values[np.delete(rows, group)][:, data]
        for at in group:
            aggregate = aggregate_of(others, grid.values[rows[at], data])
            tries = 1 if at in (0, last, *suspects) else len(rows)  # One of many rows agrees more easily.
            if aggregate and aggregate.chance * tries <= _CHANCE_TO_WARN:
                found.setdefault(int(rows[at]), aggregate._replace(chance=aggregate.chance * tries))
    return dict(sorted(found.items()))


def _is_word_or_blank(keys: list[str], row: int) -> bool:
    """A word such as s7 among s1, s2 and so on doesn't count, nor a blank among many."""
    key = without_footnote(keys[row])
    if is_gap(key):
        return 2 * sum(map(is_gap, keys)) < len(keys)
    stem = key.rstrip(digits)
    is_numbered = stem != key and sum(other.rstrip(digits) == stem for other in keys) > 1
    return is_word(key) and not is_dated(key) and not is_numbered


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
    return is_gap(names[-1]) or (is_word(without_footnote(names[-1])) and not is_word(names[-2]))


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
