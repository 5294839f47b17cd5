"""The one way from a counterpart to its solution: solve, refine, calibrate, and secure the guarantee."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from rcli.counterpart.result import Counterpart
from rcli.solvers.engine import Answer, Engine
from rcli.solving.refine import refined
from rcli.solving.secure import secured


class Solved(NamedTuple):
    counterpart: Counterpart  # as refined and calibrated
    answer: Answer  # in the user's variables
    fault: str | None  # why its point lacks the guarantee

    @property
    def trusted(self) -> Answer:
        """A point is reported only with its guarantee."""
        if self.fault is None:
            return self.answer
        return replace(self.answer, status="inaccurate", x=None, objective=None, message=self.fault)


def solve_robust(counterpart: Counterpart, engine: Engine, refine: int, calibrate: bool) -> Solved:
    if calibrate:
        counterpart.allowed_risk()  # refuses a sidecar without an epsilon before any solve
    counterpart, answer = refined(counterpart, engine, refine)
    if calibrate and (counterpart.protection.bound_source == "history").any():
        from rcli.solving.calibration.by_history import calibrated_by_history

        counterpart, answer, held = calibrated_by_history(counterpart, answer, engine)
        if held:
            return Solved(counterpart, counterpart.restated(answer), None)
    elif calibrate:
        from rcli.solving.calibration.by_law import calibrated

        cheaper = calibrated(counterpart, answer, engine)
        if cheaper is not None:
            return Solved(*cheaper, None)
    return Solved(counterpart, *secured(counterpart, answer, engine))
