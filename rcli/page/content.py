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
class Unavailable:
    """A part of the page that can't be had."""

    reason: str  # a sentence for the reader


@dataclass(frozen=True)
class Content:
    title: str
    sidecar: Sidecar
    solved: SolveReport
    simulated: SimulateReport
    explained: ExplainReport | Unavailable
    curve: Curve | Unavailable
    warnings: list[str]
