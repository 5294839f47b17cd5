"""Run the checks of the stages, and keep what they find for a refusal.

A wrong stage often ends in an equality that can't absorb some error. No report is made then, so its warnings would be
lost, and the cure with them.
"""

from __future__ import annotations

from dataclasses import replace

from formats.errors import InputError, Location
from rcli.model.uncertain import UncertainModel
from rcli.resolve.selection import Selections
from rcli.resolve.stages.ambiguous import ambiguous_stages
from rcli.resolve.stages.order import disordered_stages
from rcli.resolve.stages.unlisted import unlisted_stages
from rcli.sidecar.spec import Sidecar


class _DoubtedLocation(Location):
    """A sidecar whose refusals end with a warning about its stages."""

    doubt = ""

    def error(self, message: str) -> InputError:
        return super().error(f"{message} Note too: {self.doubt}")


def with_stages_checked(
    model: UncertainModel, sidecar: Sidecar, selections: Selections
) -> tuple[UncertainModel, list[str]]:
    doubts = [
        *unlisted_stages(sidecar, selections, model),
        *ambiguous_stages(sidecar, selections),
        *disordered_stages(sidecar, selections),
    ]
    if not doubts:
        return model, doubts
    location = _DoubtedLocation(*model.location)
    location.doubt = doubts[0]
    return replace(model, location=location), doubts
