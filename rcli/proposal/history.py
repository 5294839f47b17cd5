"""Items for the columns of a history: which numbers they are, and how their headings spell them."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from formats.arrays import Array, mask
from formats.cones import Kind
from formats.errors import InputError
from formats.names import decoded
from formats.problem import Problem
from formats.registry import FORMATS
from formats.tables.table import DataTable
from rcli.model.learned import DEFAULT_CONFIDENCE
from rcli.model.rates import highest_rate
from rcli.proposal.balances import adjustable_offers
from rcli.proposal.offer import Offer, counted
from rcli.proposal.patterns import Patterns
from rcli.proposal.periods import Balance
from rcli.proposal.text import quoted

_TRIED_HEADINGS = 20
_TRIED_ROWS = 200
_PATTERNS = 50


_NEEDS_RULES = Offer("These are equalities. List the variables that react to their errors under `adjustable:`.")


class Reading(NamedTuple):
    """Some columns, taken for these numbers."""

    key: str  # the item's selector
    template: str
    columns: Array
    selected: Array
    numbers: Array


def usable_epsilon(table: DataTable, columns: Array) -> float:
    """5 %, unless the rows are too few to spend half of them on the set's size."""
    rows = int((~np.isnan(table.values[:, columns]).any(axis=1)).sum())
    return min(max(0.05, math.ceil(100 * highest_rate(0, rows // 2, 1 - DEFAULT_CONFIDENCE)) / 100), 0.99)


def readings(problem: Problem, table: DataTable) -> list[Reading]:
    """The reading that covers most columns, and of those the nearest to their means; then the same for the rest."""
    left = {k: heading for k, heading in enumerate(table.headings or []) if k not in table.faults}
    found: list[Reading] = []

    def merit(reading: Reading) -> tuple[int, float]:
        values = np.ma.masked_invalid(table.values[:, reading.columns])
        mean = values.mean(axis=0).filled(0)
        spread = values.std(axis=0).filled(0)
        distance = np.abs(mean - reading.numbers) / (spread + 1e-9 * np.abs(mean) + 1e-300)
        return len(reading.columns), -float(distance.mean()) - 1e3 * float((reading.numbers == 0).all())

    while options := [each for each in _options(problem, left) if not table.skippable.issuperset(each.columns)]:
        found.append(max(options, key=merit))
        left = {k: heading for k, heading in left.items() if k not in found[-1].columns}
    for column in sorted(table.faults.keys() - table.skippable) if not found else ():
        raise table.faults[column]
    if not found:
        headings = ", ".join(list(left.values())[:4])
        raise InputError(
            f"No heading ({headings}) is part of the name of a variable or a constraint. Rename the columns after "
            "the names that `rcli inspect` lists.",
            table.path,
        )
    return found


def _spellings(names: list[str], headings: dict[int, str]) -> Iterator[tuple[str, Array, Array]]:
    """Templates that turn headings into names, each with the columns that it serves and their names' positions."""
    templates = Counter({"{}": len(headings) + 1})
    for heading in filter(None, list(headings.values())[:_TRIED_HEADINGS]):
        for name in (name for name in names if heading in name):
            before, _, after = name.rpartition(heading)
            if not (before[-1:] + heading[0]).isalnum() or not before or heading[0].isdigit() != before[-1].isdigit():
                templates[f"{before}{{}}{after}"] += not after[:1].isalnum()
    position = {name: k for k, name in enumerate(names)}
    for template, count in templates.most_common(20):
        pairs = [(k, position.get(template.replace("{}", heading), -1)) for k, heading in headings.items()]
        if count and (matched := [pair for pair in pairs if pair[1] >= 0]):
            yield template, np.array(matched)[:, 0], np.array(matched)[:, 1]


def _options(problem: Problem, headings: dict[int, str]) -> Iterator[Reading]:
    table = problem.constraints
    variables = problem.variables
    first_row = problem.start[:-1]
    row_names = decoded(table.names)
    usable = table.linear & (table.kind != Kind.FREE)
    for template, columns, rows in _spellings(row_names, headings):
        if usable[rows].all():
            constants = problem.b[first_row[rows]] * FORMATS[problem.format].constant_sign
            yield Reading("constraints", template, columns, rows, constants)
    owners = {heading.split(":")[0] for heading in headings.values() if ":" in heading}
    for owner in ["", *sorted(owners)]:
        prefix = f"{owner}:" if owner else ""
        bare = {k: heading.removeprefix(prefix) for k, heading in headings.items() if heading.startswith(prefix)}
        for template, columns, col in _spellings(decoded(variables.names), bare):
            if owner and template != "{}":
                continue
            if owner in ("", "objective"):
                yield Reading("objective", template, columns, col[:0], problem.c[col])
            for side in ("upper", "lower"):
                if owner in ("", side) and np.isfinite(bounds := getattr(variables, side)[col]).all():
                    yield Reading(f"{side}_bounds", template, columns, col, bounds)
            coefficients = problem.A[:, col][first_row]
            holds_all = usable & (table.kind != Kind.EQ) & (np.diff(coefficients.indptr) == len(col))
            for k in np.flatnonzero(holds_all)[:_TRIED_ROWS]:
                if owner in ("", row_names[k]):
                    yield Reading("constraints", template, columns, np.array([k]), coefficients[[k]].toarray()[0])


def _holds_errors(table: DataTable, reading: Reading) -> bool:
    """Whether the columns lie about zero, and far from the model's numbers."""
    values = np.ma.masked_invalid(table.values[:, reading.columns])
    mean = values.mean(axis=0).filled(0)
    spread = values.std(axis=0).filled(0)
    return bool((np.abs(mean) <= spread).all() and np.median(np.abs(mean - reading.numbers) - spread) > 0)


def offers(
    problem: Problem, table: DataTable, found: list[Reading], path: str, balances: list[Balance]
) -> Iterator[Offer]:
    used = table.skippable.union(*(reading.columns.tolist() for reading in found))
    if left := [heading for k, heading in enumerate(table.headings or []) if k not in used]:
        yield Offer(f"Left out, {counted(len(left), 'column')} ({', '.join(left[:4])}): no name in the model fits.")
    for reading in found:
        options = [f"names: {quoted(reading.template)}"] * (reading.template != "{}")
        options += ["holds: errors"] * _holds_errors(table, reading)
        source = f"{{file: {', '.join([quoted(path), *options])}}}" if options else quoted(path)
        selection: str | list[str] = "true"
        if reading.key != "objective":
            names = (problem.constraints if reading.key == "constraints" else problem.variables).names
            patterns = Patterns(names).exactly(mask(reading.selected, len(names)), _PATTERNS)
            selection = patterns or decoded(names[reading.selected])
        if reading.key == "constraints" and (problem.constraints.kind[reading.selected] == Kind.EQ).any():
            same = [each for each in balances if np.array_equal(each.rows, np.sort(reading.selected))]
            selection = [same[0].pattern] if same else selection
            yield from adjustable_offers(same, True) if same else [_NEEDS_RULES]
        what = {"objective": "the objective's coefficients", "constraints": "numbers of constraints"}
        meaning = what.get(reading.key, reading.key.replace("_", " "))
        note = f"{counted(len(reading.columns), 'column')}: they seem to be {meaning}."
        yield Offer(note, {reading.key: selection, "history": source}, proposed=True)
