"""An item for each family of inequalities and cones."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from formats.arrays import CONSTANT, Array, Terms, mask
from formats.cones import Kind
from rcli.proposal.families import largest
from rcli.proposal.offer import GUESS, Offer, counted
from rcli.proposal.roles import Role, is_one
from rcli.proposal.survey import Survey
from rcli.resolve.per_entry import is_round

_PATTERNS_PROPOSED = 100
_PATTERNS_OFFERED = 24
_FAMILIES = 8
_WHY = {
    Role.DATA: "the numbers look like data",
    Role.LIMIT: "the coefficients are ±1, but the constants look like data",
    Role.UNIT: "±1 with round constants is structure, unless the constants are estimates",
    Role.LINK: "a big M that ties variables to an integer is structure, unless it is a real capacity",
    Role.TIGHT: "a narrow range, the bounds or an opposite row leave no room for errors",
}


def offers(survey: Survey) -> Iterator[Offer]:
    has_numbers = mask(survey.numbers.row, len(survey.able))
    for role in Role:
        for rows in largest(survey.row_family, has_numbers & (survey.role == role), _FAMILIES):
            yield _data(survey, rows, role) if role <= Role.LIMIT else _structure(survey, rows, role)
    balances = mask(np.concatenate([np.zeros(0, int), *(each.rows for each in survey.balances)]), len(survey.able))
    for rows, why in (
        (survey.able & ~has_numbers, "there are no numbers to move"),
        (survey.nonconvex, "a quadratic that isn't convex can't be protected"),
        (
            (survey.problem.constraints.kind == Kind.EQ) & ~balances,
            "only adjustable variables can keep an uncertain equality",
        ),
    ):
        if rows.any():
            yield Offer(f"Left out, {_label(survey, rows)}: {why}.")


def _label(survey: Survey, rows: Array) -> str:
    return f"{counted(int(rows.sum()), 'constraint')} ({survey.examples(rows)})"


def _structure(survey: Survey, rows: Array, role: Role) -> Offer:
    note = f"Left out, {_label(survey, rows)}: {_WHY[role]}."
    patterns = survey.row_patterns.exactly(rows, _PATTERNS_OFFERED)
    if patterns is None:
        return Offer(f"{note} No short list of patterns selects just these.")
    keys: dict[str, str | list[str]] = {"constraints": patterns, "relative": GUESS}
    if role == Role.UNIT and (survey.numbers.col[rows[survey.numbers.row]] == CONSTANT).any():
        return Offer(note, keys | {"parts": "[constant]"}, last_resort=2)
    return Offer(note, keys, last_resort=1)


def _data(survey: Survey, rows: Array, role: Role) -> Offer:
    patterns = survey.row_patterns.exactly(rows, _PATTERNS_PROPOSED)
    if patterns is None:
        return _scattered(survey, rows)
    keys: dict[str, str | list[str]] = {"constraints": patterns, "relative": GUESS}
    if role == Role.LIMIT:
        keys["parts"] = "[constant]"
    else:
        keys |= _sparing_ones(survey, survey.numbers[rows[survey.numbers.row]])
    return Offer(f"{_label(survey, rows)}: {_WHY[role]}.", keys, proposed=True)


def _sparing_ones(survey: Survey, numbers: Terms) -> dict[str, str | list[str]]:
    """Keys that keep the ±1 among a family's coefficients certain, where that loses little of its data."""
    coefficients = numbers[numbers.col != CONSTANT]
    weights = coefficients[~is_one(coefficients.value)]
    if len(weights) == len(coefficients):
        return {}
    family = survey.variable_family
    weighted = mask(weights.col, survey.problem.n)
    ones = mask(coefficients.col[is_one(coefficients.value)], survey.problem.n)
    for chosen in (np.isin(family, family[weighted]), weighted):
        if not (chosen & ones).any():
            patterns = survey.variable_patterns.exactly(chosen, _PATTERNS_OFFERED)
            if patterns:
                return {"variables": patterns}
    return {"skip_round": "true"} if is_round(weights.value).mean() <= 0.5 else {}


def _scattered(survey: Survey, rows: Array) -> Offer:
    """Where data and structure alternate under like names, `skip_round` may still tell them apart."""
    measured = mask(survey.numbers.row[~is_round(survey.numbers.value)], len(rows))
    harmless = survey.able & ~measured
    for wider in (rows, np.isin(survey.row_family, survey.row_family[rows]) & (survey.role <= Role.LIMIT)):
        patterns = survey.row_patterns.exactly((wider & survey.able) | harmless, _PATTERNS_PROPOSED)
        if patterns and (rows & measured).any():
            note = f"{_label(survey, rows)} hold data. The patterns select more, but round numbers stay certain."
            return Offer(note, {"constraints": patterns, "relative": GUESS, "skip_round": "true"}, proposed=True)
    return Offer(f"Left out, {_label(survey, rows)}: they hold data, but no short list of patterns selects just these.")
