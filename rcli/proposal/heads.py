"""Narrow the offers, so that they leave the heads of epigraphs certain and say what they do with zeros."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from formats.arrays import CONSTANT, Flags, Texts, mask
from rcli.proposal.offer import Keys, Offer, counted
from rcli.proposal.survey import Survey
from rcli.proposal.text import quoted
from rcli.resolve.select import Names
from rcli.sidecar.tree import Node

_MOST_PATTERNS = 24


def spared(survey: Survey, offers: Iterable[Offer]) -> Iterator[Offer]:
    for offer in offers:
        if "relative" not in offer.keys:
            yield offer
        elif "objective" in offer.keys:
            heads = mask(survey.heads.col, survey.problem.n + 1)[:-1] & (np.abs(survey.problem.c) == 1)
            yield _without(survey, offer, heads, among=survey.problem.c != 0)
        else:
            yield from _in_rows(survey, offer)


def _selected(names: Texts, patterns: str | list[str]) -> Flags:
    return mask(Names(names, "name").all([Node(pattern, "") for pattern in patterns]), len(names))


def _in_rows(survey: Survey, offer: Offer) -> Iterator[Offer]:
    n = survey.problem.n
    if offer.keys.get("parts") != "[constant]" and not len(survey.heads):
        yield offer
        return
    rows = _selected(survey.problem.constraints.names, offer.keys["constraints"]) & survey.selectable
    numbers = survey.numbers[rows[survey.numbers.row]]
    if offer.keys.get("parts") == "[constant]":
        with_constant = mask(numbers.row[numbers.col == CONSTANT], len(rows))
        yield noting_zeros(offer, int((rows & ~with_constant).sum()))
    elif "skip_round" in offer.keys and not len(survey.problem.quadratic):  # Only a quadratic row gives a head √½.
        yield offer
        return
    else:
        heads = mask(survey.heads.col[rows[survey.heads.row]], n + 1)[:-1]
        yield _without(survey, offer, heads, among=mask(numbers.col, n + 1)[:-1])
    yield from _constants_of_heads(survey, offer, rows)


def noting_zeros(offer: Offer, zeros: int) -> Offer:
    """An offer for constants, of which so many are zero."""
    if not zeros:
        return offer
    note = (
        f"{offer.note} `relative` can't move the {counted(zeros, 'constant')} of zero. "
        "For those, add an item with `absolute` and `include_zeros: true`."
    )
    return replace(offer, note=note, keys=offer.keys | {"include_zeros": "false"})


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
    alternatives = "|".join(re.escape(pattern).replace(r"\*", ".*").replace(r"\?", ".") for pattern in left_out)
    return f"{{regex: {quoted(f'(?!({alternatives})$).*')}}}"


def _constants_of_heads(survey: Survey, offer: Offer, rows: Flags) -> Iterator[Offer]:
    """Items that take back the error of a constant like the ½ in t ≥ ‖Ax‖², which no key of the offer singles out."""
    heads = survey.heads
    constants = heads[rows[heads.row] & (heads.col == CONSTANT)]
    for member in np.unique(constants.value).astype(int).tolist():
        cones = mask(constants.row[constants.value == member], len(rows))
        patterns = survey.row_patterns.exactly(cones, len(cones)) or []
        keys: Keys = {"constraints": patterns, "entries": f"[{{at: {member}, delta: 0}}]"}
        yield Offer("This constant belongs to the head of an epigraph, and stays certain.", keys, offer.proposed)
