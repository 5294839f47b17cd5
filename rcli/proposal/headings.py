"""Find the numbers of a model that a history's columns stand for, by their headings and their means."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from formats.arrays import Flags, Floats, Indices
from formats.cones import Kind
from formats.errors import InputError
from formats.names import decoded
from formats.problem import Problem
from formats.registry import FORMATS
from formats.tables.table import DataTable
from rcli.resolve.scales import fitting_factor, misfit

# These bound the search on a large model.
_TRIED_HEADINGS = 20
_TRIED_TEMPLATES = 20
_TRIED_ROWS = 200
# These stand in for the spread of a constant column: a share of its mean, and a floor in case that is 0.
_LEAST_RELATIVE_SPREAD = 1e-9
_LEAST_SPREAD = 1e-300
_ZEROS_PENALTY = 1e3  # standard deviations; numbers that are all 0 are more likely absent than data
_SCALE_PENALTY = 1  # in either measure of fit; numbers that fit as they are beat those that fit once they are scaled
_MOST_LISTED = 4  # headings in a message

Headings = dict[int, str]  # by column


class Match(NamedTuple):
    """Some columns of the history, and the numbers of the model that they may stand for."""

    key: str  # the sidecar's key that selects them: constraints, objective, upper_bounds or lower_bounds
    template: str  # turns a heading into a name; {} stands for the heading
    columns: Indices
    selected: Indices  # the constraints, or the variables whose bounds are meant
    numbers: Floats  # the model's own, one for each column


def recognise(problem: Problem, texts: list[str]) -> set[str]:
    """The texts that spell constraints or variables, as headings may."""
    headings = dict(enumerate(texts))
    variables = decoded(problem.variables.names)
    spellings = [*_spellings(decoded(problem.constraints.names), headings), *_spellings(variables, headings)]
    found = {texts[k] for _, columns, _ in spellings for k in columns.tolist()}
    with_owner = {text: text.partition(":")[2] for text in texts if ":" in text and not text[0].isdecimal()}
    known = set(variables) if with_owner else set()
    return found | {text for text, variable in with_owner.items() if variable in known}


def best_matches(problem: Problem, table: DataTable) -> list[Match]:
    """The match that covers most columns, and of those the best fit to their means; then the same for the rest."""
    left = {k: heading for k, heading in enumerate(table.headings or []) if k not in table.faults}
    found: list[Match] = []
    while True:
        candidates = [match for match in _candidates(problem, left) if not table.skippable.issuperset(match.columns)]
        if not candidates:
            break
        best = min(candidates, key=lambda match: (-len(match.columns), _misfit(table, match), _distance(table, match)))
        found.append(best)
        left = {k: heading for k, heading in left.items() if k not in best.columns}
    if not found:
        raise _nothing_matches(table, left)
    return found


def mean_and_spread(table: DataTable, columns: Indices) -> tuple[Floats, Floats]:
    """The mean and the standard deviation of each column, without its gaps."""
    values = np.ma.masked_invalid(table.values[:, columns])
    return values.mean(axis=0).filled(0), values.std(axis=0).filled(0)


def scale_of(table: DataTable, match: Match) -> float:
    """The factor that takes the columns to the model's numbers."""
    return fitting_factor(*_mean_and_standard_error(table, match.columns), match.numbers)


def _mean_and_standard_error(table: DataTable, columns: Indices) -> tuple[Floats, Floats]:
    mean, spread = mean_and_spread(table, columns)
    count = np.maximum((~np.isnan(table.values[:, columns])).sum(axis=0), 1)
    return mean, spread / np.sqrt(count)


def _misfit(table: DataTable, match: Match) -> float:
    """How badly the numbers fit the means, at their best scale. Infinite if they don't fit, as with errors.

    `_distance` alone won't do: returns spread so widely that any small number is near their means.
    """
    if not match.numbers.any():
        return np.inf
    factor = scale_of(table, match)
    penalty = 0 if factor == 1 else _SCALE_PENALTY
    return misfit(*_mean_and_standard_error(table, match.columns), match.numbers / factor) + penalty


def _distance(table: DataTable, match: Match) -> float:
    """The average of |mean − number| / spread over the columns, at the scale that fits them."""
    mean, spread = mean_and_spread(table, match.columns)
    factor = scale_of(table, match)
    scale = spread + _LEAST_RELATIVE_SPREAD * np.abs(mean) + _LEAST_SPREAD
    distance = float((np.abs(mean - match.numbers / factor) / scale).mean())
    if factor != 1:
        distance += _SCALE_PENALTY
    return distance if match.numbers.any() else distance + _ZEROS_PENALTY


