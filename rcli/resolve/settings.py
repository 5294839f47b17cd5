"""The settings that items give to each constraint."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from formats.arrays import Array, Indices, Texts
from rcli.sidecar.spec import Item, Settings, Sidecar
from rcli.sidecar.tree import Node

# The keys that describe the uncertainty set.
_OF_THE_SET = {"norm", "p", "omega", "epsilon", "gamma", "distribution", "bound", "history", "covariance"}


class Profiles:
    """A *profile* is one of the distinct combinations of settings that items give. Each constraint has one."""

    def __init__(self, sidecar: Sidecar, names: Texts) -> None:
        self.top = sidecar.settings  # those that stand outside the items
        self.joint = sidecar.joint
        self.names = names
        self.of = np.zeros(len(names), int)  # each constraint's profile
        # For each profile:
        self.given: list[Settings] = [{}]
        self.nodes: list[dict[str, Node]] = [{}]  # for each key, the item that gave it
        self._profile_of_settings: dict[frozenset[Any], int] = {frozenset(): 0}

    def apply(self, item: Item, selected: Indices) -> None:
        """Add the item's settings to those that these constraints have."""
        if not item.settings:
            return
        before = self.of[selected]
        for profile in np.unique(before).tolist():
            chosen = selected[before == profile]
            self._refuse_conflicts(item, profile, self.names[chosen[0]].decode())
            self.of[chosen] = self._merged(profile, item)

    def _refuse_conflicts(self, item: Item, profile: int, name: str) -> None:
        for key, value in item.settings.items():
            if self.given[profile].get(key, value) != value:
                line = self.nodes[profile][key].line
                where = f" (line {line})" if line else ""
                raise item.node.error(
                    f"This item and an earlier one{where} give '{name}' different values of `{key}`. "
                    "A constraint has one uncertainty set, and with `adjustable` all share one. Make them agree, "
                    "or leave the key out of one."
                )

    def _merged(self, profile: int, item: Item) -> int:
        """The profile that has this one's settings and the item's. It is added if it is new."""
        merged = self.given[profile] | item.settings
        key = frozenset(merged.items())
        if key not in self._profile_of_settings:
            self._profile_of_settings[key] = len(self.given)
            self.given.append(merged)
            self.nodes.append(self.nodes[profile] | dict.fromkeys(item.settings, item.node))
        return self._profile_of_settings[key]

    def share(self, items: list[Item], selected: Indices) -> None:
        """Give all these constraints one set: whatever any item says of it holds for all."""
        shared: set[tuple[str, Any]] = set()
        for item in items:
            of_the_set = {key: item.settings[key] for key in item.settings.keys() & _OF_THE_SET}
            if not shared.issuperset(of_the_set.items()):
                self.apply(replace(item, settings=of_the_set), selected)
                shared.update(of_the_set.items())

    def values(self, key: str, default: Any) -> Array:
        """For each profile, its value of this key, or else the top's, or else the default."""
        return np.array([given.get(key, self.top.get(key, default)) for given in self.given])
