"""Find balance rows: families of equalities that hold data, with a numbered period in their names."""

from __future__ import annotations

import re
from os.path import commonprefix
from typing import NamedTuple

import numpy as np

from formats.arrays import Array, groups
from formats.cones import Kind
from formats.errors import InputError
from formats.names import decoded
from formats.problem import Problem
from rcli.proposal.families import stems
from rcli.resolve.select import Names
from rcli.sidecar.names import STAGE
from rcli.sidecar.spec import NO_STAGE
from rcli.sidecar.tree import Node

_FAMILIES = 8
_NUMBERS = 4  # the largest families, and the last numbers of a name, that are looked at


class Reacting(NamedTuple):
    pattern: str
    lag: int
    stock: bool  # carried from one period's balance to the next


class Balance(NamedTuple):
    rows: Array
    pattern: str
    variables: list[Reacting]

    @property
    def has_stock(self) -> bool:
        return any(each.stock for each in self.variables)


def find_balances(problem: Problem) -> list[Balance]:
    table = problem.constraints
    found = []
    equalities = np.setdiff1d(table.where(Kind.EQ), problem.quadratic.owner)
    for rows in _families(table.names, equalities):
        constants = problem.b[problem.start[rows]]
        if len(np.unique(constants[constants != 0])) < 2:  # no data, as in an assignment
            continue
        options = [
            Balance(rows, pattern, _reacting(problem, rows, stage)) for pattern, stage in _numberings(table.names, rows)
        ]
        best = max(options, key=lambda each: (each.has_stock, len(each.variables)), default=None)
        if best and best.variables:
            found.append(best)
    return found


def _families(names: Array, among: Array) -> list[Array]:
    """By the word that starts the name, so that balance_north_1 goes with balance_south_1."""
    stem = stems(names[among])
    word = np.array([re.sub(rb"(?<=[A-Za-z]{3})_.*", b"", each) for each in stem.tolist()], "S")
    found = [among[group] for group in groups(word) if len(group) > 1 and stem[group[0]]]
    return sorted(found, key=len, reverse=True)[:_FAMILIES]


def _wildcard(parts: list[str]) -> str:
    if len(set(parts)) == 1:
        return parts[0]
    before = re.sub(r"(?<=[_\[(,.])[^_\[(,.]*$|\d+$", "", commonprefix(parts))  # noqa: RUF071 (names, not paths)
    after = commonprefix([part[len(before) :][::-1] for part in parts])[::-1]  # noqa: RUF071
    return before + "*" + re.sub(r"^[^_\])(,.]*(?=[_\])(,.])|^\d+", "", after)


def _numberings(names: Array, chosen: Array) -> list[tuple[str, Array]]:
    """For each number in these names that varies, last first: a pattern that selects just them, and their stages."""
    texts = decoded(names[chosen])
    found = []
    numbers = [list(re.finditer("[0-9]+", text)) for text in texts]
    for place in range(1, min(_NUMBERS, *map(len, numbers)) + 1):
        spans = [(text, each[-place]) for text, each in zip(texts, numbers, strict=True)]
        heads = [text[: at.start()] for text, at in spans]
        tails = [text[at.end() :] for text, at in spans]
        pattern = _wildcard(heads) + STAGE + _wildcard(tails)
        try:
            stage = Names(names, "name").stages([Node(pattern, "")])
        except InputError:
            continue
        exact = (stage != NO_STAGE).sum() == len(chosen) and stage[chosen].tolist() == [int(at[0]) for _, at in spans]
        if exact and len(np.unique(stage[chosen])) > 1:
            found.append((pattern, stage[chosen]))
    return found


def _reacting(problem: Problem, rows: Array, stage: Array) -> list[Reacting]:
    """The families of continuous variables in these rows whose names follow the rows' periods."""
    cells = problem.A[problem.start[rows]].tocoo()
    variables = problem.variables
    first = np.full(problem.n, NO_STAGE)
    last = np.full(problem.n, -1)
    np.minimum.at(first, cells.col, stage[cells.row])
    np.maximum.at(last, cells.col, stage[cells.row])
    both_signs = np.isin(np.arange(problem.n), np.intersect1d(cells.col[cells.data > 0], cells.col[cells.data < 0]))
    found = []
    for family in _families(variables.names, np.arange(problem.n)):
        used = last[family] >= 0
        if used.sum() < 2 or (variables.integer | variables.semi)[family].any():
            continue
        stock = bool(np.mean((both_signs & (last > first))[family[used]]) > 0.4)
        for pattern, own in _numberings(variables.names, family):
            offsets, counts = np.unique(own[used] - first[family[used]], return_counts=True)
            if counts.max() >= 0.6 * used.sum():
                found.append(Reacting(pattern, max(int(offsets[counts.argmax()]), 0), stock))
                break
    return found
