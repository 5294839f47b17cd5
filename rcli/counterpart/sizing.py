"""Choose each target's form, size its set, and state the bound that they give."""

from __future__ import annotations

import math
from dataclasses import fields, replace
from typing import Any

import numpy as np

from formats.arrays import Array, groups
from formats.cones import Kind
from rcli.choices import BOUNDED
from rcli.counterpart import bounds
from rcli.counterpart.bounds import Risk
from rcli.counterpart.methods import every_form, forms_of
from rcli.counterpart.methods.traits import Traits, traits_of
from rcli.counterpart.protection import Protection
from rcli.model.learned import learned_sets
from rcli.model.sets import named_set
from rcli.model.sets.base import Parameters
from rcli.reductions.conic import ConicModel
from rcli.resolve.sets import Request, Sized, requests_of
from rcli.sidecar.spec import Settings, Sidecar


def protect(model: ConicModel, overrides: Settings) -> tuple[Protection, Traits]:
    sidecar = model.uncertainty.sidecar
    targets = model.uncertainty.targets
    requests, request_of = requests_of(model.uncertainty, overrides)
    any_law = np.array([request.distribution == "any" for request in requests], bool)[request_of]
    traits = traits_of(model, np.array([request.norm for request in requests], str)[request_of], paper_only=any_law)
    form, events = _forms(traits, np.array([request.method for request in requests], str)[request_of])
    if (form < 0).any():
        raise sidecar.node.error(
            f"`method: exact` has no form for '{targets.names[form < 0][0].decode()}'. It covers linear rows, and "
            "second-order cones and quadratics under l2 where each direction moves one member, at most one head moves "
            "and the center is the default, without `limits`. Use `method: tight`."
        )
    learned, event = learned_sets(model.uncertainty, requests, request_of, overrides)

    # Targets that agree in all that the bounds depend on are sized once.
    rows: list[dict[str, Any]] = []
    row_of = np.zeros(len(targets), int)
    whatever_n = np.array(
        [each.norm == "linf" or (each.norm, each.distribution) == ("l2", "normal") for each in requests]
    )
    directions = np.where((traits.rank == 1) & whatever_n.astype(bool)[request_of], 0, traits.directions)
    keys = traits.alpha, traits.rank, directions, traits.ends, traits.tail_moves, traits.limited
    for alike in groups(request_of, form, events, event, *keys):
        k = alike[0]
        request = requests[request_of[k]]
        risk = Risk(
            alpha=float(traits.alpha[k]),
            rank=int(traits.rank[k]) or None,
            directions=int(traits.directions[k]),
            ends=int(traits.ends[k]),
            bounded=request.distribution in BOUNDED,
            any_law=request.distribution == "any",
            sources=every_form()[form[k]].bounds,
            events=int(events[k]),
            tail=bool(traits.tail_moves[k]),
        )
        row_of[alike] = len(rows)
        name = targets.names[k].decode()
        if traits.limited[k] and (request.epsilon is not None or request.norm == "scenarios"):
            raise sidecar.node.error(
                f"`limits` reach '{name}', and no probability is known for a set that they cut. Size it by `omega` or "
                "`gamma`, not by `epsilon` or `norm: scenarios`."
            )
        if traits.kind[k] == Kind.EQ:
            rows.append(_row(replace(request, epsilon=None), Sized(_any_size(request), 0.0, "rules")))
        elif traits.limited[k] or request.norm == "scenarios":
            rows.append(_row(request, Sized(request.parameters)))
        else:
            rows.append(_row(request, learned[event[k]] if event[k] >= 0 else _sized(request, risk, sidecar, name)))
    columns = {"cone": traits.cone, "alpha": traits.alpha, "form": form, "event": event}
    for field in fields(Protection):
        if field.name not in columns:
            columns[field.name] = np.array([row[field.name] for row in rows])[row_of]
    return Protection(**columns), traits


