"""Say in which scenarios, and in which rows, no recourse exists."""

from __future__ import annotations

import numpy as np

from rcli.recourse.elastic import elastic
from rcli.recourse.model import RecourseModel
from rcli.recourse.reoptimize import Outcomes, Reoptimizer, batches, uncertain_constraints
from rcli.recourse.report import failures
from rcli.recourse.scenarios import Scenarios
from rcli.runtime.progress import announce
from rcli.runtime.report_types import Infeasibility
from rcli.solvers.engine import Answer, Engine


def diagnose(recourse: RecourseModel, scenarios: Scenarios, nominal: Answer, engine: Engine) -> Infeasibility:
    """It goes by the plan that misses the constraints by the least, in all scenarios together."""
    announce("Looking for the scenarios that have no recourse")
    form = recourse.extensive_form(scenarios)
    variables = form.problem.variables
    is_crossed = variables.lower > variables.upper
    variables.lower[is_crossed] = variables.upper[is_crossed]  # The scenario is then named for that bound.
    least = engine.solve(elastic(form.problem, form.marking(uncertain_constraints(recourse.moving))).problem)
    found = []
    if least.x is not None:
        points = least.x[form.columns()]
        judge = Reoptimizer(recourse.moving, np.zeros(points.shape[1], bool), engine)
        parts = [judge.solve(points[part], scenarios.errors[part]) for part in batches(recourse.moving, len(points))]
        found = failures(recourse, Outcomes.join(parts), scenarios.labels)
    return {
        "nominal_feasible": True if nominal.x is not None else (False if nominal.status == "infeasible" else None),
        "conflicts": list(dict.fromkeys(name for failure in found for name in failure["shortfalls"])),
        "feasible_fraction": None,
        "message": None,
        "failures": found,
    }
