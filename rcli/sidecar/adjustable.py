"""Read `adjustable`."""

from __future__ import annotations

from rcli.sidecar.kinds import Key, List, Object, Whole
from rcli.sidecar.names import Names
from rcli.sidecar.spec import Adjustable
from rcli.sidecar.stages import Stage
from rcli.sidecar.tree import Node


class _Item(Object):
    def read(self, node: Node, folder: str) -> Adjustable:  # type: ignore[override]
        given = super().read(node, folder)
        for key in ("variables", "observes"):
            if given.get(key) == []:
                raise node.error(f"`{key}` is empty, so it selects nothing. Fill it in or remove it.")
        return Adjustable(node, **given)


ADJUSTABLE = List(
    _Item(
        [
            Key("variables", Names(), "Names or patterns; {stage} matches the stage's number or label.", required=True),
            Key("stage", Stage(), "Their stage, said outright."),
            Key("lag", Whole(), "A variable of stage t sees the errors of stage t − lag and earlier."),
            Key("memory", Whole(), "It sees only this many of the latest of those stages."),
            Key("observes", Names(), "It sees only the errors with these labels."),
        ]
    )
)
