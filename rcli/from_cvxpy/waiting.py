"""Under free recourse, CVXPY's helper variables wait for the errors too, so that they lose nothing."""

from __future__ import annotations

from dataclasses import replace

from rcli.sidecar.adjustable import ADJUSTABLE
from rcli.sidecar.spec import Sidecar
from rcli.sidecar.tree import from_python


def with_waiting_helpers(sidecar: Sidecar, helpers: list[str]) -> Sidecar:
    stated = from_python({"adjustable": [{"variables": helpers, "observes": "*"}]}).fields(["adjustable"])
    return replace(sidecar, adjustable=[*sidecar.adjustable, *ADJUSTABLE.read(stated["adjustable"], "")])


def has_free_recourse(sidecar: Sidecar) -> bool:
    return bool(sidecar.adjustable) and sidecar.settings.get("recourse") == "free"
