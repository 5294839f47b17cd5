"""How much a counterpart adds, beside what the paper's formulas allow."""

from __future__ import annotations

import numpy as np

from formats.arrays import mask, runs
from formats.cones import Kind
from formats.problem import Problem
from rcli.counterpart.margins.worst_sum import DUAL_FORMS
from rcli.counterpart.protection import Protection
from rcli.reductions.conic import ConicModel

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


def added(model: ConicModel, robust: Problem) -> dict[str, int]:
    """A quadratic row or objective that turns into a cone is the same constraint, so it isn't counted as added."""
    before = count(model.problem)
    after = count(robust)
    original = model.uncertainty.original
    nominal = model.uncertainty.nominal
    before["variables"] = original.n
    before["linear"] -= (model.objective_row is not None) + len(nominal.constraints) - len(original.constraints)
    return {key: after[key] - before[key] for key in after}


def table4(model: ConicModel, protection: Protection) -> dict[str, int]:
    n = model.uncertainty.nominal.n
    directions = model.direction_count
    first, length = runs(model.general.direction)
    general = mask(model.target_of_row[model.general.row[first[length > 1]]], len(directions))
    totals = {"variables": model.problem.n - n, **dict.fromkeys(_CLASSES, 0)}
    for form in DUAL_FORMS:
        taken = form.takes(protection.balls)
        per_entry = form.table4(n, directions)._asdict()
        dual_norm = form.table2(directions)._asdict()
        for key in per_entry:
            totals[key] += int(np.where(general, dual_norm[key], per_entry[key])[taken].sum())
    # Equation (14) has t and y, and two constraints of the nominal kind for each direction.
    totals["variables"] += int((directions[general] + 1).sum())
    kind = model.problem.constraints.kind[model.constraint]
    for key, kinds in _CLASSES.items():
        totals[key] += int(2 * directions[general & np.isin(kind, kinds)].sum())
    return {key: total for key, total in totals.items() if total or key in ("variables", "linear", "soc")}
