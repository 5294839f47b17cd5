"""Name a problem's class."""

from __future__ import annotations

from formats.cones import Kind
from formats.problem import OBJECTIVE, Problem
from formats.rewrites.quadratic_to_cone import find_spelled, quadratic_rows


def is_discrete(problem: Problem) -> bool:
    variables = problem.variables
    return bool(variables.integer.any() or variables.semi.any() or problem.sos)


def problem_class(problem: Problem) -> str:
    """LP, QP, QCQP, SOCP or SDP; CP with exponential or power cones; with MI in front if it has discrete variables."""
    table = problem.constraints
    classes = {
        "CP": lambda: (table.kind >= Kind.EXP).any(),
        "SDP": lambda: (table.kind == Kind.PSD).any(),
        "SOCP": lambda: not table.linear.all() or (len(problem.quadratic) and len(find_spelled(problem).index)),
        "QCQP": lambda: len(quadratic_rows(problem)),
        "QP": lambda: (problem.quadratic.owner == OBJECTIVE).any(),
    }
    name = next((name for name, applies in classes.items() if applies()), "LP")
    return f"MI{name}" if is_discrete(problem) else name
