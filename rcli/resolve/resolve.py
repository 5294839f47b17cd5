"""Apply a sidecar to a problem."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.arrays import Array, Terms, mask, ranges
from formats.errors import located
from formats.problem import Problem
from rcli.model.errors import Errors
from rcli.model.labels import error_labels, observed_labels
from rcli.model.limits import resolve_limits
from rcli.model.uncertain import Selection, Targets, Uncertainty
from rcli.reductions.lost_equalities import refuse_lost_balances
from rcli.resolve import gaps
from rcli.resolve.adjustable import Waiting, holding, refuse_quadratic_equalities, waiting_variables
from rcli.resolve.collect import Collector
from rcli.resolve.histories import with_histories_checked
from rcli.resolve.parameters import ParameterPlaces
from rcli.resolve.place import named_constraints
from rcli.resolve.rules import refuse_uncertain_recourse, with_slopes
from rcli.resolve.select import OBJECTIVE_NAME, Selector, in_order
from rcli.resolve.settings import Profiles
from rcli.resolve.slots import Slots
from rcli.sidecar.sources import Sources
from rcli.sidecar.spec import SIDES, Item, Settings, Sidecar

_LARGEST_DELTA = 1e100  # beyond it, the squares that norms take could overflow


def resolve(original: Problem, sidecar: Sidecar, overrides: Settings | None = None) -> Uncertainty:
    """Histories and covariances are read, but still to be fitted. Rules depend on the norm and the aim."""
    selector = Selector(original, takes_equalities=bool(sidecar.adjustable))
    parameters = _parameters(sidecar, selector)
    bounds, waiting = _bounds(sidecar, selector, parameters)
    profiles = Profiles(sidecar, np.append(selector.problem.constraints.names, OBJECTIVE_NAME))
    with Sources() as sources, np.errstate(over="ignore"):
        selections = _selections(sidecar, selector, sources, bounds)
        reached = list(selections)
        if parameters:
            parameters.select()
            pairs = zip(sidecar.items, selections, strict=True)
            reached = [np.append(selection, parameters.constraints_of(item)) for item, selection in pairs]
        for item, selection in zip(sidecar.items, reached, strict=True):
            profiles.apply(item, selection)
        asked = mask(np.concatenate(reached), selector.objective + 1)
        selected = np.flatnonzero(asked)
        if waiting:
            selected = np.union1d(selected, holding(selector.problem, waiting.variable))
            refuse_quadratic_equalities(selector.problem, selected)
            profiles.share(sidecar.items, selected)
        slots = Slots(selector.problem, selected, profiles, sources, len(original.constraints))
        collector = Collector(slots, selector, sources, parameters)
        for item, selection in zip(sidecar.items, selections, strict=True):
            collector.add(item, np.searchsorted(selected, selection))
        errors = collector.errors()

    targets, factors, uncertain = _targets(slots, profiles, errors, waiting.variable if waiting else None)
    meant = _meant_as_data(sidecar, selections, slots) | mask(slots.owner[factors.row], len(selected))
    passed_over = original.constraints.names[selector.passed_over]
    uncertainty = Uncertainty(
        original=original,
        nominal=selector.problem,
        sidecar=sidecar,
        problem=slots.problem,
        targets=targets,
        factors=factors,
        errors=errors,
        profiles=profiles,
        selection=Selection(slots.names[~uncertain & asked[selected]], passed_over, slots.substitutions),
        warnings=(*collector.warnings(), *_warnings(sidecar, selector, slots, uncertain, meant)),
    )
    uncertainty = with_histories_checked(uncertainty)
    if sidecar.limits:
        uncertainty = replace(uncertainty, limits=resolve_limits(sidecar.limits, observed_labels(uncertainty)))
    refuse_huge(uncertainty)
    if not waiting:
        return uncertainty
    refuse_uncertain_recourse(uncertainty, waiting)
    settings = sidecar.settings | profiles.given[profiles.of[selected[0]]] | (overrides or {})
    uncertainty = with_slopes(uncertainty, waiting, settings)
    assert uncertainty.rules is not None
    targets, factors, _ = _targets(slots, profiles, errors, uncertainty.rules.variable)
    uncertainty = replace(uncertainty, targets=targets, factors=factors)
    refuse_lost_balances(uncertainty)
    return uncertainty


def _targets(slots: Slots, profiles: Profiles, errors: Errors, reacting: Array | None) -> tuple[Targets, Terms, Array]:
    """Those that hold an error or a `reacting` variable; their uncertain factors; and a mask of them."""
    count = len(slots.selected)
    moving = mask(errors.single.row, len(slots.owner)) | mask(errors.linked.slot, len(slots.owner))
    if reacting is not None:
        rows = slots.problem.terms(slots.problem.rows(slots.constraint))
        terms = Terms.join([rows.moved(ranges(slots.start[:-1], slots.table.size)), slots.factors])
        moving[terms.row[mask(reacting, slots.nominal.n + 1)[terms.col]]] = True
    uncertain = mask(slots.owner[moving], count)
    uncertain_factor = mask(slots.owner[moving & slots.in_factor], count)
    candidates = Targets(
        constraint=slots.constraint,
        names=slots.names,
        objective=slots.objective,
        quadratic=uncertain_factor,
        first_slot=slots.start[:-1],
        size=np.where(uncertain_factor, slots.size, slots.table.size),
        profile=profiles.of[slots.selected],
        substituted=slots.substituted,
    )
    return candidates[uncertain], slots.factors[uncertain_factor[slots.owner[slots.factors.row]]], uncertain


def _parameters(sidecar: Sidecar, selector: Selector) -> ParameterPlaces | None:
    if sidecar.parameters:
        return ParameterPlaces(sidecar, selector)
    for item in sidecar.items:
        if item.parameters:
            raise item.node.error("No parameter is defined. Add `parameters:` at the top, with the places of each.")
    return None


def _bounds(
    sidecar: Sidecar, selector: Selector, parameters: ParameterPlaces | None
) -> tuple[dict[Item, list[Array]], Waiting | None]:
    """Make rows of the bounds that must hold for a set. Returns each item's, and what is adjustable."""
    columns = {(item, side): selector.bounded(side, item.bounds[side]) for item in sidecar.items for side in SIDES}
    wanted = {}
    for side in SIDES:
        parts = [columns[item, side] for item in sidecar.items] + ([parameters.bounds[side][1]] if parameters else [])
        wanted[side] = np.unique(np.concatenate(parts))
    waiting = None
    if sidecar.adjustable:
        waiting = waiting_variables(sidecar, selector, np.concatenate(list(wanted.values())))
        for side in SIDES:
            finite = np.isfinite(getattr(selector.original.variables, side)[waiting.variable])
            wanted[side] = np.union1d(wanted[side], waiting.variable[finite])
    selector.add_bound_rows(wanted)
    return {
        item: [selector.bound_row[side][columns[item, side]] for side in SIDES if item.bounds[side]]
        for item in sidecar.items
    }, waiting


