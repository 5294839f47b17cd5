"""An item for each family of inequalities and cones."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from formats.arrays import CONSTANT, Flags, Terms, mask
from formats.cones import Kind
from rcli.proposal import heads
from rcli.proposal.families import largest
from rcli.proposal.offer import GUESS, Keys, LastResort, Offer, counted
from rcli.proposal.roles import Role, is_one
from rcli.proposal.survey import Survey
from rcli.proposal.zeros import noting_zeros
from rcli.resolve.per_entry import is_round

# These keep the sidecar short: the most patterns in an item that is on or off, and the most items for a role.
_PATTERNS_PROPOSED = 100
_PATTERNS_OFFERED = 24
_MOST_FAMILIES = 8
_MOST_ROUND_SHARE = 0.5  # of a family's data that `skip_round` may leave certain
_WHY = {
    Role.DATA: "the numbers look like data",
    Role.LIMIT: "the coefficients are ±1, but the constants look like data",
    Role.UNIT: "±1 with round constants is structure, unless the constants are estimates",
    Role.BIG_M: "a big M that ties variables to an integer is structure, unless it is a real capacity",
    Role.NO_ROOM: "a narrow range, the bounds or an opposite row leave no room for errors",
}


def offers(survey: Survey) -> Iterator[Offer]:
    constraints = survey.problem.constraints
    has_numbers = mask(survey.numbers.row, len(constraints))
    for role in Role:
        for rows in largest(survey.row_family, has_numbers & (survey.role == role), _MOST_FAMILIES):
            yield from _data(survey, rows, role) if role <= Role.LIMIT else _structure(survey, rows, role)
    other_equalities = constraints.kind == Kind.EQ
    for balance in survey.balances:
        other_equalities[balance.rows] = False
    left_out = {
        "there are no numbers to move": survey.protectable & ~has_numbers,
        "a quadratic that isn't convex can't be protected": survey.nonconvex,
        "only adjustable variables can keep an uncertain equality": other_equalities,
    }
    for why, rows in left_out.items():
        if rows.any():
            yield Offer(f"Left out, {_label(survey, rows)}: {why}.")


def _label(survey: Survey, rows: Flags) -> str:
    return f"{counted(int(rows.sum()), 'constraint')} ({survey.examples(rows)})"


def _structure(survey: Survey, rows: Flags, role: Role) -> Iterator[Offer]:
    """An item that is switched off."""
    note = f"Left out, {_label(survey, rows)}: {_WHY[role]}."
    patterns = survey.row_patterns.exactly(rows, _PATTERNS_OFFERED)
    if patterns is None:
        yield Offer(f"{note} No short list of patterns selects just these.")
        return
    keys: Keys = {"constraints": patterns, "relative": GUESS}
    if role == Role.UNIT and (rows & _has_constant(survey)).any():
        yield from _for_constants(survey, rows, Offer(note, keys, last_resort=LastResort.ROUND_CONSTANTS))
    else:
        yield from heads.certain_in_rows(survey, Offer(note, keys, last_resort=LastResort.STRUCTURE))


def _data(survey: Survey, rows: Flags, role: Role) -> Iterator[Offer]:
    """An item that is proposed, if patterns can select its rows."""
    patterns = survey.row_patterns.exactly(rows, _PATTERNS_PROPOSED)
    if patterns is None:
        yield from _scattered(survey, rows)
        return
    note = f"{_label(survey, rows)}: {_WHY[role]}."
    keys: Keys = {"constraints": patterns, "relative": GUESS}
    if role == Role.LIMIT:
        yield from _for_constants(survey, rows, Offer(note, keys, proposed=True))
    else:
        keys |= _keep_ones_certain(survey, survey.numbers[rows[survey.numbers.row]])
        yield from heads.certain_in_rows(survey, Offer(note, keys, proposed=True))


def _has_constant(survey: Survey) -> Flags:
    numbers = survey.numbers
    return mask(numbers.row[numbers.col == CONSTANT], len(survey.problem.constraints))


def _for_constants(survey: Survey, rows: Flags, offer: Offer) -> Iterator[Offer]:
    """The offer, narrowed to the constants of its rows."""
    narrowed = replace(offer, keys=offer.keys | {"parts": "[constant]"})
    yield noting_zeros(narrowed, int((rows & ~_has_constant(survey)).sum()))
    yield from heads.certain_constants(survey, rows, offer.proposed)


def _keep_ones_certain(survey: Survey, numbers: Terms) -> Keys:
    """Keys that keep the ±1 among a family's coefficients certain, where that loses little of its data."""
    coefficients = numbers[numbers.col != CONSTANT]
    weights = coefficients[~is_one(coefficients.value)]
    if len(weights) == len(coefficients):
        return {}
    family = survey.variable_family
    has_weight = mask(weights.col, survey.problem.n)
    has_one = mask(coefficients.col[is_one(coefficients.value)], survey.problem.n)
    whole_families = np.isin(family, family[has_weight])
    for chosen in (whole_families, has_weight):
        if not (chosen & has_one).any():
            patterns = survey.variable_patterns.exactly(chosen, _PATTERNS_OFFERED)
            if patterns:
                return {"variables": patterns}
    if is_round(weights.value).mean() <= _MOST_ROUND_SHARE:
        return {"skip_round": "true"}
    return {}


def _scattered(survey: Survey, rows: Flags) -> Iterator[Offer]:
    """An item for rows of data that alternate with structure under like names. `skip_round` may tell them apart."""
    measured = mask(survey.numbers.row[~is_round(survey.numbers.value)], len(rows))
    all_round = survey.protectable & ~measured  # Selecting these does no harm.
    data_of_same_families = np.isin(survey.row_family, survey.row_family[rows]) & (survey.role <= Role.LIMIT)
    for chosen in (rows, data_of_same_families):
        patterns = survey.row_patterns.exactly((chosen & survey.protectable) | all_round, _PATTERNS_PROPOSED)
        if patterns and (rows & measured).any():
            note = f"{_label(survey, rows)} hold data. The patterns select more, but round numbers stay certain."
            keys: Keys = {"constraints": patterns, "relative": GUESS, "skip_round": "true"}
            yield from heads.certain_in_rows(survey, Offer(note, keys, proposed=True))
            return
    yield Offer(f"Left out, {_label(survey, rows)}: they hold data, but no short list of patterns selects just these.")
