"""Find balance rows: families of equalities that hold data, with a period in their names."""

from __future__ import annotations

import re
from itertools import chain
from os.path import commonprefix
from typing import NamedTuple

import numpy as np

from formats.arrays import Indices, Texts, groups, mask
from formats.cones import Kind
from formats.errors import InputError
from formats.names import decoded
from formats.problem import Problem
from rcli.proposal.calendars import labels_of_a_stock, named_calendars, restarting_numbers
from rcli.proposal.families import stems
from rcli.resolve.select import Names
from rcli.sidecar.calendars import NUMBERS, Calendar
from rcli.sidecar.names import STAGE, Pattern
from rcli.sidecar.spec import NO_STAGE
from rcli.sidecar.tree import Node

# These bound the search: the largest families, and the last numbers in a name, that are tried.
_TRIED_FAMILIES = 8
_TRIED_NUMBERS = 4
# Shares of a family's variables. The first and last periods often differ, so not all need agree.
_CARRIED_SHARE = 0.4  # more than this must link two periods, for a stock
_SAME_LAG_SHARE = 0.6  # at least this must have the same lag
_AFTER_FIRST_WORD = rb"(?<=[A-Za-z]{3})_.*"
# The unfinished word or number with which a shared prefix may end, or a shared suffix start.
_BROKEN_END = r"(?<=[_\[(,.])[^_\[(,.]*$|\d+$"
_BROKEN_START = r"^[^_\])(,.]*(?=[_\])(,.])|^\d+"


class Recourse(NamedTuple):
    """A family of variables that can take up a balance's errors."""

    pattern: str  # with {stage}
    lag: int  # the number in a variable's name, less the first period whose row holds it
    is_stock: bool  # carried from one period's balance to the next


class Balance(NamedTuple):
    """A family of equalities, one or more for each period."""

    rows: Indices
    pattern: str  # with {stage}
    variables: list[Recourse]

    @property
    def has_stock(self) -> bool:
        return any(family.is_stock for family in self.variables)


class Periods(NamedTuple):
    calendar: Calendar
    balances: list[Balance]

    @property
    def stocks(self) -> int:
        """How many of the balances have one."""
        return sum(balance.has_stock for balance in self.balances)


def periods_by_name(problem: Problem) -> list[Periods]:
    """The calendars that the names suggest, those with the most stocks first. Dates and words come before numbers."""
    found = [Periods(calendar, _balances(problem, calendar)) for calendar in named_calendars(problem)]
    numbered = Periods(NUMBERS, _balances(problem, NUMBERS))
    if numbered.balances:
        restarting = [Periods(calendar, _balances(problem, calendar)) for calendar in restarting_numbers(problem)]
        found += [periods for periods in restarting if periods.balances]
    return sorted([*found, numbered], key=lambda periods: -periods.stocks)


def periods_along_a_stock(problem: Problem) -> list[Periods]:
    """For names that follow no calendar that rcli knows."""
    if not _equalities_with_data(problem, NUMBERS):  # That spares most models the search for chains.
        return []
    return [Periods(calendar, _balances(problem, calendar)) for calendar in labels_of_a_stock(problem)]


def _equalities_with_data(problem: Problem, calendar: Calendar) -> list[Indices]:
    """The families of equalities whose constants vary, as those of an assignment don't."""
    equalities = np.setdiff1d(problem.constraints.where(Kind.EQ), problem.quadratic.owner)
    found = []
    for rows in _families(problem.constraints.names, equalities, calendar):
        constants = problem.b[problem.start[rows]]
        if len(np.unique(constants[constants != 0])) > 1:
            found.append(rows)
    return found


def _balances(problem: Problem, calendar: Calendar) -> list[Balance]:
    """The balances, each with the label in its names that best serves as the period."""
    names = problem.constraints.names
    found = []
    for rows in _equalities_with_data(problem, calendar):
        try:
            candidates = [
                Balance(rows, pattern, _recourse(problem, rows, labels, calendar))
                for pattern, labels in _numberings(names, rows, calendar)
            ]
        except InputError:  # dates that can't be put in order
            continue
        best = max(candidates, key=lambda balance: (balance.has_stock, len(balance.variables)), default=None)
        if best and best.variables:
            found.append(best)
    return found


