"""Find the chains in which constraints link the variables of one family, such as each period's stock to the next.

A *family* is the names that differ only in their indices: numbers, dates, months and the labels of stages.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from formats.arrays import Indices, Terms, Texts, groups, mask, owners, runs
from formats.cones import Kind
from formats.names import decoded
from formats.problem import Problem
from rcli.model.graphs import components
from rcli.sidecar.calendars import Calendar, Labels
from rcli.sidecar.dates_in_names import MONTHS, WEEKDAYS, name_regex
from rcli.sidecar.names import STAGE

_MOST_CHAINS = 20  # of one family; the others are alike
_LEAST_SUMS = 3  # Two nested rows can be an accident.
_LAST_OF_A_CYCLE = (12, 23, 24, 28, 29, 30, 31, 52, 53)  # months, hours, days and weeks
# A line of pipes has the same rows as a stock, so only its name can tell that it runs through space.
THROUGH_SPACE = re.compile("(?<![a-z])(flow|ship|line|trans|send|move|theta|angle)", re.IGNORECASE)
_SEASONS = "(?i:spring|summer|autumn|fall|winter)"
# The digits after # are linopy's serial number, which is no index.
_INDEX = f"#[0-9]+$|(?P<index>{{}}[0-9]+|(?<![A-Za-z])(?:{name_regex(MONTHS + WEEKDAYS)}|{_SEASONS})(?![A-Za-z]))"


class Chain(NamedTuple):
    variables: list[int]
    constraints: list[int]  # for each variable, the one that links it to those before; -1 if none does
    closed: bool = False  # The last variable leads to the first, as in a cyclic store.
    cues: int = 0  # that time runs this way, less those against: an opening row, and the signs of the purchases

    @property
    def forward(self) -> bool:
        """Whether time surely runs this way."""
        return self.cues == 2


def runs_backward(chain: Chain, numbers: list[int]) -> bool:
    """Whether time runs against the chain, whose variables have these numbers. The rows' signs count first."""
    return not chain.forward and not rising(numbers)


def rising(stages: list[int]) -> bool:
    """Whether time more likely runs this way. A count that starts again, as from 12 to 1, falls seldom and far."""
    steps = np.diff(stages)
    return bool(np.sign(steps).sum() > 0 if np.sign(steps).sum() else steps.sum() < 0)


def unwrapped(numbers: list[int]) -> list[int] | None:
    """11, 12, 1, 2 for 1, 2, 11, 12: the sorted numbers in order of time, if they seem to pass the end of a cycle."""
    gaps = np.flatnonzero(np.diff(numbers) > 1)
    if len(numbers) < 3 or len(gaps) != 1 or numbers[0] > 1 or numbers[-1] not in _LAST_OF_A_CYCLE:
        return None
    return numbers[gaps[0] + 1 :] + numbers[: gaps[0] + 1]


class Indexing:
    """Tells a name's indices from the rest."""

    def __init__(self, calendar: Calendar) -> None:
        self._regex = re.compile(_INDEX.replace("{}", f"{calendar.regex()}|" if isinstance(calendar, Labels) else ""))

    def indices(self, name: str) -> list[re.Match[str]]:
        return [match for match in self._regex.finditer(name) if match["index"]]

    def pattern(self, name: str) -> str:
        """The pattern of its family."""
        return self._regex.sub("*", name)

    def pattern_with_stage(self, index: re.Match[str]) -> str:
        """The pattern of a name's family, with {stage} on this part of the name."""
        name = index.string
        return self.pattern(name[: index.start()]) + STAGE + self.pattern(name[index.end() :])

    def families(self, names: Texts) -> Indices:
        number: dict[str, int] = {}
        return np.array([number.setdefault(self.pattern(name), len(number)) for name in decoded(names)], int)

    def steps(self, names: list[str]) -> list[int]:
        """For each name of a family that differs from the one before in one index only, which index that is."""
        found = []
        for pair in pairwise([match[0] for match in self.indices(name)] for name in names):
            changed = [k for k, (old, new) in enumerate(zip(*pair, strict=False)) if old != new]
            if len(changed) == 1:
                found += changed
        return found


