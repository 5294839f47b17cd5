"""What the page is made from."""

from __future__ import annotations

from dataclasses import dataclass

from rcli.runtime.explain_types import ExplainReport
from rcli.runtime.report_types import SolveReport, SweepReport
from rcli.runtime.simulation_types import SimulateReport
from rcli.sidecar.spec import Sidecar


@dataclass(frozen=True)
class Curve:
    sweep: SweepReport
    chosen: float | None  # the size that gives the plan itself, if one does


@dataclass(frozen=True)
class Content:
    """A part that can't be had is a sentence that says why."""

    title: str
    sidecar: Sidecar
    solved: SolveReport
    simulated: SimulateReport
    explained: ExplainReport | str
    curve: Curve | str
    warnings: list[str]
