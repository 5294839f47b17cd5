"""Number the stages: labels and dates get their positions, from 1."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from formats.arrays import Indices
from rcli.model.information import stage_label
from rcli.resolve.parameters import ParameterPlaces
from rcli.resolve.select import Bindings, Names, Selector, located_in
from rcli.sidecar.calendars import NUMBERS
from rcli.sidecar.spec import NO_STAGE, Adjustable, Item, Sidecar
from rcli.sidecar.tree import Node


class StagedPattern(NamedTuple):
    node: Node
    names: Names  # what it selects from
    item: Item | Adjustable


def staged_patterns(sidecar: Sidecar, selector: Selector, parameters: ParameterPlaces | None) -> list[StagedPattern]:
    """Each pattern whose {stage} can give a stage to an error or a variable."""
    found = [StagedPattern(node, selector.variables, item) for item in sidecar.adjustable for node in item.variables]
    for item in sidecar.items:
        found += [StagedPattern(node, selector.constraints, item) for node in item.constraints]
        for nodes in (item.variables or [], item.implemented, *item.bounds.values()):
            found += [StagedPattern(node, selector.variables, item) for node in nodes]
        if parameters:
            found += [StagedPattern(node, parameters.names, item) for node in item.parameters]
    return [pattern for pattern in found if pattern.names.is_staged(pattern.node)]


def deciding_patterns(sidecar: Sidecar, selector: Selector, parameters: ParameterPlaces | None) -> list[StagedPattern]:
    """Those that no `stage:` overrides."""
    return [pattern for pattern in staged_patterns(sidecar, selector, parameters) if pattern.item.stage is None]


class Timeline:
    """The stages of one sidecar, in order."""

    def __init__(self, sidecar: Sidecar, selector: Selector, parameters: ParameterPlaces | None) -> None:
        found: dict[str, Node] = {}
        self._stages_of: dict[Bindings, Indices] = {}
        patterns = staged_patterns(sidecar, selector, parameters)
        for bindings, node in {names.bindings(node): node for node, names, _ in patterns}.items():
            found |= dict.fromkeys(bindings.labels, node)
        for node in sidecar.stated_stages:
            found.setdefault(node.text(), node)
        self._position = sidecar.calendar.positions(found)
        # A date may be spelled in several ways. The first that a name has is shown.
        label_at = {position: label for label, position in reversed((self._position or {}).items())}
        self.labels = tuple(label_at[position] for position in sorted(label_at))  # empty for numbered stages
        for node in sidecar.stated_stages:
            self.stated(node)  # only to refuse a position past the last

    def label(self, stage: int) -> str:
        return stage_label(self.labels, stage)

    def stage_of(self, label: str) -> int:
        """NO_STAGE for a text that is no label."""
        if self._position is None:
            return int(label) if re.fullmatch(NUMBERS.regex(), label) else NO_STAGE
        return self._position.get(label, NO_STAGE)

    def stated(self, node: Node | None) -> int:
        """The stage that a `stage:` gives. Beside labels, a number is a position, and 0 comes before them all."""
        if node is None:
            return NO_STAGE
        if self._position is None:
            return node.whole()
        if node.text() in self._position:
            return self._position[node.text()]
        if node.whole() > len(self.labels):
            raise node.error(f"There are {len(self.labels):,} stages, so none is number {node.value}. Give its label.")
        return node.whole()

    def bound(self, names: Names, nodes: list[Node]) -> Indices:
        """For each name, the stage that {stage} stands for in the last of these patterns that finds one."""
        stage = np.full(len(names.names), NO_STAGE)
        for node in filter(names.is_staged, nodes):
            bindings = names.bindings(node)
            stage[bindings.found] = self._stages(bindings)
        return stage

    def bound_at(self, names: Names, nodes: list[Node], wanted: Indices) -> Indices:
        """What `bound` gives at these positions, and NO_STAGE at one that is no name's."""
        staged = list(filter(names.is_staged, nodes))
        if len(staged) * len(wanted) > len(names.names):  # Then marking all is quicker than searching.
            return np.append(self.bound(names, staged), NO_STAGE)[np.minimum(wanted, len(names.names))]
        stage = np.full(len(wanted), NO_STAGE)
        for bindings in map(names.bindings, staged):
            at = located_in(bindings.found, wanted)
            stage[at >= 0] = self._stages(bindings)[at[at >= 0]]
        return stage

    def _stages(self, bindings: Bindings) -> Indices:
        if bindings not in self._stages_of:
            number = int if self._position is None else self._position.__getitem__
            self._stages_of[bindings] = np.array([number(label) for label in bindings.labels], int)
        return self._stages_of[bindings]
