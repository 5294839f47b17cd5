"""Find the numbers that a sidecar makes uncertain, and who sees their errors. The sets come later."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from formats.arrays import Flags, Indices, Terms, Texts, mask
from formats.cones import Kind
from formats.errors import Location, located
from formats.problem import Problem
from rcli.choices import SCENARIOS
from rcli.model.errors import Errors
from rcli.model.labels import error_labels, observed_labels
from rcli.model.limits import Limits
from rcli.model.targets import Targets
from rcli.model.uncertain import UncertainModel
from rcli.resolve import gaps
from rcli.resolve.collect import Collector
from rcli.resolve.histories import with_histories_checked
from rcli.resolve.letter_case import case_twins
from rcli.resolve.limits import resolve_limits
from rcli.resolve.moved_heads import head_warnings
from rcli.resolve.replaced_items import replaced_items
from rcli.resolve.select import OBJECTIVE_NAME
from rcli.resolve.selection import Selections, select_all
from rcli.resolve.settings import Profiles
from rcli.resolve.slot_map import SlotMap
from rcli.resolve.slots import Slots
from rcli.resolve.stages.adjustable import constraints_holding
from rcli.resolve.stages.doubts import stage_doubts
from rcli.resolve.stages.information import information_of
from rcli.runtime.report_types import ExportsUse
from rcli.sidecar.sources import Sources
from rcli.sidecar.spec import Item, Settings, Sidecar

_LARGEST_DELTA = 1e100  # beyond it, the squares that norms take could overflow
_NOTHING_REACTS = "No adjustable variable sees an error that matters to it, so the plan is a fixed one."


@dataclass(frozen=True, eq=False)
class Selection:
    """What became of the selection, for reports."""

    with_bound_rows: Problem  # the user's problem, with the selected bounds as rows that go by their labels
    certain: Texts  # selected constraints without uncertain data
    equalities: Texts  # those that patterns passed over
    substituted: Indices  # for each target, how many defined variables `expand` replaced
    substitutions: tuple[Texts, Texts, Texts]  # each cone, defined variable and equality that `expand` used
    exports: list[ExportsUse]
    slot_map: SlotMap


@dataclass(frozen=True, eq=False)
class Matched:
    model: UncertainModel  # still without sets, and with its tables still to be fitted
    sidecar: Sidecar
    profiles: Profiles
    profile_of: Indices  # for each target
    selection: Selection
    warnings: tuple[str, ...]
    stage_doubts: tuple[str, ...]  # those of the warnings that may explain a refusal


class _Uncertain(NamedTuple):
    """Marks among the selected constraints."""

    anywhere: Flags
    in_factor: Flags


class Collected(NamedTuple):
    """The errors of all items, before they are made a model."""

    problem: Problem
    sidecar: Sidecar
    asked: Flags  # the constraints that the items reach
    selected: Indices  # the same, with those that hold an adjustable variable
    profiles: Profiles
    collector: Collector
    errors: Errors
    warnings: list[str]


def match(problem: Problem, sidecar: Sidecar, overrides: Settings) -> Matched:
    """Only the overrides that decide what a variable sees count here: norm, scenarios, aim and recourse."""
    return assemble(collect(problem, sidecar), overrides)


def collect(problem: Problem, sidecar: Sidecar) -> Collected:
    with Sources() as sources, np.errstate(over="ignore"):
        selections = select_all(problem, sidecar, sources)
        selector = selections.selector
        asked = mask(np.concatenate(selections.reached), selector.objective + 1)
        selected, profiles = _with_settings(sidecar, selections, np.flatnonzero(asked))
        slots = Slots(selector.problem, selected, asked, profiles, sources, len(problem.constraints))
        collector = Collector(slots, selections, sources)
        for item, own in zip(sidecar.items, selections.own, strict=True):
            collector.add(item, np.searchsorted(selected, own))
        errors = collector.errors()
        for source in dict.fromkeys(selections.source_of.values()):
            source.check(errors, collector)
    return Collected(problem, sidecar, asked, selected, profiles, collector, errors, list(collector.warnings(errors)))


def assemble(
    collected: Collected, overrides: Settings, limits_of: Callable[[UncertainModel], Limits | None] | None = None
) -> Matched:
    """`limits_of` takes the place of the sidecar's limits."""
    problem, sidecar, asked, selected, profiles, collector, errors, _ = collected
    selections = collector.selections
    selector = selections.selector
    slots = collector.slots
    adjustable = selections.adjustable
    uncertain = _uncertain(slots, errors, adjustable.variable if adjustable else None)
    warnings = [*collected.warnings, *_gaps(sidecar, selections, slots, errors, uncertain)]
    certain = slots.names[~uncertain.anywhere & asked[selected]]
    settings = sidecar.settings | overrides
    model = UncertainModel(
        problem=problem,
        row_form=slots.row_form,
        objective_row=int(slots.constraint[-1]) if slots.objective.any() else None,
        targets=_targets(slots, profiles, uncertain),
        members=_members(slots, uncertain),
        factors=_factors(slots, uncertain),
        errors=errors,
        products=collector.slot_map.products,
        location=Location(sidecar.node.path, sidecar.node.line),
        recourse=settings.get("recourse", "affine"),
        aim=settings.get("aim", "worst-case"),
        tail=settings.get("tail"),
        risk_weight=settings.get("risk_weight", 1.0),
        confidence=settings.get("confidence"),
    )
    model, doubts = with_histories_checked(model, one_set=adjustable is not None)
    warnings += doubts
    if limits_of:
        model = replace(model, limits=limits_of(model))
    elif sidecar.limits:
        model = replace(model, limits=resolve_limits(sidecar.limits, observed_labels(model)))
    refuse_huge(model)
    about_stages = stage_doubts(model, sidecar, selections)
    warnings += [*about_stages, *case_twins(sidecar, model), *head_warnings(model, collector)]
    warnings += replaced_items(collector, sidecar.items)

    if adjustable:
        shared = profiles.given[profiles.of[selected[0]]]
        norm = SCENARIOS if "scenarios" in settings else (sidecar.settings | shared | overrides).get("norm", "l2")
        information = information_of(model, adjustable, sidecar.adjustable, norm)
        if not len(information.reacting):
            warnings.append(located(_NOTHING_REACTS, sidecar.node.path, None))
        # A constraint whose adjustable variables see nothing is certain after all.
        uncertain = _uncertain(slots, errors, information.reacting)
        model = replace(
            model,
            targets=_targets(slots, profiles, uncertain),
            members=_members(slots, uncertain),
            factors=_factors(slots, uncertain),
            information=replace(information, stage_labels=selections.timeline.labels),
        )

    selection = Selection(
        with_bound_rows=selector.problem,
        certain=certain,
        equalities=problem.constraints.names[selector.passed_over],
        substituted=slots.substituted[uncertain.anywhere],
        substitutions=slots.substitutions,
        exports=selections.exports.uses(),
        slot_map=collector.slot_map,
    )
    profile_of = profiles.of[selected[uncertain.anywhere]]
    return Matched(model, sidecar, profiles, profile_of, selection, tuple(warnings), about_stages)


