"""Apply a sidecar to a problem."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.arrays import Array, mask, runs
from formats.errors import located
from formats.problem import Problem
from rcli.sidecar.sources import Sources
from rcli.sidecar.spec import Item, Sidecar
from rcli.uncertainty.centers import resolve_centers
from rcli.uncertainty.collect import Collector
from rcli.uncertainty.data import Data
from rcli.uncertainty.lift import lift
from rcli.uncertainty.model import Selection, Targets, Uncertainty
from rcli.uncertainty.place import named_constraints
from rcli.uncertainty.select import OBJECTIVE_NAME, Selector
from rcli.uncertainty.settings import Profiles

_LARGEST_DELTA = 1e100  # beyond it, the squares that norms take could overflow


def resolve(nominal: Problem, sidecar: Sidecar) -> Uncertainty:
    selector = Selector(nominal)
    profiles = Profiles(sidecar, np.append(nominal.constraints.names, OBJECTIVE_NAME))
    with Sources() as sources, np.errstate(over="ignore"):
        selections = _selections(sidecar, selector, sources)
        for item, selection in zip(sidecar.items, selections, strict=True):
            profiles.apply(item, selection)
        selected = np.flatnonzero(mask(np.concatenate(selections), selector.objective + 1))
        data = Data(nominal, selected, profiles, sources)
        collector = Collector(data, selector, sources)
        for item, selection in zip(sidecar.items, selections, strict=True):
            collector.add(item, np.searchsorted(selected, selection))
    entries, (general, draw) = collector.entries(), collector.general()
    for terms in (entries, general):
        for slot in terms.row[~(np.abs(terms.value) < _LARGEST_DELTA)][:1]:
            raise sidecar.node.error(f"A Δ of '{data.names[data.owner[slot]].decode()}' is 1e100 or more. Rescale it.")

    moving = mask(entries.row, len(data.owner)) | mask(general.row, len(data.owner))
    as_cone = mask(data.owner[moving & data.in_factor], len(selected))
    profile = profiles.of[selected]
    lifted = lift(data, as_cone, profiles.values("lambda", 1.0)[profile])
    first, length = runs(general.direction)
    count = np.bincount(data.owner[np.append(entries.row, general.row[first])], minlength=len(selected))
    every = Targets(
        constraint=lifted.constraint,
        names=data.names,
        objective=data.objective,
        quadratic=as_cone,
        profile=profile,
        count=count,
        general=mask(data.owner[general.row[first[length > 1]]], len(selected)),
        custom_center=np.zeros(len(selected), bool),
        substituted=data.substituted,
        bare=data.bare(),
        slope=lifted.slope,
    )
    targets = every[count > 0]
    return Uncertainty(
        nominal=nominal,
        sidecar=sidecar,
        problem=lifted.problem,
        objective_row=int(lifted.constraint[-1]) if (data.objective & ~as_cone).any() else None,
        targets=targets,
        profiles=profiles.given,
        entries=entries.scaled(lifted.scale[entries.row]).moved(lifted.row),
        general=replace(general, row=lifted.row[general.row], value=general.value * lifted.scale[general.row]),
        draw=draw,
        centers=resolve_centers(lifted.problem, targets, profiles, sidecar.node),
        selection=Selection(
            data.names[count == 0], nominal.constraints.names[selector.passed_over], data.substitutions
        ),
        warnings=(*collector.warnings(), *_warnings(sidecar, every, mask(data.owner[data.terms.row], len(selected)))),
    )


def _selections(sidecar: Sidecar, selector: Selector, sources: Sources) -> list[Array]:
    nodes = [node for item in sidecar.items for node in item.constraints]
    for node in nodes:
        selector.refuse_objective(node)
    matches = iter(selector.constraints.match(nodes))

    def selection(item: Item) -> Array:
        parts = [selector.select(node, *next(matches)) for node in item.constraints]
        parts += [np.array([selector.objective])] * item.objective
        if parts:
            return parts[0] if len(parts) == 1 else np.unique(np.concatenate(parts))
        source = item.entries or item.directions
        listed = sources.changes(source, item.directions is not None) if source else None
        if listed is None or listed.constraint is None or not len(listed.delta):
            raise item.node.error("This item selects nothing. Add `constraints:` or `objective: true`.")
        return np.unique(named_constraints(listed, selector))

    return [selection(item) for item in sidecar.items]


def _warnings(sidecar: Sidecar, selected: Targets, has_data: Array) -> list[str]:
    messages = []
    # Explicit entries and directions bring their own data, so only `relative` and `absolute` can miss it.
    if any(item.relative is not None or item.absolute is not None for item in sidecar.items):
        for name in (bare := selected.names[selected.bare & (has_data | (selected.count == 0))])[:1]:
            others = f", like {len(bare) - 1:,} more," if len(bare) > 1 else ""
            messages.append(
                f"The cone '{name.decode()}'{others} holds bare variables and no real data, so `relative` and "
                "`absolute` move at most its ones. Name its data with `entries`, or check `expand`."
            )
    if not selected.count.any():
        messages.append("No inequality or cone with uncertain data is selected, so NOTHING is protected.")
    return [located(message, sidecar.node.path, None) for message in messages]
