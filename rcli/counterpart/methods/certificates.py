"""Small problems whose solutions suggest the multipliers of a proof."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from formats.arrays import Array, Terms
from formats.builder import Builder
from formats.cones import Kind
from formats.problem import Constraints, Problem, Variables

_SECONDS = 120


def least_share_problem(slack: Array) -> tuple[Builder, Terms]:
    """A problem that minimises t and has no constraint yet, and the members of t·slack."""
    empty = Problem(
        Variables.new(1, lower=0), Constraints.new(0, Kind.GE), sp.csr_array((0, 1)), np.zeros(0), np.ones(1)
    )
    return Builder(empty), Terms.of(np.arange(len(slack)), 0, slack)


def minimiser(builder: Builder) -> Array | None:
    from rcli.solvers.engine import Engine

    return Engine(time_limit=_SECONDS).solve(builder.build()).x
