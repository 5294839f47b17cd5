"""Which constraints each item of a sidecar selects."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from formats.arrays import Indices
from formats.problem import Problem
from rcli.resolve.constraint_finder import ConstraintFinder
from rcli.resolve.error_sources import ERROR_SOURCES
from rcli.resolve.error_sources.base import ErrorSource
from rcli.resolve.export_files import OpenExports
from rcli.resolve.parameters import ParameterPlaces
from rcli.resolve.place import named_constraints
from rcli.resolve.select import Selector, in_order
from rcli.resolve.stages.adjustable import AdjustableVariables, adjustable_variables
from rcli.resolve.stages.timeline import Timeline
from rcli.sidecar.sources import Sources
from rcli.sidecar.spec import SIDES, Item, Sidecar


class Selections(NamedTuple):
    """Constraints go by their numbers in `selector`, where the selected bounds have become rows."""

    selector: Selector
    parameters: ParameterPlaces | None
    adjustable: AdjustableVariables | None
    timeline: Timeline
    exports: OpenExports
    source_of: dict[Item, ErrorSource]  # for the items that find their own constraints
    own: list[Indices]  # for each item, what it names itself, in its own order
    reached: list[Indices]  # the same, with the constraints that its parameters stand in


def select_all(problem: Problem, sidecar: Sidecar, sources: Sources) -> Selections:
    selector = Selector(problem, takes_equalities=bool(sidecar.adjustable))
    finder = ConstraintFinder(sidecar, selector)
    exports = OpenExports(problem)
    parameters = _parameters(sidecar, finder, exports)
    source_of = _error_sources(sidecar, finder, exports)
    bounded = {(item, side): selector.bounded(side, item.bounds[side]) for item in sidecar.items for side in SIDES}
    timeline = Timeline(sidecar, selector, parameters)
    moved = {key: np.append(bounded[key], source_of[key[0]].bounded(*key)) for key in bounded if key[0] in source_of}
    adjustable = _add_bound_rows(sidecar, selector, parameters, timeline, bounded | moved)

    nodes = [node for item in sidecar.items for node in item.constraints]
    for node in nodes:
        selector.refuse_objective(node)
    matches = iter(selector.constraints.match(nodes))
    own = []
    for item in sidecar.items:
        parts = [selector.select(node, *next(matches)) for node in item.constraints]
        parts += [selector.bound_row[side][bounded[item, side]] for side in SIDES if item.bounds[side]]
        if item.objective:
            parts.append(np.array([selector.objective]))
        if item in source_of:
            own.append(source_of[item].constraints(item, in_order(parts)))
        elif parts or item.parameters:
            own.append(in_order(parts))
        else:
            own.append(_named_by_its_file(item, selector, sources))

    reached = own
    if parameters:
        parameters.select()
        reached = [
            np.append(each, parameters.constraints_of(item)) for item, each in zip(sidecar.items, own, strict=True)
        ]
    return Selections(selector, parameters, adjustable, timeline, exports, source_of, own, reached)


def _error_sources(sidecar: Sidecar, finder: ConstraintFinder, exports: OpenExports) -> dict[Item, ErrorSource]:
    source_of: dict[Item, ErrorSource] = {}
    for kind in ERROR_SOURCES:
        items = list(filter(kind.serves, sidecar.items))
        if items:
            source_of |= dict.fromkeys(items, kind(finder, exports))
    return source_of


def _parameters(sidecar: Sidecar, finder: ConstraintFinder, exports: OpenExports) -> ParameterPlaces | None:
    if sidecar.parameters:
        return ParameterPlaces(sidecar, finder, exports)
    for item in sidecar.items:
        if item.parameters:
            raise item.node.error("No parameter is defined. Add `parameters:` at the top, with the places of each.")
    return None


def _add_bound_rows(
    sidecar: Sidecar,
    selector: Selector,
    parameters: ParameterPlaces | None,
    timeline: Timeline,
    bounded: dict[tuple[Item, str], Indices],
) -> AdjustableVariables | None:
    """Make rows of the bounds that must hold for a whole set: those that move, and those of adjustable variables."""
    wanted = {}
    for side in SIDES:
        parts = [bounded[item, side] for item in sidecar.items]
        if parameters:
            parts.append(parameters.bounded(side))
        wanted[side] = np.unique(np.concatenate(parts))
    adjustable = None
    if sidecar.adjustable:
        adjustable = adjustable_variables(sidecar, selector, timeline, np.concatenate(list(wanted.values())))
        for side in SIDES:
            finite = np.isfinite(getattr(selector.original.variables, side)[adjustable.variable])
            wanted[side] = np.union1d(wanted[side], adjustable.variable[finite])
    selector.add_bound_rows(wanted)
    return adjustable


def _named_by_its_file(item: Item, selector: Selector, sources: Sources) -> Indices:
    source = item.entries or item.directions
    listed = sources.changes(source, item.directions is not None) if source else None
    if listed is None or listed.constraint is None or not len(listed.delta):
        raise item.node.error("This item selects nothing. Add `constraints:` or `objective: true`.")
    return np.unique(named_constraints(listed, selector))
