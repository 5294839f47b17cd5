"""The reductions, in the order in which they run.

    UncertainModel ─→ ConicModel ─→ BEFORE_SIZING ─→ (each target gets its form and size) ─→ AFTER_SIZING ─→ forms

The first list changes which directions a target has, and the size of its set depends on those. The second runs again
for each size that is tried.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from formats.arrays import Floats
from rcli.model.plan import Plan
from rcli.model.uncertain import UncertainModel
from rcli.reductions.affine_rules import AffineRules
from rcli.reductions.base import Reduction
from rcli.reductions.conic import ConicModel
from rcli.reductions.cvar_objective import CvarObjective
from rcli.reductions.equalities import Equalities
from rcli.reductions.expected_objective import ExpectedObjective
from rcli.reductions.limits import DualizedLimits
from rcli.reductions.quadratic_terms import QuadraticTerms
from rcli.reductions.quadratics import QuadraticsAsCones
from rcli.reductions.scenarios import ScenarioCopies

BEFORE_SIZING: tuple[type[Reduction], ...] = (
    QuadraticTerms,
    QuadraticsAsCones,
    AffineRules,
)
AFTER_SIZING: tuple[type[Reduction], ...] = (
    ExpectedObjective,
    CvarObjective,
    Equalities,
    ScenarioCopies,
    DualizedLimits,
)


class Step(NamedTuple):
    reduction: Reduction
    variables: int  # before it ran


@dataclass(frozen=True, eq=False)
class Reduced:
    """A conic model, and the steps that led to it."""

    conic: ConicModel
    steps: tuple[Step, ...]

    def invert(self, x: Floats) -> Plan:
        """The plan that a point stands for. The point starts with the variables of `conic`."""
        plan = Plan(x[: self.conic.problem.n])
        for reduction, variables in reversed(self.steps):
            plan = reduction.invert(plan, variables)
        return plan


def accepted(kinds: Sequence[type[Reduction]], model: UncertainModel) -> list[Reduction]:
    reductions = [kind(model) for kind in kinds]
    return [reduction for reduction in reductions if reduction.accepts()]


def reduce(conic: ConicModel, reductions: Sequence[Reduction]) -> Reduced:
    steps = []
    for reduction in reductions:
        steps.append(Step(reduction, conic.problem.n))
        names = conic.problem.variables.names[: reduction.model.problem.n]
        conic = reduction.apply(conic)
        assert (conic.problem.variables.names[: len(names)] == names).all(), f"{reduction.name} moved a user's variable"
    return Reduced(conic, tuple(steps))
