"""Solve for the positive and negative parts of each slope, which spares the simplex method two rows for each."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from formats.arrays import mask
from formats.cones import Kind
from formats.problem import Problem
from rcli.solvers.backends.base import features
from rcli.solvers.engine import Answer, Engine

_LARGE = 5000  # variables


def solve_by_parts(problem: Problem, first: int, engine: Engine) -> Answer:
    """Rows t ± a·s ≥ 0 say that p = (t + a·s)/2 and n = (t − a·s)/2 aren't negative, so p and n replace s and t.

    Only variables from `first` on are replaced.
    """
    table = problem.constraints
    variables = problem.variables
    A = problem.A
    if not table.linear.all() or len(problem.quadratic):
        return engine.solve(problem)
    rows = np.flatnonzero((table.kind == Kind.GE) & (np.diff(A.indptr) == 2) & (problem.b == 0) & (table.trigger < 0))
    (s, t), (a, one) = ([part[A.indptr[rows] + k] for k in (0, 1)] for part in (A.indices, A.data))
    plain = (s >= first) & (one == 1) & np.isinf(variables.lower[s]) & (variables.lower[t] == 0) & (s < t)
    plain &= np.isinf(variables.upper[s]) & np.isinf(variables.upper[t])
    _, up, down = np.intersect1d(t[plain & (a > 0)], t[plain & (a < 0)], return_indices=True)
    up = np.flatnonzero(plain & (a > 0))[up]
    down = np.flatnonzero(plain & (a < 0))[down]
    paired = (s[up] == s[down]) & (a[up] == -a[down])
    paired &= np.bincount(s[up], minlength=problem.n)[s[up]] == 1
    up = up[paired]
    down = down[paired]
    s = s[up]
    t = t[up]
    a = a[up]
    ones = np.ones(len(up))
    replaced = mask(np.append(s, t), problem.n)
    kept = np.flatnonzero(~replaced)
    cells = np.concatenate([kept, s, s, t, t]), np.concatenate([kept, s, t, s, t])
    back = sp.csr_array((np.concatenate([np.ones(len(kept)), 1 / a, -1 / a, ones, ones]), cells), (problem.n,) * 2)
    kind = np.where(mask(rows[np.append(up, down)], len(table)), Kind.FREE, table.kind)
    changed = replace(
        problem,
        variables=replace(variables, lower=np.where(replaced, 0, variables.lower)),
        constraints=table.recast(kind),
        A=sp.csr_array(A @ back).sorted_indices(),
        c=problem.c @ back,
    )
    if engine.solver.lower() == "auto" and problem.n > _LARGE and not features(problem) and not variables.semi.any():
        engine = engine.within(math.inf)
        engine.solver = "highs-ipm"
    answer = engine.solve(changed)
    return answer if answer.x is None else replace(answer, x=back @ answer.x)