def _families(names: Texts, among: Indices, calendar: Calendar) -> list[Indices]:
    """The largest groups of names with the same first word, so that balance_north_1 goes with balance_south_1."""
    members = names[among]
    if calendar is not NUMBERS:  # A label is an index like any number, and a name without one has no stage.
        label = _label_regex(calendar)
        among = among[np.array([bool(label.search(name)) for name in decoded(members)], bool)]
        members = np.array([label.sub("0", name).encode() for name in decoded(names[among])], "S")
    stem = stems(members)
    word = np.array([re.sub(_AFTER_FIRST_WORD, b"", each) for each in stem.tolist()], "S")
    found = [among[group] for group in groups(word) if len(group) > 1 and stem[group[0]]]
    return sorted(found, key=len, reverse=True)[:_TRIED_FAMILIES]


def _common_pattern(texts: list[str]) -> str:
    """A pattern that matches all the texts: the whole words that they share at each end, with * between."""
    if len(set(texts)) == 1:
        return texts[0]
    prefix = re.sub(_BROKEN_END, "", commonprefix(texts))  # noqa: RUF071 (names, not paths)
    reversed_rests = [text[len(prefix) :][::-1] for text in texts]
    suffix = commonprefix(reversed_rests)[::-1]  # noqa: RUF071
    return prefix + "*" + re.sub(_BROKEN_START, "", suffix)


def _label_regex(calendar: Calendar) -> re.Pattern[str]:
    """What may be a period in a name. Any number may, even if only some are labels; but not linopy's serial one."""
    return re.compile("(?<![0-9#])[0-9]+" if calendar.is_numbered else calendar.regex())


def _numberings(names: Texts, chosen: Indices, calendar: Calendar) -> list[tuple[str, list[str]]]:
    """For each label in these names that varies, last first: a pattern that selects just them, and their labels."""
    label = _label_regex(calendar)
    in_names = [list(label.finditer(text)) for text in decoded(names[chosen])]
    tried = min(_TRIED_NUMBERS, *map(len, in_names))
    found = []
    for from_end in range(1, tried + 1):
        matches = [in_name[-from_end] for in_name in in_names]
        heads = [match.string[: match.start()] for match in matches]
        tails = [match.string[match.end() :] for match in matches]
        pattern = _common_pattern(heads) + STAGE + _common_pattern(tails)
        try:
            bindings = Names(names, "name").bindings(Pattern(pattern, "", calendar=calendar))
        except InputError:
            continue
        labels = [match[0] for match in matches]
        reads_just_those = np.array_equal(bindings.found, chosen) and bindings.labels == labels
        if reads_just_those and len(set(labels)) > 1:
            found.append((pattern, labels))
    return found


def _stages(calendar: Calendar, *label_lists: list[str]) -> list[Indices]:
    """The numbers of these labels, on one scale."""
    every_label = dict.fromkeys(chain(*label_lists), Node(STAGE, ""))
    position = calendar.positions(every_label) or {label: int(label) for label in every_label}
    return [np.array([position[label] for label in labels]) for labels in label_lists]


def _recourse(problem: Problem, rows: Indices, labels: list[str], calendar: Calendar) -> list[Recourse]:
    """The families of continuous variables in these rows whose names follow the rows' labels."""
    cells = problem.A[problem.start[rows]].tocoo()
    variables = problem.variables
    in_rows = mask(cells.col, problem.n)
    both_signs = mask(cells.col[cells.data > 0], problem.n) & mask(cells.col[cells.data < 0], problem.n)
    discrete = variables.integer | variables.semi
    found = []
    for family in _families(variables.names, np.arange(problem.n), calendar):
        used = family[in_rows[family]]
        if len(used) < 2 or discrete[family].any():
            continue
        for pattern, own_labels in _numberings(variables.names, family, calendar):
            stage, own_stage = _stages(calendar, labels, own_labels)
            # For each variable, the first and the last stage whose row holds it.
            first = np.full(problem.n, NO_STAGE)
            last = np.full(problem.n, -1)
            np.minimum.at(first, cells.col, stage[cells.row])
            np.maximum.at(last, cells.col, stage[cells.row])
            lags, counts = np.unique(own_stage[in_rows[family]] - first[used], return_counts=True)
            if counts.max() >= _SAME_LAG_SHARE * len(used):
                # A stock leaves one period and enters a later one. Labels have no gaps, so there it is the next.
                span = (last - first)[used]
                carried = both_signs[used] & ((span > 0) if calendar is NUMBERS else (span == 1))
                is_stock = bool(carried.mean() > _CARRIED_SHARE)
                found.append(Recourse(pattern, max(int(lags[counts.argmax()]), 0), is_stock))
                break
    return found
