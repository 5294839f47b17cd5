"""Choose each target's form, size its set, and state the bound that they give."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from formats.arrays import Array, Flags, Indices, groups
from formats.errors import InputError
from formats.limits import limit
from rcli.counterpart.bounds import Risk
from rcli.counterpart.methods import every_form, forms_of, tight
from rcli.counterpart.methods.traits import Traits, traits_of
from rcli.counterpart.protection import NO_FORM, Protection
from rcli.counterpart.radii import Sized, sized_by_history, sized_by_law
from rcli.model.learned import learned_sets
from rcli.model.sets import named_norm
from rcli.model.sets.base import Ball
from rcli.model.sets.stated import UncertaintySet
from rcli.model.sets.vertices import MOST_CUT_ERRORS
from rcli.model.uncertain import UncertainModel
from rcli.reductions.conic import ConicModel
from rcli.resolve.options import MethodOptions

_NO_BALL = Ball(order=2, radius=0)


def protect(
    model: UncertainModel, conic: ConicModel, options: Sequence[MethodOptions], exact: Flags
) -> tuple[Protection, Traits]:
    """`exact` marks the targets that a reduction protects by itself."""
    traits = traits_of(model, conic)
    method = np.array([each.method for each in options], str)[model.set_of]
    form, term_count = _forms(model, traits, method, exact)

    learned = []
    shared_bound = np.full(len(traits), -1)
    for number, each in enumerate(learned_sets(model)):
        paper_only = any(options[k].paper_bound_only for k in np.unique(model.set_of[each.targets]).tolist())
        learned.append(sized_by_history(model, each, paper_only))
        shared_bound[each.targets] = number

    exact_form = tight.exact_forms(traits, (method == "tight") & ~exact)
    _take_exact_forms(model, traits, options, exact_form, form, term_count, shared_bound)

    only_on_its_set = _equalities_on_flat_sets(model)
    rows: list[dict[str, Any]] = []
    row_of = np.zeros(len(traits), int)
    for alike in _sized_alike(model, traits, form, term_count, shared_bound, only_on_its_set.astype(int)):
        k = alike[0]
        stated = model.sets[model.set_of[k]]
        _refuse_limits_without_size(model, k, stated)
        if model.equality[k]:
            # It holds on sets of any size, so where an epsilon leaves its size open, it is tested on the unit set.
            size = stated.size if stated.epsilon is None else named_norm(stated.norm).unit_size(stated.size)
            stated = replace(stated, epsilon=None)
            sized = Sized(size) if only_on_its_set[k] else Sized(size, 0.0, "rules")
        elif traits.limited[k] or stated.is_scenarios:
            sized = Sized(stated.size)
        elif shared_bound[k] >= 0:
            sized = learned[shared_bound[k]]
        else:
            risk = _risk(traits[alike[:1]], stated, every_form()[form[k]].bounds, int(term_count[k]))
            sized = _sized_for_its_form(model, k, risk, options[model.set_of[k]])
        row_of[alike] = len(rows)
        rows.append(_row(stated, sized))

    columns = {
        "cone": traits.cone,
        "alpha": traits.alpha,
        "on_a_box": traits.on_a_box,
        "asked_method": method,
        "form": form,
        "shared_bound": shared_bound,
    }
    for field in fields(Protection):
        if field.name not in columns:
            columns[field.name] = np.array([row[field.name] for row in rows])[row_of]
    return Protection(**columns), traits


def _forms(model: UncertainModel, traits: Traits, method: Array, exact: Flags) -> tuple[Indices, Indices]:
    """For each target, the first form of its method that takes it, and how many terms that form's bound sums."""
    chosen = np.full(len(traits), NO_FORM)
    term_count = np.ones(len(traits), int)
    left = ~exact
    for name in np.unique(method).tolist():
        for form in forms_of(name):
            taken = left & (method == name) & form.takes(traits)
            if form.method not in ("paper", "exact"):
                taken &= ~traits.paper_only
            chosen[taken] = every_form().index(form)
            term_count[taken] = form.events(traits)[taken]
            left = left & ~taken
    if left.any():
        raise model.refuse(_why_no_exact_form(model, traits, int(left.argmax())))
    return chosen, term_count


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


