"""What no affine rule can do."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from formats.arrays import mask, sums
from rcli.model.information import Information
from rcli.model.uncertain import UncertainModel
from rcli.reductions.lost_equalities import refuse_lost_equalities

_SLOPES_AT_ONCE = 200_000  # The check of the equalities takes some 200 bytes for each.


def refuse_what_rules_cannot_serve(model: UncertainModel) -> None:
    information = model.information
    assert information is not None
    information.refuse_too_many_pairs()
    _refuse_discrete(model, information)
    _refuse_uncertain_coefficients(model, information)
    for errors in _batches(information, model.errors.observable):
        refuse_lost_equalities(model, *information.of_errors(errors).pairs(), errors)


def _batches(information: Information, count: int) -> list[range]:
    """Runs of all the errors, each with about `_SLOPES_AT_ONCE` slopes."""
    width = len(information.errors) + 1
    starting = np.bincount(information.first, minlength=width)
    ending = np.bincount(information.first + information.count, minlength=width)
    slopes = sums(information.errors, np.cumsum(starting - ending)[:-1].astype(float), count)
    cuts = np.flatnonzero(np.diff(np.cumsum(slopes) // _SLOPES_AT_ONCE)) + 1
    return [range(first, end) for first, end in pairwise([0, *cuts.tolist(), count])]


def _refuse_discrete(model: UncertainModel, information: Information) -> None:
    problem = model.problem
    variables = problem.variables
    in_sos = mask(np.concatenate([np.zeros(0, int), *(members.columns for members in problem.sos)]), problem.n)
    kinds = {"integer": variables.integer, "semi-continuous": variables.semi, "in an ordered set": in_sos}
    for what, marked in kinds.items():
        found = np.flatnonzero(marked[information.variable])
        if len(found):
            name = variables.names[information.variable[found[0]]].decode()
            raise information.locations[information.item[found[0]]].error(
                f"'{name}' is {what}, so it can't follow an affine rule. Use `recourse: free` over scenarios, or "
                "leave it out of `adjustable`."
            )


def _refuse_uncertain_coefficients(model: UncertainModel, information: Information) -> None:
    changes = model.errors.observed().changes()
    bad = changes[mask(information.variable, model.width + 1)[changes.col]]
    if len(bad):
        variable = model.problem.variables.names[bad.col[0]].decode()
        constraint = model.targets.names[model.target_of_slot[bad.slot[0]]].decode()
        raise model.refuse(
            f"'{variable}' is adjustable, and its coefficient in '{constraint}' is uncertain, which would multiply "
            "errors together under an affine rule. Use `recourse: free` over scenarios, keep that coefficient certain "
            "with `parts: [constant]` or `variables`, or leave the variable out of `adjustable`."
        )
