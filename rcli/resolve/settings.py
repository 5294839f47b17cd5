"""The settings that items give to each constraint."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from formats.arrays import Array
from rcli.sidecar.spec import Item, Settings, Sidecar
from rcli.sidecar.tree import Node

_OF_THE_SET = {"norm", "p", "omega", "epsilon", "gamma", "distribution", "bound", "history", "covariance"}


class Profiles:
    """The distinct combinations of settings that items give, and which one each constraint has."""

    def __init__(self, sidecar: Sidecar, names: Array) -> None:
        self.top = sidecar.settings
        self.joint = sidecar.joint
        self.names = names
        self.of = np.zeros(len(names), int)
        self.given: list[Settings] = [{}]
        self.nodes: list[dict[str, Node]] = [{}]  # for each key, the item that gave it
        self._numbers: dict[frozenset[Any], int] = {frozenset(): 0}

    def apply(self, item: Item, selected: Array) -> None:
        if not item.settings:
            return
        before = self.of[selected]
        for old in np.unique(before).tolist():
            chosen = selected[before == old]
            for key, value in item.settings.items():
                if self.given[old].get(key, value) != value:
                    line = self.nodes[old][key].line
                    raise item.node.error(
                        f"This item and an earlier one{f' (line {line})' if line else ''} give "
                        f"'{self.names[chosen[0]].decode()}' different values of `{key}`. "
                        "A constraint has one uncertainty set, and with `adjustable` all share one. Make them agree, "
                        "or leave the key out of one."
                    )
            merged = self.given[old] | item.settings
            self.of[chosen] = number = self._numbers.setdefault(frozenset(merged.items()), len(self.given))
            if number == len(self.given):
                self.given.append(merged)
                self.nodes.append(self.nodes[old] | dict.fromkeys(item.settings, item.node))

    def share(self, items: list[Item], selected: Array) -> None:
        """Give all these constraints one set: whatever any item says of it holds for all."""
        for item in items:
            self.apply(
                replace(item, settings={key: item.settings[key] for key in item.settings.keys() & _OF_THE_SET}),
                selected,
            )

    def values(self, key: str, default: Any) -> Array:
        return np.array([given.get(key, self.top.get(key, default)) for given in self.given])
