"""Semi-continuous variables as binaries, and the refusal of logic that a format lacks."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.arrays import Terms
from formats.builder import Builder
from formats.cones import Kind
from formats.problem import Constraints, Problem
from formats.rewrites.rewritten import Rewritten


def semi_to_binary(problem: Problem, largest: float = np.inf) -> Rewritten:
    """x = 0 or l ≤ x ≤ u becomes l·z ≤ x ≤ u·z with z binary.

    A bound of `largest` or more would let x through within z's tolerance; there, z = 0 switches on x = 0 instead.
    """
    semi = np.flatnonzero(problem.variables.semi)
    if not len(semi):
        return Rewritten.unchanged(problem)
    lower, upper = problem.variables.hull()
    variables = replace(problem.variables, lower=lower, upper=upper, semi=np.zeros(problem.n, bool))
    builder = Builder(replace(problem, variables=variables))
    z = builder.add_variables(len(semi), lower=0, upper=1, integer=True)
    each = np.arange(len(semi))
    # The rows are x − l·z ≥ 0 and x − u·z ≤ 0. A bound is far if it lies far out on its own side.
    for kind, bound, outward in ((Kind.GE, problem.variables.lower, -1), (Kind.LE, problem.variables.upper, 1)):
        far = outward * bound[semi] >= largest
        rows = Constraints.new(len(semi), kind, trigger=np.where(far, z, -1), trigger_value=False)
        builder.add(rows, Terms.of(each, semi, 1), Terms.of(each, z, np.where(far, 0, -bound[semi])))
    return Rewritten.extending(problem, builder.build())


def refuse_logic(problem: Problem, target: str) -> None:
    """Refuse special ordered sets and indicators, which the format named `target` can't hold."""
    if problem.sos:
        name = problem.sos[0].name.decode()
        raise problem.refuse(f"{target} can't hold the special ordered set '{name}'. Write MPS instead.")
    switched = np.flatnonzero(problem.constraints.trigger >= 0)
    if len(switched):
        k = switched[0]
        named = problem.constraints.names[k]
        what = f"the indicator on {problem.label(k)}" if named else "a semi-continuous variable without a finite bound"
        raise problem.refuse(f"{target} can't hold {what}. Write MPS instead.")