def _selections(sidecar: Sidecar, selector: Selector, sources: Sources, bounds: dict[Item, list[Array]]) -> list[Array]:
    nodes = [node for item in sidecar.items for node in item.constraints]
    for node in nodes:
        selector.refuse_objective(node)
    matches = iter(selector.constraints.match(nodes))

    def selection(item: Item) -> Array:
        parts = [selector.select(node, *next(matches)) for node in item.constraints] + bounds[item]
        if item.objective:
            parts.append(np.array([selector.objective]))
        if parts or item.parameters:
            return in_order(parts)
        source = item.entries or item.directions
        listed = sources.changes(source, item.directions is not None) if source else None
        if listed is None or listed.constraint is None or not len(listed.delta):
            raise item.node.error("This item selects nothing. Add `constraints:` or `objective: true`.")
        return np.unique(named_constraints(listed, selector))

    return [selection(item) for item in sidecar.items]


def refuse_huge(uncertainty: Uncertainty) -> None:
    errors = uncertainty.errors
    single = np.flatnonzero(~(errors.single.value < _LARGEST_DELTA))
    linked = errors.linked.error[~(np.abs(errors.linked.delta) < _LARGEST_DELTA)] + len(errors.single)
    huge = np.append(single, linked)
    if len(huge):
        label = error_labels(uncertainty, huge[:1])[0].decode()
        raise uncertainty.sidecar.node.error(f"A Δ of '{label}' is 1e100 or more. Rescale it.")


def _meant_as_data(sidecar: Sidecar, selections: list[Array], slots: Slots) -> Array:
    """The selected constraints whose members or factor `relative` or `absolute` aims at."""
    meant = np.zeros(len(slots.selected), bool)
    for item, selection in zip(sidecar.items, selections, strict=True):
        if _by_nonzero(item):
            chosen = np.searchsorted(slots.selected, selection)
            meant[chosen] |= ~slots.quadratic[chosen] | ("factor" in item.parts)
    return meant


def _by_nonzero(item: Item) -> bool:
    """Explicit entries and directions bring their own data, so only `relative` and `absolute` can miss it."""
    return item.relative is not None or item.absolute is not None


def _warnings(sidecar: Sidecar, selector: Selector, slots: Slots, uncertain: Array, meant: Array) -> list[str]:
    messages = [*gaps.added_rows(selector.original, selector.by_pattern), *gaps.data_in_equalities(slots, meant)]
    if any(_by_nonzero(item) and item.constraints for item in sidecar.items):
        messages += gaps.bare_cones(slots, uncertain)
    if not uncertain.any():
        messages.append("No inequality or cone with uncertain data is selected, so NOTHING is protected.")
    return [located(message, sidecar.node.path, None) for message in messages]
