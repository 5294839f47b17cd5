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
    name = _continuous_class(problem)
    return f"MI{name}" if is_discrete(problem) else name


def _continuous_class(problem: Problem) -> str:
    table = problem.constraints
    if (table.kind >= Kind.EXP).any():
        return "CP"
    if (table.kind == Kind.PSD).any():
        return "SDP"
    if not table.linear.all() or (len(problem.quadratic) and len(find_spelled(problem).index)):
        return "SOCP"
    if len(quadratic_rows(problem)):
        return "QCQP"
    if (problem.quadratic.owner == OBJECTIVE).any():
        return "QP"
    return "LP"
