"""The settings that say how to protect a constraint, and not against what."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from formats.errors import Location
from rcli.resolve.settings import Profiles
from rcli.sidecar.spec import Settings


@dataclass(frozen=True, eq=False)
class MethodOptions:
    method: str
    paper_bound_only: bool
    center: Any  # V as the sidecar gives it, or None
    center_item: Location | None  # the item that gave V; None if it stands at the top


def method_options(profiles: Profiles, profile: int, overrides: Settings) -> MethodOptions:
    written = profiles.top | profiles.given[profile]
    settings = written | overrides
    item = profiles.nodes[profile].get("center")
    return MethodOptions(
        method=settings.get("method", "paper"),
        paper_bound_only=settings.get("bound") == "paper",
        center=written.get("center"),
        center_item=Location(item.path, item.line) if item else None,
    )
