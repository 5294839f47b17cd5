"""Read `stages` and `stage`."""

from __future__ import annotations

from dataclasses import replace

from rcli.sidecar.calendars import Calendar, Dates, Labels
from rcli.sidecar.kinds import Kind, List, Name, Schema, Whole
from rcli.sidecar.names import with_calendar
from rcli.sidecar.spec import Sidecar
from rcli.sidecar.tree import Node


class StageList(Kind):
    """The stages' labels in order, or the word `dates`."""

    def read(self, node: Node, folder: str) -> Calendar:
        if isinstance(node.value, str) and node.value.lower() == "dates":
            return Dates()
        if not isinstance(node.value, list) or not node.value:
            raise node.error("`stages` is a list of labels in order, such as [Nov, Dec, Jan], or the word dates.")
        labels: dict[str, None] = {}  # an ordered set
        for label in node.items():
            if label.text() in labels:
                raise label.error(f"`stages` lists '{label.value}' twice. Give each stage a label of its own.")
            labels[label.text()] = None
        return Labels(list(labels))

    def schema(self) -> Schema:
        return {"anyOf": [{"const": "dates"}, List(Name()).schema() | {"uniqueItems": True}]}


class Stage(Kind):
    """A number, a label or a date. It stays a node, since only `stages` can tell what it means."""

    def read(self, node: Node, folder: str) -> Node:
        node.text()  # only to refuse a list or an empty value
        return node

    def schema(self) -> Schema:
        return {"anyOf": [Whole().schema(), {"type": "string"}]}


def following(sidecar: Sidecar, calendar: Calendar) -> Sidecar:
    """The sidecar with this calendar for each of its {stage} and `stage:`."""
    for stage in sidecar.stated_stages:
        calendar.check(stage)

    def patterns(nodes: list[Node]) -> list[Node]:
        return with_calendar(nodes, calendar)

    items = [
        replace(
            item,
            constraints=patterns(item.constraints),
            variables=item.variables and patterns(item.variables),
            bounds={side: patterns(nodes) for side, nodes in item.bounds.items()},
            parameters=patterns(item.parameters),
            implemented=patterns(item.implemented),
        )
        for item in sidecar.items
    ]
    adjustable = [
        replace(item, variables=patterns(item.variables), observes=item.observes and patterns(item.observes))
        for item in sidecar.adjustable
    ]
    limits = [replace(limit, labels=patterns(limit.labels)) for limit in sidecar.limits]
    return replace(sidecar, items=items, adjustable=adjustable, limits=limits, calendar=calendar)
