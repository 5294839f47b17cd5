"""Choose each target's form."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from formats.arrays import Array, Flags, Indices
from formats.errors import InputError
from formats.limits import limit
from rcli.counterpart.bounds import Risk
from rcli.counterpart.methods import every_form, forms_of, tight
from rcli.counterpart.methods.traits import Traits
from rcli.counterpart.protection import NO_FORM
from rcli.counterpart.radii import sized_by_law
from rcli.counterpart.risks import risk_of, sized_alike
from rcli.model.sets import named_norm
from rcli.model.sets.vertices import MOST_CUT_ERRORS
from rcli.model.uncertain import UncertainModel
from rcli.resolve.options import MethodOptions


class FormChoice(NamedTuple):
    """For each target."""

    form: Indices  # its place in `every_form()`, or NO_FORM
    events: Indices  # how many that form's bound sums over


def first_forms(model: UncertainModel, traits: Traits, method: Array, exact: Flags) -> FormChoice:
    """For each target, the first form of its method that takes it. Those that `exact` marks need none."""
    chosen = np.full(len(traits), NO_FORM)
    events = np.ones(len(traits), int)
    left = ~exact
    for name in np.unique(method).tolist():
        for form in forms_of(name):
            taken = left & (method == name) & form.takes(traits)
            if form.method not in ("paper", "exact"):
                taken &= ~traits.paper_only
            chosen[taken] = every_form().index(form)
            events[taken] = form.events(traits)[taken]
            left = left & ~taken
    if left.any():
        raise model.refuse(_why_no_exact_form(model, traits, int(left.argmax())))
    return FormChoice(chosen, events)


def _why_no_exact_form(model: UncertainModel, traits: Traits, target: int) -> str:
    if traits.custom_center[target]:
        cause = "An exact form has no `center`."
    elif traits.limited[target] and traits.on_a_polytope[target] and np.isinf(traits.vertices[target]):
        cause = f"The vertices of a set that `limits` cut are listed for at most {MOST_CUT_ERRORS} errors."
    elif any(form.too_large(traits)[target] for form in forms_of("exact")):
        cause = (
            f"With its {traits.directions[target]:,} errors, the form would have more than "
            f"{limit('exact_size'):,} members, which is the ceiling RCLI_MAX_EXACT_SIZE."
        )
    else:
        cause = (
            "It covers any cone under linf, l1 and budget. Under l2 without `limits`, it covers second-order cones, "
            "quadratics, and matrices whose errors lie in one row and column."
        )
    return f"`method: exact` has no form for '{model.targets.names[target].decode()}'. {cause} Use `method: tight`."


def with_exact_forms(
    model: UncertainModel,
    traits: Traits,
    options: Sequence[MethodOptions],
    choice: FormChoice,
    among: Flags,
    shared_bound: Indices,
) -> FormChoice:
    """`choice`, with an exact form for each of these targets where that can't cost more or miss a stated risk."""
    exact_form = tight.exact_forms(traits, among)
    if (exact_form < 0).all():
        return choice
    form, events = choice
    exact_events = np.ones(len(traits), int)
    for number in np.unique(exact_form[exact_form >= 0]).tolist():
        exact_events = np.where(exact_form == number, every_form()[number].events(traits), exact_events)

    taken = np.zeros(len(traits), bool)
    for alike in sized_alike(model, traits, form, events, exact_form, exact_events, shared_bound):
        k = alike[0]
        if exact_form[k] < 0 or options[model.set_of[k]].paper_bound_only:
            continue
        stated = model.sets[model.set_of[k]]
        present = risk_of(traits[alike[:1]], stated, every_form()[form[k]].bounds, int(events[k]))
        exact = risk_of(traits[alike[:1]], stated, every_form()[exact_form[k]].bounds, int(exact_events[k]))
        taken[alike] = traits.limited[k] or shared_bound[k] >= 0 or _does_as_well(model, k, exact, present)
    return FormChoice(np.where(taken, exact_form, form), np.where(taken, exact_events, events))


def _does_as_well(model: UncertainModel, target: int, exact: Risk, present: Risk) -> bool:
    """Whether the exact form meets what the sidecar asks of the risk, on a set no larger than the present form's."""
    stated = model.sets[model.set_of[target]]
    if stated.epsilon is None and model.joint_epsilon is None:
        return True
    try:
        new = sized_by_law(model, target, exact, paper_only=False)
        old = sized_by_law(model, target, present, paper_only=False)
    except InputError:  # No set of this norm serves. If that is so for the present form, sizing says it.
        return False
    if stated.epsilon is None:  # Its bound counts toward the joint epsilon.
        return old.bound is None or (new.bound is not None and new.bound <= old.bound)
    norm = named_norm(stated.norm)
    return norm.ball(new.size).radius <= norm.ball(old.size).radius
