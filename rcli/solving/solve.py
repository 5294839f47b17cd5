"""The main solve."""

from __future__ import annotations

from rcli.counterpart.robust import RobustCounterpart
from rcli.runtime.progress import announce
from rcli.solving.calibration.calibrate import allowed_risk, calibrate
from rcli.solving.optimum import Optimizer
from rcli.solving.refine import refine
from rcli.solving.secure import secure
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
        solved = calibrate(solved, optimizer)
        if solved.findings.calibration and solved.findings.calibration["shrunk"]:
            return solved  # Its guarantee rests on evidence about this very point.
    return secure(solved, optimizer)