def _take_exact_forms(
    model: UncertainModel,
    traits: Traits,
    options: Sequence[MethodOptions],
    exact_form: Indices,
    form: Indices,
    term_count: Indices,
    shared_bound: Indices,
) -> None:
    """Put each target's exact form into `form` and `term_count`, where that can't cost more or miss a stated risk."""
    if (exact_form < 0).all():
        return
    exact_count = np.ones(len(traits), int)
    for number in np.unique(exact_form[exact_form >= 0]).tolist():
        exact_count = np.where(exact_form == number, every_form()[number].events(traits), exact_count)

    for alike in _sized_alike(model, traits, form, term_count, exact_form, exact_count, shared_bound):
        k = alike[0]
        if exact_form[k] < 0 or options[model.set_of[k]].paper_bound_only:
            continue
        stated = model.sets[model.set_of[k]]
        present = _risk(traits[alike[:1]], stated, every_form()[form[k]].bounds, int(term_count[k]))
        exact = _risk(traits[alike[:1]], stated, every_form()[exact_form[k]].bounds, int(exact_count[k]))
        if traits.limited[k] or shared_bound[k] >= 0 or _does_as_well(model, k, exact, present):
            form[alike] = exact_form[k]
            term_count[alike] = exact_count[k]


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


def _equalities_on_flat_sets(model: UncertainModel) -> Flags:
    """These hold on their scenarios or within their limits, and not for all errors as other equalities do."""
    flat = model.limited.copy()
    for fit in model.fits:
        if fit.use == "scenarios" and (fit.targets & model.equality).any() and model.is_flat(fit):
            flat |= fit.targets
    return flat & model.equality


def _sized_alike(model: UncertainModel, traits: Traits, *keys: Indices) -> list[Indices]:
    """Groups of targets that agree in all that the bounds depend on, so that each is sized once."""
    whatever_n = [each.norm == "linf" or (each.norm, each.distribution) == ("l2", "normal") for each in model.sets]
    directions = np.where((traits.rank == 1) & np.array(whatever_n, bool)[model.set_of], 0, traits.directions)
    of_the_cone = traits.alpha, traits.rank, directions, traits.ends, traits.tail_moves
    return list(groups(model.set_of, *keys, *of_the_cone, traits.limited, model.equality))


def _refuse_limits_without_size(model: UncertainModel, target: int, stated: UncertaintySet) -> None:
    if model.limited[target] and (stated.epsilon is not None or stated.is_scenarios):
        raise model.refuse(
            f"`limits` reach '{model.targets.names[target].decode()}', and no probability is known for a set that they "
            "cut. Size it by `omega` or `gamma`, not by `epsilon` or `norm: scenarios`."
        )


def _risk(one: Traits, stated: UncertaintySet, sources: tuple[str, ...], term_count: int) -> Risk:
    return Risk(
        alpha=float(one.alpha[0]),
        rank=int(one.rank[0]) or None,
        directions=int(one.directions[0]),
        ends=int(one.ends[0]),
        bounded=stated.bounded,
        any_law=stated.distribution == "any",
        sources=sources,
        events=term_count,
        tail=bool(one.tail_moves[0]),
    )


def _sized_for_its_form(model: UncertainModel, target: int, risk: Risk, options: MethodOptions) -> Sized:
    if options.paper_bound_only and "paper" not in risk.sources:
        name = model.targets.names[target].decode()
        raise model.refuse(
            f"`bound: paper` doesn't hold for '{name}' under `method: {options.method}`. Use `bound: best`."
        )
    return sized_by_law(model, target, risk, options.paper_bound_only)


def _row(stated: UncertaintySet, sized: Sized) -> dict[str, Any]:
    """The columns of `Protection` that a group shares."""
    ball = _NO_BALL if stated.is_scenarios else named_norm(stated.norm).ball(sized.size)
    figures = {
        **sized.size._asdict(),
        **ball._asdict(),
        "epsilon": stated.epsilon,
        "bound": sized.bound,
        "paper_bound": sized.paper_bound,
    }
    numbers = {key: math.nan if value is None else float(value) for key, value in figures.items()}
    return numbers | {"norm": stated.norm, "distribution": stated.distribution, "bound_source": sized.source or ""}
