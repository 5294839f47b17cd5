"""`decide` under free recourse: solve for the variables whose errors are known."""

from __future__ import annotations

from typing import Any

import numpy as np

from formats.arrays import mask
from formats.errors import and_more
from formats.names import decoded
from formats.solutions.files import SolutionLike
from rcli.recourse.model import RecourseModel
from rcli.recourse.plan_files import read_first_stage
from rcli.recourse.policy import Policy
from rcli.recourse.report import failures
from rcli.resolve.observed import read_observed
from rcli.resolve.resolve import Resolved
from rcli.runtime.report_types import DecideReport
from rcli.runtime.reports import REPORT_VERSION, finite
from rcli.solvers.engine import Engine


def decide(resolved: Resolved, recourse: RecourseModel, solution: SolutionLike, observed: Any) -> DecideReport:
    model = recourse.model
    x, warnings = read_first_stage(solution, model, recourse.waits)
    known, change = read_observed(observed, resolved)
    errors = np.zeros(model.errors.observable)
    errors[known] = change
    point, decided, outcome = Policy(recourse, x, Engine()).decide(errors, mask(known, len(errors)))

    names = model.problem.variables.names
    unsolved = decided & np.isnan(point)
    if unsolved.any():
        name = names[unsolved][0].decode()
        warnings.append(f"NO value was found for '{name}'. The recourse is unbounded, or the solver failed.")
    decided &= ~unsolved
    report: DecideReport = {
        "version": REPORT_VERSION,
        "decisions": dict(zip(decoded(names[decided]), (point[decided] + 0.0).tolist(), strict=True)),
        "waiting": decoded(names[~decided]),
        "warnings": warnings,
    }
    if outcome is None:
        return report
    failed = failures(recourse, outcome, np.array([b""]))
    shortfalls = failed[0]["shortfalls"] if failed else {}
    report["objective"] = finite(float(outcome.objective[0]))
    report["shortfalls"] = shortfalls
    if shortfalls:
        name, amount = next(iter(shortfalls.items()))
        warnings.append(
            f"No recourse exists for this observation. These decisions miss the constraints by the least, and BREAK "
            f"'{name}' by {amount:.6g}{and_more(len(shortfalls))}."
        )
    return report
