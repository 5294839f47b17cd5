"""How much a counterpart adds, beside what the paper's formulas allow."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.arrays import mask, runs
from formats.cones import Kind
from formats.problem import Problem
from rcli.counterpart.margins.worst_sum import DUAL_FORMS
from rcli.counterpart.protection import Protection
from rcli.model.uncertain import UncertainModel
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


def added(model: UncertainModel, robust: Problem) -> dict[str, int]:
    """A quadratic row or objective that turns into a cone is the same constraint, so it isn't counted as added."""
    before = count(model.row_form)
    rows_for_bounds_and_objective = len(model.row_form.constraints) - len(model.problem.constraints)
    targets = model.targets
    before["linear"] -= rows_for_bounds_and_objective + int((targets.quadratic & ~targets.objective).sum())
    before["soc"] += int(targets.quadratic.sum())
    after = count(robust)
    return {key: after[key] - before[key] for key in after}


def table4(model: UncertainModel, conic: ConicModel, protection: Protection) -> dict[str, int]:
    """What the paper's Table 4 allows. It has no column for scenarios, whose rows are as many as those of l1."""
    epigraph = int((model.targets.objective & model.targets.quadratic).any())
    n = conic.problem.n - epigraph
    directions = conic.direction_count
    first, length = runs(conic.general.direction)
    general = mask(conic.target_of_row[conic.general.row[first[length > 1]]], len(directions))
    balls = replace(protection.balls, order=np.where(protection.scenarios, 1, protection.order))

    totals = {"variables": epigraph, **dict.fromkeys(_CLASSES, 0)}
    for form in DUAL_FORMS:
        taken = form.takes(balls)
        per_entry = form.table4(n, directions)._asdict()
        dual_norm = form.table2(directions)._asdict()
        for key in per_entry:
            totals[key] += int(np.where(general, dual_norm[key], per_entry[key])[taken].sum())
    # Equation (14) has t and y, and two constraints of the nominal kind for each direction.
    totals["variables"] += int((directions[general] + 1).sum())
    kind = conic.problem.constraints.kind[conic.constraint]
    for key, kinds in _CLASSES.items():
        totals[key] += int(2 * directions[general & np.isin(kind, kinds)].sum())
    return {key: total for key, total in totals.items() if total or key in ("variables", "linear", "soc")}
