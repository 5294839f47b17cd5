"""What the formats that consist of rows and bounds, MPS and LP, can't hold."""

from __future__ import annotations

import numpy as np

from formats.arrays import Floats
from formats.cones import Kind
from formats.problem import Problem

INFINITE = 1e20  # Solvers take a bound or a right-hand side of this size as infinite.


def with_infinities(limits: Floats) -> Floats:
    """The limits as solvers read them."""
    return np.where(np.abs(limits) >= INFINITE, np.copysign(np.inf, limits), limits)


def refuse_beyond_rows(problem: Problem, title: str) -> None:
    """Refuse the cones that no rewrite turns into rows, and finite limits that would be read as infinite."""
    others = problem.constraints.where(Kind.PSD, Kind.EXP)
    if len(others):
        k = others[0]
        raise problem.refuse(f"{title} can't hold the {problem.cone(k).title} {problem.label(k)}. Write CBF instead.")
    for sides in (problem.b, *problem.variables.hull(), np.array([problem.c0])):
        if (np.abs(sides[np.isfinite(sides)]) >= INFINITE).any():
            raise problem.refuse(f"{title} takes a bound or right-hand side of 1e20 as infinite. Rescale it.")
