"""Number the stages: labels and dates get their positions, from 1."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from formats.arrays import Indices
from rcli.model.information import stage_label
from rcli.resolve.parameters import ParameterPlaces
from rcli.resolve.select import Names, Selector
from rcli.sidecar.spec import NO_STAGE, Sidecar
from rcli.sidecar.tree import Node


def staged_patterns(
    sidecar: Sidecar, selector: Selector, parameters: ParameterPlaces | None
) -> Iterator[tuple[Names, Node]]:
    """Each pattern whose {stage} can give a stage to an error or a variable, with the names that it selects from."""
    lists = [(selector.variables, item.variables) for item in sidecar.adjustable]
    for item in sidecar.items:
        lists.append((selector.constraints, item.constraints))
        lists += [(selector.variables, nodes) for nodes in (item.variables or [], *item.bounds.values())]
        if parameters:
            lists.append((parameters.names, item.parameters))
    for names, nodes in lists:
        yield from ((names, node) for node in nodes if names.is_staged(node))


class Timeline:
    """The stages of one sidecar, in order."""

    def __init__(self, sidecar: Sidecar, selector: Selector, parameters: ParameterPlaces | None) -> None:
        found: dict[str, Node] = {}
        for names, node in staged_patterns(sidecar, selector, parameters):
            found |= dict.fromkeys(names.bindings(node).labels, node)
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
        number = int if self._position is None else self._position.__getitem__
        for node in filter(names.is_staged, nodes):
            bindings = names.bindings(node)
            stage[bindings.found] = [number(label) for label in bindings.labels]
        return stage
