"""How much a counterpart adds, beside what the paper's formulas allow."""

from __future__ import annotations

import numpy as np

from formats.cones import Kind
from formats.problem import Problem
from rcli.norms import NORMS
from rcli.uncertainty.model import Uncertainty
from rcli.uncertainty.protection import Protection

_CLASSES = {
    "linear": (Kind.GE, Kind.LE, Kind.EQ),
    "soc": (Kind.Q, Kind.QR),
    "psd": (Kind.PSD,),
    "other": (Kind.EXP, Kind.EXP_DUAL, Kind.POW, Kind.POW_DUAL),
}


def count(problem: Problem) -> dict[str, int]:
    """Variables and constraints by class. A ranged row is two inequalities; bounds don't count."""
    table = problem.constraints
    counts = {name: len(table.where(*kinds)) for name, kinds in _CLASSES.items()}
    counts["linear"] += int(np.isfinite(table.width).sum())
    return {"variables": problem.n, **counts}


def added(uncertainty: Uncertainty, robust: Problem) -> dict[str, int]:
    """A quadratic row or objective that turns into a cone is the same constraint, so it isn't counted as added."""
    before, after = count(uncertainty.problem), count(robust)
    before["variables"] = uncertainty.nominal.n
    before["linear"] -= uncertainty.objective_row is not None
    return {key: after[key] - before[key] for key in after}


def table4(uncertainty: Uncertainty, protection: Protection) -> dict[str, int]:
    targets, n = uncertainty.targets, uncertainty.nominal.n
    kind = uncertainty.problem.constraints.kind[targets.constraint]
    totals = {"variables": uncertainty.problem.n - n, "linear": 0, "soc": 0}

    def add(key: str, amounts: np.ndarray | int, chosen: np.ndarray) -> None:
        if amount := int(np.broadcast_to(amounts, chosen.shape)[chosen].sum()):
            totals[key] = totals.get(key, 0) + amount

    for name in np.unique(protection.norm).tolist():
        chosen, norm = protection.norm == name, NORMS[name]
        for key, per_entry, dual in zip(
            list(totals), norm.table4(n, targets.count), norm.table2(targets.count), strict=False
        ):
            add(key, np.where(targets.general, dual, per_entry), chosen)
    # Equation (14) has t and y, and two constraints of the nominal kind for each direction.
    add("variables", targets.count + 1, targets.general)
    for key, kinds in _CLASSES.items():
        add(key, 2 * targets.count, targets.general & np.isin(kind, kinds))
    add("other", targets.count, protection.norm == "lp")
    return totals
