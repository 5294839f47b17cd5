"""Size each target's set for its form, and state the bound that they give."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from formats.arrays import Flags
from rcli.counterpart.bounds import Risk
from rcli.counterpart.form_choice import first_forms, with_exact_forms
from rcli.counterpart.methods import every_form
from rcli.counterpart.methods.traits import Traits, traits_of
from rcli.counterpart.protection import Protection
from rcli.counterpart.radii import Sized, sized_by_history, sized_by_law
from rcli.counterpart.risks import risk_of, sized_alike
from rcli.model.learned import learned_sets
from rcli.model.sets import named_norm
from rcli.model.sets.base import Ball
from rcli.model.sets.stated import UncertaintySet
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
    choice = first_forms(model, traits, method, exact)

    learned = []
    shared_bound = np.full(len(traits), -1)
    for number, each in enumerate(learned_sets(model)):
        paper_only = any(options[k].paper_bound_only for k in np.unique(model.set_of[each.targets]).tolist())
        learned.append(sized_by_history(model, each, paper_only))
        shared_bound[each.targets] = number

    form, events = with_exact_forms(model, traits, options, choice, (method == "tight") & ~exact, shared_bound)

    only_on_its_set = _equalities_on_flat_sets(model)
    rows: list[dict[str, Any]] = []
    row_of = np.zeros(len(traits), int)
    for alike in sized_alike(model, traits, form, events, shared_bound, only_on_its_set.astype(int)):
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
            risk = risk_of(traits[alike[:1]], stated, every_form()[form[k]].bounds, int(events[k]))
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


def _equalities_on_flat_sets(model: UncertainModel) -> Flags:
    """These hold on their scenarios or within their limits, and not for all errors as other equalities do."""
    flat = model.limited.copy()
    for fit in model.fits:
        if fit.use == "scenarios" and (fit.targets & model.equality).any() and model.is_flat(fit):
            flat |= fit.targets
    return flat & model.equality


def _refuse_limits_without_size(model: UncertainModel, target: int, stated: UncertaintySet) -> None:
    if model.limited[target] and (stated.epsilon is not None or stated.is_scenarios):
        raise model.refuse(
            f"`limits` reach '{model.targets.names[target].decode()}', and no probability is known for a set that they "
            "cut. Size it by `omega` or `gamma`, not by `epsilon` or `norm: scenarios`."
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
