"""The resolved uncertainty, D = D⁰ + Σ ΔD^j·z_j, in the terms of the user's own model."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from formats.arrays import Array, Table, Terms, owners, ranges
from formats.problem import Problem
from rcli.sidecar.spec import Sidecar
from rcli.uncertainty.errors import Errors
from rcli.uncertainty.settings import Profiles


@dataclass(eq=False)
class Targets(Table):
    """The constraints that have uncertain data, in the file's order, with the objective last."""

    constraint: Array  # in Uncertainty.problem
    names: Array
    objective: Array
    quadratic: Array  # a quadratic row whose factor is uncertain
    first_slot: Array
    size: Array  # its slots; a quadratic row with a certain factor has one
    profile: Array  # its settings, in Uncertainty.profiles
    substituted: Array  # how many defined variables `expand` replaced


@dataclass(frozen=True, eq=False)
class Selection:
    """What became of the selection, beyond the targets."""

    certain: Array  # names of constraints without uncertain data
    equalities: Array  # names of equalities that patterns passed over
    substitutions: tuple[Array, Array, Array]  # names of each cone, defined variable and equality that `expand` used


@dataclass(frozen=True, eq=False)
class Uncertainty:
    nominal: Problem
    sidecar: Sidecar
    # The same variables and numbers, with a selected objective as a row and selected rows that spell a cone as cones.
    problem: Problem
    targets: Targets
    factors: Terms  # by slot, the A of each quadratic row ‖Ax‖² + b·x + c; `expand: squares` gives it constants
    errors: Errors
    profiles: Profiles
    selection: Selection
    warnings: tuple[str, ...]

    @cached_property
    def slots(self) -> Array:
        """The targets' slots, in order."""
        return ranges(self.targets.first_slot, self.targets.size)

    @cached_property
    def target_of_slot(self) -> Array:
        """-1 for the slots of a constraint that turned out to be certain."""
        target = np.full(self.slots.max(initial=-1) + 1, -1)
        target[self.slots] = owners(self.targets.size)
        return target

    @property
    def linear(self) -> Array:
        """Which targets are linear in their uncertain data."""
        return self.problem.constraints.linear[self.targets.constraint] & ~self.targets.quadratic
