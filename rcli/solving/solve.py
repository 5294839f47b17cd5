"""The main solve."""

from __future__ import annotations

from dataclasses import replace

from rcli.counterpart.robust import RobustCounterpart
from rcli.runtime.progress import announce
from rcli.solving.calibration.calibrate import allowed_risk, calibrate
from rcli.solving.optimum import Optimizer
from rcli.solving.refine import refine
from rcli.solving.secure import holds_on_fixed_sets, secure
from rcli.solving.solved import Solved


def solve_robust(
    counterpart: RobustCounterpart, optimizer: Optimizer, refine_rounds: int = 0, calibrated: bool = False
) -> Solved:
    """Find the counterpart's optimum, make it cheaper if asked, and check that the point has its guarantee."""
    if calibrated:
        allowed_risk(counterpart)  # refuses a sidecar without an epsilon before any solve
    announce("Solving the counterpart")
    solved = optimizer.solve(counterpart)
    if refine_rounds:
        solved = refine(solved, optimizer, refine_rounds)
    if calibrated:
        solved = _calibrated(solved, optimizer)
        if solved.findings.calibration and solved.findings.calibration["shrunk"]:
            return solved  # Its guarantee rests on evidence about this very point.
    return secure(solved, optimizer)


def _calibrated(start: Solved, optimizer: Optimizer) -> Solved:
    """The evidence says nothing of scenarios, equalities and sets of a given size, so those are checked here."""
    solved = calibrate(start, optimizer)
    calibration = solved.findings.calibration
    if not calibration or not calibration["shrunk"] or holds_on_fixed_sets(solved):
        return solved
    kept = replace(start, findings=start.findings._replace(calibration={**calibration, "shrunk": False}))
    return kept.noting("The calibrated solution isn't used, as it may not hold on the sets that don't shrink.")
