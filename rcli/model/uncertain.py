"""The resolved uncertainty, D = D⁰ + Σ ΔD^j·z_j, in the terms of the user's own model."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from formats.arrays import Array, Table, Terms, mask, owners, ranges
from formats.cones import Kind
from formats.problem import Problem
from rcli.model.errors import Errors, Record
from rcli.model.limits import Limits
from rcli.resolve.settings import Profiles
from rcli.sidecar.spec import Sidecar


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
class Fit:
    """What was made of a record."""

    record: Record
    targets: Array  # marks those that it reaches
    use: str  # covariance, empirical or scenarios
    held: Array = field(default_factory=lambda: np.zeros(0, int))  # the rows that had no part in the shape
    held_z: Array = field(default_factory=lambda: np.zeros((0, 0)))


@dataclass(frozen=True, eq=False)
class Rules:
    """An adjustable variable is y + Σ slope·ξ. The slopes are variables after the user's, in this order."""

    adjustable: Array  # the variables, with or without slopes
    stage: Array  # of each of those
    variable: Array  # for each slope
    error: Array
    unit: Array  # for each ξ. A slope's variable holds the slope times this, and so is in its own variable's units.
    first: int  # the first slope's variable
    expected: bool  # the aim is the objective at zero error

    def matrix(self, values: Array) -> sp.csr_array:
        """The slopes that these values of their variables stand for, by variable and ξ."""
        cells = self.variable, self.error
        return sp.csr_array((values / self.unit[self.error], cells), shape=(self.first, len(self.unit)))


class Cuts(NamedTuple):
    limits: Limits  # on z
    target: Array  # with `row`, sorted pairs of a target and a limit that reaches it
    row: Array


@dataclass(frozen=True, eq=False)
class Uncertainty:
    original: Problem  # the user's
    nominal: Problem  # the same, with its uncertain bounds as rows and any slopes as variables
    sidecar: Sidecar
    # The same variables and numbers, with a selected objective as a row and selected rows that spell a cone as cones.
    problem: Problem
    targets: Targets
    factors: Terms  # by slot, the A of each quadratic row ‖Ax‖² + b·x + c; `expand: squares` gives it constants
    errors: Errors
    profiles: Profiles
    selection: Selection
    warnings: tuple[str, ...]
    limits: Limits | None = None  # on ξ
    fits: tuple[Fit, ...] = ()
    rules: Rules | None = None

    @cached_property
    def equality(self) -> Array:
        """Which targets are equalities."""
        return self.problem.constraints.kind[self.targets.constraint] == Kind.EQ

    def coefficients(self) -> Terms:
        """Those of the variables with slopes, by slot, as they stand in the rows and factors."""
        assert self.rules is not None
        table = self.problem.constraints[self.targets.constraint]
        rows = self.problem.terms(self.problem.rows(self.targets.constraint))
        terms = Terms.join([rows.moved(ranges(self.targets.first_slot, table.size)), self.factors])
        return terms[mask(self.rules.variable, self.nominal.n + 1)[terms.col]]

    @cached_property
    def cuts(self) -> Cuts | None:
        if self.limits is None:
            return None
        on_z = self.limits.through(self.errors.spread())
        target, error = self.directions()
        return Cuts(on_z, *on_z.reach(target[~self.equality[target]], error[~self.equality[target]]))

    @cached_property
    def limited(self) -> Array:
        """Which targets' sets are cut by limits."""
        return mask(self.cuts.target if self.cuts else np.zeros(0, int), len(self.targets))

    @cached_property
    def scenario_count(self) -> Array:
        """For each target; 0 under any other norm."""
        count = np.zeros(len(self.targets), int)
        for fit in self.fits:
            if fit.use == "scenarios" and fit.record.rows is not None:
                count[fit.targets] = len(fit.record.rows)
        return count

    def observed(self) -> Uncertainty:
        """The same, with the errors counted in the units that users observe them in."""
        return replace(self, errors=self.errors.observed(), limits=None, fits=())

    def reached_by(self, record: Record) -> Array:
        """Marks the targets that its errors move."""
        target, error = self.observed().directions()
        return mask(target[np.isin(error, len(self.errors.single) + record.error)], len(self.targets))

    def directions(self) -> tuple[Array, Array]:
        """Pairs of a target and a z that moves it. A pair may be repeated."""
        changes = self.errors.changes()
        target = self.target_of_slot[changes.slot]
        error = changes.error
        if self.rules is None:
            return target, error
        terms = self.coefficients()
        sees = self.rules.matrix(np.ones(len(self.rules.error)))
        cells = (self.target_of_slot[terms.row], terms.col)
        shape = (len(self.targets), sees.shape[0])
        reach = (sp.csr_array((np.ones(len(terms)), cells), shape=shape) @ sees @ abs(self.errors.spread())).tocoo()
        return np.append(target, reach.row), np.append(error, reach.col)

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