def _forms(traits: Traits, method: Array) -> tuple[Array, Array]:
    """For each target, the first form of its method that takes it, and that form's events."""
    chosen = np.full(len(traits), -1)
    events = np.ones(len(traits), int)
    for name in np.unique(method).tolist():
        for form in forms_of(name):
            taken = (chosen < 0) & (method == name) & form.takes(traits)
            if form.method == "exact":
                taken &= ~traits.limited | (traits.norm == "scenarios")
            elif form.method != "paper":
                taken &= ~traits.paper_only
            chosen[taken] = every_form().index(form)
            events[taken] = form.events(traits)[taken]
    return chosen, events


def _any_size(request: Request) -> Parameters:
    """An equality holds for all errors, so where an epsilon leaves its size open, it is tested on the unit set."""
    sized_by = named_set(request.norm).sized_by
    return request.parameters if request.epsilon is None else request.parameters._replace(**{sized_by: 1.0})


def _sized(request: Request, risk: Risk, sidecar: Sidecar, name: str) -> Sized:
    if request.paper_only and "paper" not in risk.sources:
        raise sidecar.node.error(
            f"`bound: paper` doesn't hold for '{name}' under `method: {request.method}`. Use `bound: best`."
        )
    uncertainty_set = named_set(request.norm)
    parameters = request.parameters
    if request.distribution == "symmetric" and risk.rank == 1:
        unit = uncertainty_set.ball(parameters._replace(**{uncertainty_set.sized_by: 1.0}))
        risk = replace(risk, coin_flips=unit.order == 1 and unit.box >= 1)
    if request.epsilon is not None:
        parameters = _smallest(request, request.epsilon, risk, sidecar, name)
    rho = uncertainty_set.inner_radius(parameters, risk.directions or 1, risk.bounded)
    bound, source = bounds.guarantee(risk, rho, request.paper_only)
    return Sized(parameters, bound, source, bounds.probability(bounds.paper, risk, rho))


def _row(request: Request, sized: Sized) -> dict[str, Any]:
    figures = {
        **sized.parameters._asdict(),
        **named_set(request.norm).ball(sized.parameters)._asdict(),
        "epsilon": request.epsilon,
        "bound": sized.bound,
        "paper_bound": sized.paper_bound,
    }
    return {key: math.nan if value is None else float(value) for key, value in figures.items()} | {
        "norm": request.norm,
        "distribution": request.distribution,
        "asked_method": request.method,
        "bound_source": sized.source or "",
    }


def _smallest(request: Request, epsilon: float, risk: Risk, sidecar: Sidecar, name: str) -> Parameters:
    # A row's radius depends on N only for symmetric errors or those of any law, and the result is cached.
    alike = replace(risk, directions=None) if risk.rank == 1 and not (risk.coin_flips or risk.any_law) else risk
    rho = bounds.radius(alike, epsilon, request.paper_only)
    if (
        rho is None and risk.bounded and not request.paper_only
    ):  # No bound serves bounded errors, so the set must hold them all.
        rho = math.inf
    if rho is None and request.distribution == "normal":
        raise sidecar.node.error(f"No bound gives '{name}' epsilon = {epsilon:g}. Choose a larger one.")
    if rho is None:
        raise sidecar.node.error(
            f"`bound: paper` needs normal errors, and '{name}' has {request.distribution} ones. "
            "Use `bound: best`, or `distribution: normal`."
        )
    uncertainty_set = named_set(request.norm)
    parameters = uncertainty_set.smallest(rho, request.parameters, risk.directions or 1, risk.bounded)
    if parameters is None:
        cure = "use `norm: l2`"
        if uncertainty_set.sized_by != "omega":
            cure = f"set `omega` to {math.ceil(rho * 100) / 100} or more"
        raise sidecar.node.error(
            f"No {request.norm} set gives '{name}' epsilon = {epsilon:g} for {request.distribution} errors, as its box "
            f"is too small. Either {cure}, or use `distribution: bounded` with a box of 1."
        )
    return parameters