def _nothing_matches(table: DataTable, headings: Headings) -> InputError:
    faulty = table.faults.keys() - table.skippable
    if faulty:
        return table.faults[min(faulty)]
    listed = ", ".join(list(headings.values())[:_MOST_LISTED])
    return InputError(
        f"No heading ({listed}) is part of the name of a variable or a constraint. Rename the columns after "
        "the names that `rcli inspect` lists.",
        table.path,
    )


def _candidates(problem: Problem, headings: Headings) -> Iterator[Match]:
    """Every match that the headings allow.

    A heading that spells a constraint stands for its constant. One that spells a variable stands for its cost, a bound
    or a coefficient, and may say which by an owner in front, as in objective:x, upper:x or cap:x.
    """
    constraints = problem.constraints
    first_row = problem.start[:-1]
    row_names = decoded(constraints.names)
    usable = constraints.linear & (constraints.kind != Kind.FREE)
    for template, columns, rows in _spellings(row_names, headings):
        if usable[rows].all():
            constants = problem.b[first_row[rows]] * FORMATS[problem.format].constant_sign
            yield Match("constraints", template, columns, rows, constants)
    inequalities = usable & (constraints.kind != Kind.EQ)
    owners = {heading.split(":")[0] for heading in headings.values() if ":" in heading}
    for owner in ["", *sorted(owners)]:
        prefix = f"{owner}:" if owner else ""
        bare = {k: heading.removeprefix(prefix) for k, heading in headings.items() if heading.startswith(prefix)}
        for template, columns, variables in _spellings(decoded(problem.variables.names), bare):
            if owner and template != "{}":
                continue
            for key, selected, numbers in _numbers_of(problem, owner, variables, inequalities, row_names):
                yield Match(key, template, columns, selected, numbers)


def _numbers_of(
    problem: Problem, owner: str, variables: Indices, inequalities: Flags, row_names: list[str]
) -> Iterator[tuple[str, Indices, Floats]]:
    """A `Match`'s key, selected and numbers, for each place with a number for all these variables.

    An `owner` that isn't empty allows only the place of that name.
    """
    if owner in ("", "objective"):
        yield "objective", variables[:0], problem.c[variables]
    for side in ("upper", "lower"):
        bounds = getattr(problem.variables, side)[variables]
        if owner in ("", side) and np.isfinite(bounds).all():
            yield f"{side}_bounds", variables, bounds
    coefficients = problem.A[:, variables][problem.start[:-1]]
    holds_all = inequalities & (np.diff(coefficients.indptr) == len(variables))
    for k in np.flatnonzero(holds_all)[:_TRIED_ROWS]:
        if owner in ("", row_names[k]):
            yield "constraints", np.array([k]), coefficients[[k]].toarray()[0]


def _spellings(names: list[str], headings: Headings) -> Iterator[tuple[str, Indices, Indices]]:
    """Templates that turn headings into names, each with the columns that it serves and their names' positions."""
    position = {name: k for k, name in enumerate(names)}
    for template in _likely_templates(names, headings):
        spelled = {k: template.replace("{}", heading) for k, heading in headings.items()}
        columns = [k for k, name in spelled.items() if name in position]
        if columns:
            yield template, np.array(columns), np.array([position[spelled[k]] for k in columns])


def _likely_templates(names: list[str], headings: Headings) -> list[str]:
    """The bare heading, then the commonest surroundings in which a name holds a heading as a whole word."""
    votes = Counter({"{}": len(headings) + 1})
    for heading in filter(None, list(headings.values())[:_TRIED_HEADINGS]):
        for name in names:
            if heading not in name:
                continue
            before, _, after = name.rpartition(heading)
            if _starts_a_word(before, heading) and not after[:1].isalnum():
                votes[f"{before}{{}}{after}"] += 1
    return [template for template, _ in votes.most_common(_TRIED_TEMPLATES)]


def _starts_a_word(before: str, heading: str) -> bool:
    """Whether nothing, punctuation, or a change between letters and digits sets the heading off."""
    if not before:
        return True
    last = before[-1]
    first = heading[0]
    return not (last + first).isalnum() or last.isdigit() != first.isdigit()