class FirstWord(Indexing):
    """Takes all that follows a name's first word as one index, so that it may be in any language."""

    def __init__(self) -> None:
        self._regex = re.compile("(?<=[A-Za-z]{3})(?P<index>[^A-Za-z].*)")


def linear_terms(problem: Problem) -> Terms:
    """The coefficients of the linear constraints, by constraint."""
    table = problem.constraints
    cells = problem.A.tocoo()
    terms = Terms.of(problem.row_owner[cells.row], cells.col, cells.data)
    return terms[(table.linear & (table.kind != Kind.FREE))[terms.row] & (terms.value != 0)]


def find_chains(problem: Problem, indexing: Indexing) -> list[Chain]:
    """Some chains of each family."""
    finder = _Finder(problem, indexing)
    return [*finder.stocks(), *finder.running_sums()]


class _Finder:
    """A *part* is the terms that one family has in one constraint."""

    def __init__(self, problem: Problem, indexing: Indexing) -> None:
        self.problem = problem
        self.indexing = indexing
        self.family = indexing.families(problem.variables.names)
        terms = linear_terms(problem)
        self.terms = terms[np.lexsort((terms.col, self.family[terms.col], terms.row))]
        self.first, self.size = runs(self.terms.row, self.family[self.terms.col])  # of each part
        self.alone = self.terms[self.first[self.size == 1]]
        self.alone = self.alone[np.argsort(self.alone.col, kind="stable")]

    def stocks(self) -> Iterator[Chain]:
        """Paths and cycles of *links*: parts of two terms with opposite signs, as in stock_2 − stock_1."""
        terms = self.terms
        n = self.problem.n
        at = self.first[self.size == 2]
        at = at[terms.value[at] * terms.value[at + 1] < 0]
        if not len(at):
            return
        plus = terms.col[at + (terms.value[at] < 0)]
        minus = terms.col[at + (terms.value[at] > 0)]
        # Two rows may make the same link, as for ramping up and down. Its variables are packed into one key.
        _, distinct = np.unique(np.minimum(plus, minus) * n + np.maximum(plus, minus), return_index=True)
        ends = np.column_stack([plus, minus])[distinct]
        constraint = terms.row[at[distinct]]

        incidence = sp.csr_array((np.ones(ends.size), ends.ravel(), 2 * np.arange(len(ends) + 1)), shape=(len(ends), n))
        component_of_link, component = components(incidence)
        degree = np.bincount(ends.ravel(), minlength=n)
        passes_on = mask(plus, n) & mask(minus, n)  # What leaves one row enters the next.
        is_network = (degree > 2) | ((degree == 2) & ~passes_on)
        links = np.flatnonzero(~np.isin(component_of_link, component[is_network]))
        for of_family in groups(self.family[ends[links, 0]]):
            own = links[of_family]
            for of_chain in islice(groups(component_of_link[own]), _MOST_CHAINS):
                yield self._oriented(_walk(ends[own[of_chain]], constraint[own[of_chain]]))

    def _oriented(self, chain: Chain) -> Chain:
        """The chain from the end that has an opening row: the first period's, which no stock enters.

        Without one, it starts at the end whose stock enters the next row like a purchase.
        """
        if chain.closed:
            return chain
        reverse = Chain(chain.variables[::-1], [-1, *chain.constraints[:0:-1]])
        openings = [(each, self._opening(each)) for each in (chain, reverse)]
        openings = [(each, row) for each, row in openings if row >= 0]
        if len(openings) != 1:
            cues = self._purchase_cue(chain)
            return (reverse if cues < 0 else chain)._replace(cues=abs(cues))
        chain, row = openings[0]
        return Chain(chain.variables, [row, *chain.constraints[1:]], cues=1 + self._purchase_cue(chain))

    def _opening(self, chain: Chain) -> int:
        """A row like the first link's, in which the first variable stands alone and with the other sign; or -1."""
        table = self.problem.constraints
        variable = chain.variables[0]
        link = chain.constraints[1]
        alone = self.alone[slice(*np.searchsorted(self.alone.col, [variable, variable + 1]))]
        opposite = alone.value * self._row(link).get(variable, 0) < 0
        pattern = self.indexing.pattern(table.names[link].decode())
        for row in alone.row[opposite & (table.kind[alone.row] == table.kind[link])].tolist():
            if self.indexing.pattern(table.names[row].decode()) == pattern:
                return row
        return -1

    def _purchase_cue(self, chain: Chain) -> int:
        """1 if, in the first link, the first variable has the sign of other things that cost money; −1 if the other."""
        row = self._row(chain.constraints[1])
        cost = self.problem.sense * self.problem.c
        signs = [np.sign(value) for col, value in row.items() if cost[col] > 0 and col not in chain.variables[:2]]
        return int(np.sign(sum(signs) * row[chain.variables[0]]))

    def _row(self, constraint: int) -> dict[int, float]:
        terms = self.terms[slice(*np.searchsorted(self.terms.row, [constraint, constraint + 1]))]
        return dict(zip(terms.col.tolist(), terms.value.tolist(), strict=True))

    def running_sums(self) -> Iterator[Chain]:
        """Rows of one family that each add variables to the one before, as where a stock is written out as a sum."""
        if self.size.max(initial=0) < _LEAST_SUMS:
            return
        terms = self.terms
        n = self.problem.n
        row_family = self.indexing.families(self.problem.constraints.names)
        # Nested parts share the variable that most rows of their family hold. The two are packed into one key.
        _, key, uses = np.unique(row_family[terms.row] * n + terms.col, return_inverse=True, return_counts=True)
        most_used = key[argmax_by_group(owners(self.size), uses[key])]
        order = np.lexsort((self.size, most_used))
        parts = order[runs(most_used[order], self.size[order])[0]]  # one of each size, the smallest first
        start, count = runs(most_used[parts])
        start, count = start[count >= _LEAST_SUMS], count[count >= _LEAST_SUMS]
        for of_family in groups(self.family[terms.col[self.first[parts[start]]]]):
            for k in of_family[:_MOST_CHAINS]:
                yield from self._nested(parts[start[k] :][: count[k]])

    def _nested(self, parts: Indices) -> Iterator[Chain]:
        """The chain of what each part adds, if each holds the one before."""
        held: set[int] = set()
        added = []
        for first, size in zip(self.first[parts], self.size[parts], strict=True):
            variables = set(self.terms.col[first : first + size].tolist())
            if not held < variables:
                return
            added.append(min(variables - held))
            held = variables
        yield Chain(added, self.terms.row[self.first[parts]].tolist())


def argmax_by_group(group: Indices, values: Indices) -> Indices:
    """For each group, the position of its largest value. Of equal ones it is the last."""
    order = np.lexsort((values, group))
    first, count = runs(group[order])
    return order[first + count - 1]


def _walk(ends: Indices, constraint: Indices) -> Chain:
    """The chain of these links, which form one path or one cycle."""
    neighbours: dict[int, dict[int, int]] = {}  # by variable and neighbour, the constraint that links them
    for (one, other), row in zip(ends.tolist(), constraint.tolist(), strict=True):
        neighbours.setdefault(one, {})[other] = row
        neighbours.setdefault(other, {})[one] = row
    here = min(neighbours, key=lambda variable: (len(neighbours[variable]), variable))
    closed = len(neighbours[here]) == 2
    variables = [here]
    constraints = [neighbours[here].pop(max(neighbours[here])) if closed else -1]
    while len(variables) < len(neighbours):
        following, row = neighbours[here].popitem()
        del neighbours[following][here]
        variables.append(following)
        constraints.append(row)
        here = following
    return Chain(variables, constraints, closed)
