"""Turn a row back into the objective."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.builder import keep_constraints
from formats.problem import OBJECTIVE, Problem


def row_to_objective(problem: Problem, k: int) -> Problem:
    """The left side of the linear or quadratic constraint k becomes the objective, and the constraint goes."""
    row = problem.start[k]
    q = problem.quadratic
    problem = replace(
        problem,
        c=problem.A[[row]].toarray()[0],
        c0=float(problem.b[row]),
        quadratic=replace(q, owner=np.where(q.owner == k, OBJECTIVE, q.owner)),
    )
    return keep_constraints(problem, np.delete(np.arange(len(problem.constraints)), k))