def _with_settings(sidecar: Sidecar, selections: Selections, asked: Indices) -> tuple[Indices, Profiles]:
    """The constraints to protect, and their settings. Those that hold an adjustable variable join the `asked` ones."""
    problem = selections.selector.problem
    profiles = Profiles(sidecar, np.append(problem.constraints.names, OBJECTIVE_NAME))
    for item, reached in zip(sidecar.items, selections.reached, strict=True):
        profiles.apply(item, reached)
    if selections.adjustable is None:
        return asked, profiles
    selected = np.union1d(asked, constraints_holding(problem, selections.adjustable.variable))
    refuse_quadratic_equalities(problem, selected)
    profiles.share(sidecar.items, selected)
    return selected, profiles


def refuse_quadratic_equalities(problem: Problem, selected: Indices) -> None:
    quadratic = np.intersect1d(selected, problem.quadratic.owner)
    equalities = np.intersect1d(quadratic, problem.constraints.where(Kind.EQ))
    if len(equalities):
        raise problem.refuse(f"{problem.label(equalities[0])} is a quadratic equality, which no affine rule can keep.")


def _uncertain(slots: Slots, errors: Errors, reacting: Indices | None) -> _Uncertain:
    """The selected constraints that hold an error or a `reacting` variable."""
    moving = mask(errors.single.row, slots.count) | mask(errors.linked.slot, slots.count)
    if reacting is not None:
        terms = slots.unexpanded_terms()
        moving[terms.row[mask(reacting, slots.n + 1)[terms.col]]] = True
    count = len(slots.selected)
    return _Uncertain(mask(slots.owner[moving], count), mask(slots.owner[moving & slots.in_factor], count))


