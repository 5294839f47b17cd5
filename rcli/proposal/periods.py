"""Find balance rows: families of equalities that hold data, with a numbered period in their names."""

from __future__ import annotations

import re
from os.path import commonprefix
from typing import NamedTuple

import numpy as np

from formats.arrays import Indices, Texts, groups, mask
from formats.cones import Kind
from formats.errors import InputError
from formats.names import decoded
from formats.problem import Problem
from rcli.proposal.families import stems
from rcli.resolve.select import Names
from rcli.sidecar.names import STAGE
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


def find_balances(problem: Problem) -> list[Balance]:
    """The balances, each with the number in its names that best serves as the period."""
    names = problem.constraints.names
    found = []
    equalities = np.setdiff1d(problem.constraints.where(Kind.EQ), problem.quadratic.owner)
    for rows in _families(names, equalities):
        constants = problem.b[problem.start[rows]]
        if len(np.unique(constants[constants != 0])) < 2:  # no data, as in an assignment
            continue
        candidates = [
            Balance(rows, pattern, _recourse(problem, rows, stage)) for pattern, stage in _numberings(names, rows)
        ]
        best = max(candidates, key=lambda balance: (balance.has_stock, len(balance.variables)), default=None)
        if best and best.variables:
            found.append(best)
    return found


def _families(names: Texts, among: Indices) -> list[Indices]:
    """The largest groups of names with the same first word, so that balance_north_1 goes with balance_south_1."""
    stem = stems(names[among])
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


def _numberings(names: Texts, chosen: Indices) -> list[tuple[str, Indices]]:
    """For each number in these names that varies, last first: a pattern that selects just them, and their stages."""
    texts = decoded(names[chosen])
    numbers = [list(re.finditer("[0-9]+", text)) for text in texts]
    tried = min(_TRIED_NUMBERS, *map(len, numbers))
    found = []
    for from_end in range(1, tried + 1):
        matches = [in_name[-from_end] for in_name in numbers]
        heads = [match.string[: match.start()] for match in matches]
        tails = [match.string[match.end() :] for match in matches]
        pattern = _common_pattern(heads) + STAGE + _common_pattern(tails)
        try:
            bindings = Names(names, "name").bindings(Node(pattern, ""))
        except InputError:
            continue
        stage = np.full(len(names), NO_STAGE)
        stage[bindings.found] = list(map(int, bindings.labels))
        if (stage != NO_STAGE).sum() != len(chosen):  # The pattern selects other names too.
            continue
        reads_that_number = stage[chosen].tolist() == [int(match[0]) for match in matches]
        if reads_that_number and len(np.unique(stage[chosen])) > 1:
            found.append((pattern, stage[chosen]))
    return found


def _recourse(problem: Problem, rows: Indices, stage: Indices) -> list[Recourse]:
    """The families of continuous variables in these rows whose names follow the rows' stages."""
    cells = problem.A[problem.start[rows]].tocoo()
    variables = problem.variables
    # For each variable, the first and the last stage whose row holds it.
    first = np.full(problem.n, NO_STAGE)
    last = np.full(problem.n, -1)
    np.minimum.at(first, cells.col, stage[cells.row])
    np.maximum.at(last, cells.col, stage[cells.row])
    both_signs = mask(cells.col[cells.data > 0], problem.n) & mask(cells.col[cells.data < 0], problem.n)
    carried = both_signs & (last > first)  # It leaves one period and enters another.
    discrete = variables.integer | variables.semi
    found = []
    for family in _families(variables.names, np.arange(problem.n)):
        in_rows = last[family] >= 0
        used = family[in_rows]
        if len(used) < 2 or discrete[family].any():
            continue
        is_stock = bool(carried[used].mean() > _CARRIED_SHARE)
        for pattern, own_stage in _numberings(variables.names, family):
            lags, counts = np.unique(own_stage[in_rows] - first[used], return_counts=True)
            if counts.max() >= _SAME_LAG_SHARE * len(used):
                commonest = int(lags[counts.argmax()])
                found.append(Recourse(pattern, max(commonest, 0), is_stock))
                break
    return found
