"""Warn of variables and errors that lack a stage where the others have one."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from formats.arrays import Flags, Indices, groups, mask
from formats.cones import Kind
from formats.errors import and_more, located
from formats.names import decoded
from formats.problem import Problem
from rcli.model.labels import observed_labels
from rcli.model.uncertain import UncertainModel
from rcli.resolve.item_text import yaml_name
from rcli.resolve.selection import Selections
from rcli.resolve.stages.chains import Indexing, find_chains, linear_terms
from rcli.resolve.stages.from_patterns import PatternStages, follow, pattern_stages, sample_of
from rcli.resolve.stages.timeline import Timeline, staged_patterns
from rcli.sidecar.calendars import Calendar
from rcli.sidecar.names import as_pattern
from rcli.sidecar.spec import NO_STAGE, Sidecar


def unstaged_variables(sidecar: Sidecar, selections: Selections) -> Iterator[str]:
    """A warning for each item whose variables see every error, though their names hold the stages."""
    adjustable = selections.adjustable
    assert adjustable is not None
    says_what_it_sees = np.array([item.observes is not None for item in sidecar.adjustable])
    unstaged = adjustable.stage == NO_STAGE
    suspect = unstaged & ~says_what_it_sees[adjustable.item]
    if not suspect.any():
        return
    stages = pattern_stages(sidecar, selections)
    if all((each == NO_STAGE).all() for each in stages):
        return

    problem = selections.selector.original
    names = problem.variables.names
    indexing = Indexing(sidecar.calendar)
    settled = _settled_stocks(problem, indexing, mask(adjustable.variable[unstaged], problem.n))
    beside = _stage_beside(problem, stages)
    suspects = np.flatnonzero(suspect)
    for of_item in groups(adjustable.item[suspects]):
        item = sidecar.adjustable[adjustable.item[suspects[of_item[0]]]]
        variables = adjustable.variable[suspects[of_item]]
        for members in groups(indexing.families(names[variables])):
            family = variables[members]
            if settled[family].any():
                continue
            sample = np.sort(sample_of(family))
            own = decoded(names[sample])
            label = _spelled_stage(own, sidecar.calendar) or _numbered_stage(
                own, beside[sample], indexing, selections.timeline
            )
            if label:
                message = (
                    f"'{label.string}' has no stage, so it sees every error, those of the future too. Put {{stage}} "
                    f"where '{label[0]}' stands, as in '{indexing.pattern_with_stage(label)}'. If it may see them "
                    "all, add `observes: '*'`."
                )
                yield located(message, item.node.path, item.node.line)
                break


def _settled_stocks(problem: Problem, indexing: Indexing, unstaged: Flags) -> Flags:
    """Some of each family of stocks that their equalities leave no choice, so that foresight is no use to them."""
    terms = linear_terms(problem)
    unstaged_in_row = np.bincount(terms.row[unstaged[terms.col]], minlength=len(problem.constraints))
    settled = np.zeros(problem.n, bool)
    for chain in find_chains(problem, indexing):
        links = [row for row in chain.constraints if row >= 0]
        has_level = chain.constraints[0] >= 0 or not unstaged[chain.variables].all()
        only_the_stock = (unstaged_in_row[links] <= 2).all()
        are_equalities = (problem.constraints.kind[links] == Kind.EQ).all()
        settled[chain.variables] |= has_level and not chain.closed and only_the_stock and are_equalities
    return settled


def _stage_beside(problem: Problem, stages: PatternStages) -> Indices:
    """For each variable, the earliest stage of its rows. A row has its error's stage, or else its latest variable's."""
    terms = linear_terms(problem)
    staged = terms[stages.of_variable[terms.col] != NO_STAGE]
    latest = np.full(len(problem.constraints), -1)
    np.maximum.at(latest, staged.row, stages.of_variable[staged.col])
    of_row = np.where((stages.of_constraint == NO_STAGE) & (latest >= 0), latest, stages.of_constraint)
    beside = stages.of_bound.copy()
    np.minimum.at(beside, terms.col, of_row[terms.row])
    return beside


def _spelled_stage(names: list[str], calendar: Calendar) -> re.Match[str] | None:
    """A label in one of these names, if they differ in labels that are words or dates."""
    if calendar.is_numbered:
        return None
    labels = list(filter(None, map(re.compile(calendar.regex()).search, names)))
    return labels[0] if len({label[0] for label in labels}) > 1 else None


def _numbered_stage(names: list[str], beside: Indices, indexing: Indexing, timeline: Timeline) -> re.Match[str] | None:
    """A number in the first of these names, if it follows the stages `beside` them. Any other may be a product's."""
    for column in zip(*map(indexing.indices, names), strict=False):
        stage = np.array([timeline.stage_of(index[0]) for index in column])
        known = (stage != NO_STAGE) & (beside != NO_STAGE)
        if len(np.unique(beside[known])) > 1 and follow(stage[known], beside[known]):
            return column[0]
    return None


def unstaged_errors(sidecar: Sidecar, selections: Selections, model: UncertainModel) -> Iterator[str]:
    """Only a variable without a stage sees an error without one."""
    assert selections.adjustable is not None
    unstaged = model.errors.stage == NO_STAGE
    if not unstaged.any() or (selections.adjustable.stage == NO_STAGE).any():
        return
    labels = observed_labels(model)[unstaged]
    first = labels[0].decode()
    stage = _stage_in(first, sidecar, selections)
    key = f"stage: {yaml_name(stage)}" if stage else "stage:"
    verb = "have" if len(labels) > 1 else "has"
    message = (
        f"The error '{first}'{and_more(len(labels))} {verb} no stage, so no variable reacts to that. "
        f"If one should, put {{stage}} in the item's pattern, or add `{key}` to the item."
    )
    yield located(message, sidecar.node.path, None)


def _stage_in(label: str, sidecar: Sidecar, selections: Selections) -> str | None:
    """What some pattern's {stage} finds in an error's label, or in the row or the variable that it names."""
    for pattern in staged_patterns(sidecar, selections.selector, selections.parameters):
        for name in (label, *label.split(":", 1)):
            match = as_pattern(pattern.node).compiled().fullmatch(name)
            if match and match["stage"]:
                return match["stage"]
    return None
