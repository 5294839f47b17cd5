"""Narrow an offer, so that it leaves the heads of epigraphs certain."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from formats.arrays import CONSTANT, Flags, Indices, Texts, mask
from rcli.proposal.offer import Keys, Offer
from rcli.proposal.survey import Survey
from rcli.proposal.text import quoted
from rcli.resolve.select import Names
from rcli.sidecar.names import wildcard_regex
from rcli.sidecar.tree import Node

_MOST_PATTERNS = 24


def certain_in_objective(survey: Survey, offer: Offer) -> Offer:
    """An offer for the costs, without a head that costs ±1."""
    cost = survey.problem.c
    heads = _variables(survey, survey.heads.column) & (np.abs(cost) == 1)
    return _without(survey, offer, heads, among=cost != 0)


def certain_in_rows(survey: Survey, offer: Offer) -> Iterator[Offer]:
    """An offer for all the numbers of some constraints, without the heads among them."""
    # A head's numbers are round, but for the √½ that a quadratic row gives it.
    skips_heads = "skip_round" in offer.keys and not len(survey.problem.quadratic)
    if skips_heads or not len(survey.heads):
        yield offer
        return
    rows = _selected(survey.problem.constraints.names, offer.keys["constraints"]) & survey.selectable
    heads = _variables(survey, survey.heads.column[rows[survey.heads.constraint]])
    yield _without(survey, offer, heads, among=_variables(survey, survey.numbers.col[rows[survey.numbers.row]]))
    yield from certain_constants(survey, rows, offer.proposed)


def certain_constants(survey: Survey, rows: Flags, proposed: bool) -> Iterator[Offer]:
    """Items that take back the error of a constant like the ½ in t ≥ ‖Ax‖², which no key of an offer singles out."""
    heads = survey.heads
    constants = heads[rows[heads.constraint] & (heads.column == CONSTANT)]
    for member in np.unique(constants.member).tolist():
        cones = mask(constants.constraint[constants.member == member], len(rows))
        patterns = survey.row_patterns.exactly(cones, len(cones)) or []
        keys: Keys = {"constraints": patterns, "entries": f"[{{at: {member}, delta: 0}}]"}
        yield Offer("This constant belongs to the head of an epigraph, and stays certain.", keys, proposed)


def _variables(survey: Survey, columns: Indices) -> Flags:
    return mask(columns[columns != CONSTANT], survey.problem.n)


def _selected(names: Texts, patterns: str | list[str]) -> Flags:
    return mask(Names(names, "name").all([Node(pattern, "") for pattern in patterns]), len(names))


def _without(survey: Survey, offer: Offer, heads: Flags, among: Flags) -> Offer:
    """The offer with these variables left out of `variables`. Only those `among` have numbers in its rows."""
    names = survey.problem.variables.names
    wanted = _selected(names, offer.keys["variables"]) if "variables" in offer.keys else np.ones(len(names), bool)
    if not (heads & wanted).any() or not (among & wanted & ~heads).any():
        return offer
    keys: Keys = {"variables": _selection(survey, wanted & ~heads)}
    if "parts" not in offer.keys:  # That says that the constants are meant too.
        keys["parts"] = "[coefficients, constant, factor]"
    note = f"{offer.note} The 1 on {names[heads.argmax()].decode()}, the head of an epigraph, stays certain."
    return replace(offer, note=note, keys=offer.keys | keys)


def _selection(survey: Survey, wanted: Flags) -> str | list[str]:
    """The value of `variables`: a few patterns, or else a regex that leaves out a few, or else as many as it takes."""
    patterns = survey.variable_patterns
    few = patterns.exactly(wanted, _MOST_PATTERNS)
    if few:
        return few
    left_out = patterns.exactly(~wanted, _MOST_PATTERNS)
    if not left_out:
        return patterns.exactly(wanted, len(wanted)) or []
    alternatives = "|".join(map(wildcard_regex, left_out))
    return f"{{regex: {quoted(f'(?!({alternatives})$).*')}}}"
