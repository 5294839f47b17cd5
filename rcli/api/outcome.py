"""The solver's part of a report."""

from __future__ import annotations

from formats.arrays import Floats
from formats.names import decoded, name_added
from formats.problem import Problem
from rcli.runtime.report_types import Outcome
from rcli.runtime.reports import finite, price
from rcli.solvers.answer import Answer


def optimum_of(answer: Answer) -> float | None:
    return answer.objective if answer.status == "optimal" else None


def outcome(problem: Problem, x: Floats | None, answer: Answer, nominal: Answer) -> Outcome:
    """Unless the status is optimal, the solution x is feasible but may not be the best."""
    nominal_objective = optimum_of(nominal)
    bound = finite(answer.bound) if answer.status in ("limit", "inaccurate") else None
    gap = None
    if bound is not None and answer.objective:
        gap = max(problem.sense * (answer.objective - bound), 0) / abs(answer.objective)
    names = decoded(name_added(problem).variables.names)
    return {
        "status": answer.status,
        "objective": answer.objective,
        "nominal_status": nominal.status,
        "nominal_objective": nominal_objective,
        "price_of_robustness": price(answer.objective, nominal_objective, problem.sense, nominal.noise),
        "best_bound": bound,
        "gap": gap,
        "solver": answer.solver,
        "message": answer.message or None,
        "rejected_answers": answer.attempts,
        "solution": None if x is None else dict(zip(names, x[: problem.n].tolist(), strict=True)),
    }
