"""Warn of names that a pattern passes over only because their label is not among the stages."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from formats.arrays import Flags, mask
from formats.cones import Kind
from formats.errors import and_more, located
from formats.names import decoded
from rcli.model.labels import observed_labels
from rcli.model.uncertain import UncertainModel
from rcli.resolve.select import Names
from rcli.resolve.selection import Selections
from rcli.sidecar.calendars import NUMBERS, Calendar, Labels
from rcli.sidecar.names import ANY_LABEL, as_pattern
from rcli.sidecar.spec import SIDES, Sidecar
from rcli.sidecar.tree import Node


def unlisted_stages(sidecar: Sidecar, selections: Selections, model: UncertainModel) -> Iterator[str]:
    if sidecar.calendar is NUMBERS:
        return
    for names, nodes, harmless in _uses(sidecar, selections, model):
        staged = list(filter(names.is_staged, nodes))
        if not staged:
            continue
        settled = harmless | mask(names.all(nodes), len(names.names))
        left = decoded(names.names[~settled])
        for node in staged:
            missed = _missed(node, left, sidecar.calendar)
            if missed:
                yield located(_message(node, missed, sidecar.calendar), node.path, node.line)


def _uses(
    sidecar: Sidecar, selections: Selections, model: UncertainModel
) -> Iterator[tuple[Names, list[Node], Flags | bool]]:
    """For each purpose: the names, all the patterns that serve it, and the names that nobody could miss."""
    selector = selections.selector
    problem = selector.original
    items = sidecar.items
    is_free_row = problem.constraints.kind == Kind.FREE
    is_fixed = problem.variables.lower == problem.variables.upper  # such as an opening stock
    yield selector.constraints, [node for item in items for node in item.constraints], is_free_row
    yield selector.variables, [node for item in items for node in item.variables or []], False
    yield selector.variables, [node for item in sidecar.adjustable for node in item.variables], is_fixed
    for side in SIDES:
        unbounded = np.isinf(getattr(problem.variables, side))
        yield selector.variables, [node for item in items for node in item.bounds[side]], unbounded
    if selections.parameters:  # One that no item selects has a warning of its own.
        for names, node in selections.parameters.staged_places():
            yield names, [node], False
    observed = [item.observes for item in sidecar.adjustable if item.observes]
    if observed or sidecar.limits:
        errors = Names(observed_labels(model), "error")
        for nodes in (*observed, [node for limit in sidecar.limits for node in limit.labels]):
            yield errors, nodes, False


def _missed(node: Node, names: list[str], calendar: Calendar) -> dict[str, str]:
    """The names that the pattern would match with any label, each with that label."""
    matches = map(as_pattern(node).compiled(ANY_LABEL).fullmatch, names)
    missed = {match.string: match["stage"] for match in matches if match and match["stage"]}
    if not isinstance(calendar, Labels):  # A word like `total` was never meant as a date.
        missed = {name: label for name, label in missed.items() if re.search("[0-9]", label)}

    # For make_{stage}, make_extra_Nov and make_extra_Dec are another family, whose labels are known.
    known = re.compile(f"(?<![A-Za-z0-9])(?:{calendar.regex()})(?![A-Za-z0-9])")
    family_of = {label: known.sub("*", label) for label in missed.values()}
    members = defaultdict(set)
    for label, family in family_of.items():
        members[family].add(label)
    return {name: label for name, label in missed.items() if len(members[family_of[label]]) == 1}


def _message(node: Node, missed: dict[str, str], calendar: Calendar) -> str:
    name, label = next(iter(missed.items()))
    lead = f"'{node.text()}' passes over '{name}'{and_more(len(missed))}, since '{label}' is"
    if isinstance(calendar, Labels):
        return f"{lead} not among `stages`. Add it there, or narrow the pattern."
    return f"{lead} not a date. List all the labels under `stages`, or narrow the pattern."
