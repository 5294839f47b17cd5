"""An item for the costs, and one for each family of variables that has some."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from formats.errors import InputError
from formats.problem import OBJECTIVE
from formats.rewrites.quadratic_to_cone import objective_factor
from rcli.proposal.families import largest
from rcli.proposal.offer import GUESS, Offer, counted
from rcli.proposal.roles import is_one
from rcli.proposal.survey import Survey

_FAMILIES = 4
_PATTERNS = 6


def offers(survey: Survey) -> Iterator[Offer]:
    problem = survey.problem
    quadratic = bool((problem.quadratic.owner == OBJECTIVE).any())
    if quadratic:
        try:
            objective_factor(problem)
        except InputError:
            yield Offer("Left out, the objective: a quadratic that isn't convex can't be protected.")
            return
    elif not problem.c.any():
        return
    keys: dict[str, str | list[str]] = {"objective": "true", "relative": GUESS}
    costly = problem.c != 0
    if not quadratic and is_one(problem.c[costly]).all():
        yield Offer("Left out, the objective: costs of ±1 only count or add up.", keys, last_resort=3)
        return
    yield Offer("The objective: its numbers look like data. The optimum reported is the guaranteed one.", keys, True)
    groups = largest(survey.variable_family, costly, _FAMILIES)
    if len(groups) < 2:
        return
    for group in groups:
        whole = np.isin(survey.variable_family, survey.variable_family[group])
        patterns = survey.variable_patterns.exactly(whole, _PATTERNS)
        if patterns and group.sum() > 1:
            note = f"To give the costs of {counted(int(group.sum()), 'variable')} an error of their own:"
            yield Offer(note, keys | {"variables": patterns, "parts": "[coefficients]"})
