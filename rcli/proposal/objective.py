"""An item for the costs, and one for each family of variables that has some."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from formats.arrays import Flags
from formats.errors import InputError
from formats.problem import OBJECTIVE
from formats.rewrites.quadratic_to_cone import objective_factor
from rcli.proposal import heads
from rcli.proposal.families import largest
from rcli.proposal.offer import GUESS, Keys, LastResort, Offer, counted
from rcli.proposal.roles import is_one
from rcli.proposal.survey import Survey

# These keep the sidecar short.
_MOST_FAMILIES = 4
_MOST_PATTERNS = 6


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
    keys: Keys = {"objective": "true", "relative": GUESS}
    has_cost = problem.c != 0
    if not quadratic and is_one(problem.c[has_cost]).all():
        note = "Left out, the objective: costs of ±1 only count or add up."
        yield heads.certain_in_objective(survey, Offer(note, keys, last_resort=LastResort.UNIT_COSTS))
        return
    note = "The objective: its numbers look like data. The optimum reported is the guaranteed one."
    yield heads.certain_in_objective(survey, Offer(note, keys, proposed=True))
    yield from _by_family(survey, has_cost, keys)


def _by_family(survey: Survey, has_cost: Flags, keys: Keys) -> Iterator[Offer]:
    """The objective's item, narrowed to each family of variables, if several have costs."""
    groups = largest(survey.variable_family, has_cost, _MOST_FAMILIES)
    if len(groups) < 2:
        return
    for group in groups:
        whole_family = np.isin(survey.variable_family, survey.variable_family[group])
        patterns = survey.variable_patterns.exactly(whole_family, _MOST_PATTERNS)
        if patterns and group.sum() > 1:
            note = f"To give the costs of {counted(int(group.sum()), 'variable')} an error of their own:"
            offer = Offer(note, keys | {"variables": patterns, "parts": "[coefficients]"})
            yield heads.certain_in_objective(survey, offer)
