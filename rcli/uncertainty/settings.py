"""Each constraint's settings: its items', over the top level's, under the command line's."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from formats.arrays import Array
from rcli.norms import NORMS
from rcli.norms.base import Size
from rcli.sidecar.spec import Item, Settings, Sidecar
from rcli.sidecar.tree import Node


class Profiles:
    """The distinct combinations of settings that items give, and which one each constraint has."""

    def __init__(self, sidecar: Sidecar, names: Array) -> None:
        self.top, self.names = sidecar.settings, names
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
                        "A constraint has one uncertainty set: make them agree, or leave the key out of one."
                    )
            merged = self.given[old] | item.settings
            self.of[chosen] = number = self._numbers.setdefault(frozenset(merged.items()), len(self.given))
            if number == len(self.given):
                self.given.append(merged)
                self.nodes.append(self.nodes[old] | dict.fromkeys(item.settings, item.node))

    def values(self, key: str, default: Any) -> Array:
        return np.array([given.get(key, self.top.get(key, default)) for given in self.given])


@dataclass(frozen=True)
class Request:
    """The protection asked for. With an epsilon, the size is still to be found."""

    norm: str
    size: Size
    epsilon: float | None
    distribution: str
    paper_only: bool
    method: str


def request(sidecar: Sidecar, given: Settings, overrides: Settings, name: str) -> Request:
    layers = [sidecar.settings, given, overrides]
    merged = sidecar.settings | given | overrides
    norm_name = merged.get("norm", "l2")
    norm = NORMS[norm_name]
    written = NORMS[(sidecar.settings | given).get("norm", "l2")]
    for key in ("gamma", "p"):
        if key in given and key not in norm.parameters + written.parameters:
            raise sidecar.node.error(
                f"`{key}` has no meaning for '{name}', whose norm is {norm_name}. Set `norm`, or remove it."
            )
    # The innermost layer that gives the set a size replaces the size of the layers around it.
    rivals = {norm.sized_by, "epsilon"}
    sizing = next((layer for layer in reversed(layers) if layer.keys() & rivals), {})
    if rivals <= sizing.keys():
        raise sidecar.node.error(
            f"'{name}' is given both `{norm.sized_by}` and `epsilon`. Each fixes the other; keep one."
        )
    merged = {"omega": norm.default_omega} | {
        key: value for key, value in merged.items() if key not in rivals or key in sizing
    }
    if "epsilon" not in merged and merged.get(norm.sized_by) is None:
        raise sidecar.node.error(
            f"How much protection should '{name}' get? Set `epsilon` (say 1e-3) or `{norm.sized_by}`."
        )
    if "p" in norm.parameters and "p" not in merged:
        raise sidecar.node.error("`norm: lp` needs `p`, a number from 1 up. Set it in the sidecar.")
    gamma, p = (merged.get(key, math.nan) if key in norm.parameters else math.nan for key in ("gamma", "p"))
    return Request(
        norm=f"l{p:.0f}" if p in (1, 2) else norm_name,
        size=Size(math.nan if merged["omega"] is None else merged["omega"], gamma, p),
        epsilon=merged.get("epsilon"),
        distribution=merged.get("distribution", norm.default_distribution),
        paper_only=merged.get("bound") == "paper",
        method=merged.get("method", "paper"),
    )


def check_used(sidecar: Sidecar, profiles: list[Settings], overrides: Settings) -> None:
    """Refuse a `gamma` or `p` that no constraint's norm takes: it points to a forgotten `norm`."""
    written = {(sidecar.settings | given).get("norm", "l2") for given in profiles}
    final = {overrides["norm"]} if "norm" in overrides else written
    for layer, norms in ((sidecar.settings, written | final), (overrides, final)):
        for key, needed in (("gamma", "budget"), ("p", "lp")):
            if key in layer and needed not in norms:
                raise sidecar.node.error(
                    f"`{key}` applies to the norm {needed}, which no constraint has. Set `norm: {needed}`."
                )
