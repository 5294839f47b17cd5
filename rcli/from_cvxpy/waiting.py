"""Under free recourse, CVXPY's helper variables wait for the errors too, so that they lose nothing."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from rcli.from_cvxpy.translate import Translation
from rcli.sidecar.adjustable import ADJUSTABLE
from rcli.sidecar.tree import from_python


def with_waiting_helpers(translation: Translation, overrides: Mapping[str, Any]) -> Translation:
    sidecar = translation.sidecar
    if sidecar is None or not sidecar.adjustable or not translation.helpers:
        return translation
    if (overrides.get("recourse") or sidecar.settings.get("recourse")) != "free":
        return translation
    stated = {"adjustable": [{"variables": list(translation.helpers), "observes": "*"}]}
    items = ADJUSTABLE.read(from_python(stated).value["adjustable"], "")
    return replace(translation, sidecar=replace(sidecar, adjustable=[*sidecar.adjustable, *items]), helpers=[])