def _targets(slots: Slots, profiles: Profiles, uncertain: _Uncertain) -> Targets:
    candidates = Targets(
        constraint=slots.constraint,
        names=slots.names,
        objective=slots.objective,
        bound=slots.is_bound,
        quadratic=uncertain.in_factor,
        balance=profiles.values("lambda", 1.0)[profiles.of[slots.selected]],
        first_slot=slots.start[:-1],
        size=np.where(uncertain.in_factor, slots.size, slots.table.size),
    )
    return candidates[uncertain.anywhere]


def _members(slots: Slots, uncertain: _Uncertain) -> Terms:
    return slots.members[(uncertain.anywhere & ~slots.table.linear)[slots.owner[slots.members.row]]]


def _factors(slots: Slots, uncertain: _Uncertain) -> Terms:
    return slots.factors[uncertain.in_factor[slots.owner[slots.factors.row]]]


def refuse_huge(model: UncertainModel) -> None:
    errors = model.errors
    single = np.flatnonzero(~(errors.single.value < _LARGEST_DELTA))
    linked = errors.linked.error[~(np.abs(errors.linked.delta) < _LARGEST_DELTA)] + len(errors.single)
    huge = np.append(single, linked)
    if len(huge):
        label = error_labels(model, huge[:1])[0].decode()
        raise model.refuse(f"A Δ of '{label}' is 1e100 or more. Rescale it.")


def _gaps(sidecar: Sidecar, selections: Selections, slots: Slots, errors: Errors, uncertain: _Uncertain) -> list[str]:
    """Warnings of data that the sidecar seems to mean and doesn't reach."""
    selector = selections.selector
    meant = _meant_as_data(sidecar, selections.own, slots) | _uncertain(slots, errors, None).in_factor
    messages = [*gaps.added_rows(selector.original, selector.by_pattern), *gaps.data_in_equalities(slots, meant)]
    if any(_moves_nonzeros(item) and item.constraints for item in sidecar.items):
        messages += gaps.bare_cones(slots, uncertain.anywhere)
    if not uncertain.anywhere.any():
        messages.append("No inequality or cone with uncertain data is selected, so NOTHING is protected.")
    return [located(message, sidecar.node.path, None) for message in messages]


def _meant_as_data(sidecar: Sidecar, selections: list[Indices], slots: Slots) -> Flags:
    """The selected constraints whose members or factor `relative` or `absolute` aims at."""
    meant = np.zeros(len(slots.selected), bool)
    for item, selection in zip(sidecar.items, selections, strict=True):
        if _moves_nonzeros(item):
            chosen = np.searchsorted(slots.selected, selection)
            meant[chosen] |= ~slots.quadratic[chosen] | ("factor" in item.parts)
    return meant


def _moves_nonzeros(item: Item) -> bool:
    """Explicit entries and directions bring their own data, so only `relative` and `absolute` can miss it."""
    return (item.relative is not None or item.absolute is not None) and not item.implemented
