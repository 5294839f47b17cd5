"""Solve for the positive and negative parts of each slope, which spares the simplex method two rows for each.

The rows t ± a·s ≥ 0 say that p = (t + a·s)/2 and n = (t − a·s)/2 aren't negative. So s = (p − n)/a and t = p + n, with
p, n ≥ 0, and the rows can go. The variable p takes the place of s, and n that of t.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from formats.arrays import Terms, mask
from formats.cones import Kind
from formats.problem import Problem
from rcli.counterpart.margins.atoms import AbsoluteValues
from rcli.solvers.backends.base import features
from rcli.solvers.engine import Answer, Engine

_LARGE = 5000  # variables; past this, the interior-point method is far quicker on these degenerate LPs


def solve_by_parts(problem: Problem, slopes: AbsoluteValues, engine: Engine) -> Answer:
    """The variables of `slopes` must be free."""
    table = problem.constraints
    if not table.linear.all() or len(problem.quadratic):
        return engine.solve(problem)
    s = slopes.variable
    t = slopes.proxy
    replaced = mask(np.append(s, t), problem.n)
    kept = np.flatnonzero(~replaced)
    of_s = Terms.of(s, [s, t], [1 / slopes.scale, -1 / slopes.scale])
    of_t = Terms.of(t, [s, t], 1)
    back = Terms.join([Terms.of(kept, kept, 1), of_s, of_t]).split((problem.n, problem.n))[0]
    in_parts = replace(
        problem,
        variables=replace(problem.variables, lower=np.where(replaced, 0, problem.variables.lower)),
        constraints=table.recast(np.where(mask(slopes.rows, len(table)), Kind.FREE, table.kind)),
        A=sp.csr_array(problem.A @ back).sorted_indices(),
        c=problem.c @ back,
    )
    answer = _engine_for(problem, engine).solve(in_parts)
    return answer if answer.x is None else replace(answer, x=back @ answer.x)


def _engine_for(problem: Problem, engine: Engine) -> Engine:
    plain_lp = not features(problem) and not problem.variables.semi.any()
    if engine.solver.lower() == "auto" and plain_lp and problem.n > _LARGE:
        engine = engine.within(math.inf)  # a copy
        engine.solver = "highs-ipm"
    return engine
