"""Small problems whose solutions suggest the multipliers of a proof."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from formats.arrays import Floats, Terms
from formats.builder import Builder
from formats.cones import Kind
from formats.problem import Constraints, Problem, Variables

_SECONDS = 120  # After this, the proof is given up.


def least_share_problem(slack: Floats) -> tuple[Builder, Terms]:
    """A problem that minimises t and has no constraint yet, and the members of t·slack."""
    t = Variables.new(1, lower=0)
    empty = Problem(t, Constraints.new(0, Kind.GE), A=sp.csr_array((0, 1)), b=np.zeros(0), c=np.ones(1))
    return Builder(empty), Terms.of(np.arange(len(slack)), 0, slack)


def minimiser(builder: Builder) -> Floats | None:
    """The solver's point for the builder's problem, if it finds one."""
    from rcli.solvers.engine import Engine

    return Engine(time_limit=_SECONDS).solve(builder.build()).x
