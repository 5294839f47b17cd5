"""The model in the middle: D = D⁰ + Σ z_j·ΔD^j, in the terms of the user's own problem."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from formats.arrays import CONSTANT, Flags, Floats, Indices, Terms, mask, owners, ranges
from formats.cones import Kind
from formats.errors import InputError, Location
from formats.problem import Problem
from rcli.model.errors import Errors, ErrorTable
from rcli.model.information import Information
from rcli.model.limits import Limits, TargetLimits
from rcli.model.products import Products
from rcli.model.sets.stated import UncertaintySet
from rcli.model.targets import Targets

_FLAT = 1e-9  # of an error's size; a set that is thinner than this in some direction is flat


def _no_indices() -> Indices:
    return np.zeros(0, int)


@dataclass(frozen=True, eq=False)
class Fit:
    """What was made of a history or a covariance."""

    table: ErrorTable
    targets: Flags  # those that it reaches
    use: str  # covariance, empirical or scenarios
    z: Indices = field(default_factory=_no_indices)  # those that its errors are made of
    held: Indices = field(default_factory=_no_indices)  # the rows that had no part in the set's shape
    held_z: Floats = field(default_factory=lambda: np.zeros((0, 0)))  # those rows as z


@dataclass(frozen=True, eq=False)
class UncertainModel:
    """A problem, its errors, their sets and laws, and who sees what. It says nothing of how to solve it."""

    problem: Problem  # the user's own
    # The same problem with every number that may move in a row: the selected bounds and objective are rows, and a
    # quadratic row that spells a cone is that cone. `origin` numbers the user's constraints, then the added rows.
    row_form: Problem
    objective_row: int | None  # in `row_form`
    targets: Targets
    members: Terms  # by slot, the members of the targets that are cones, after `expand`
    factors: Terms  # by slot, each uncertain factor A; `expand: squares` gives it constants
    errors: Errors
    location: Location  # of the sidecar, for messages
    products: Products = field(default_factory=Products)
    sets: tuple[UncertaintySet, ...] = ()
    set_of: Indices = field(default_factory=_no_indices)  # for each target
    limits: Limits | None = None  # on ξ
    fits: tuple[Fit, ...] = ()
    information: Information | None = None  # None if nothing is adjustable
    recourse: str = "affine"  # how the adjustable variables use what they see
    aim: str = "worst-case"
    tail: float | None = None  # These two are for `aim: cvar`.
    risk_weight: float = 1.0
    drawn_from: UncertainModel | None = None  # if the scenarios are draws, the model with their law and the same ξ
    joint_epsilon: float | None = None  # the chance allowed for any failure at all
    confidence: float | None = None  # asked of claims that rest on samples

    def realize(self, errors: Floats) -> Problem:
        """The plain problem at these ξ, with the user's variables and constraints in their order."""
        from rcli.model.realize import realize

        return realize(self, errors)

    def draw(self, count: int, seed: int = 0) -> Floats:
        """Samples of ξ from the stated law, one to a row."""
        from rcli.model.laws import draw

        return draw(self, count, np.random.default_rng(seed))

    def observed(self) -> UncertainModel:
        """The same map with ξ in the place of z. It has no sets, since those are stated for z."""
        return replace(self, errors=self.errors.observed(), limits=None, fits=())

    def refuse(self, message: str) -> InputError:
        return self.location.error(message)

    @property
    def width(self) -> int:
        """The number of columns that a change can have, beside the constant's."""
        return self.problem.n + len(self.products)

    def variables_of(self, col: int) -> list[str]:
        """The names of the variables that a number in this column multiplies."""
        n = self.problem.n
        columns = [col] if col < n else [self.products.j[col - n], self.products.i[col - n]]
        return [self.problem.variables.names[k].decode() for k in columns if k != CONSTANT]

    @cached_property
    def moves_products(self) -> Flags:
        """Which targets have an uncertain quadratic term."""
        linked = self.errors.linked
        return mask(self.target_of_slot[linked.slot[linked.col >= self.problem.n]], len(self.targets))

    @property
    def has_free_recourse(self) -> bool:
        return self.recourse == "free" and self.information is not None

    @property
    def joint(self) -> bool:
        return self.joint_epsilon is not None

    @property
    def guarantees_objective(self) -> bool:
        """Whether the aim is a value that holds on the whole set."""
        return self.aim == "worst-case" or not (self.information or self.objective_has_scenarios)

    @property
    def objective_has_scenarios(self) -> bool:
        return bool(self.scenario_count[self.targets.objective].any())

    @cached_property
    def scenario_weights(self) -> Floats:
        """For each z that is a scenario, its probability; 0 for any other."""
        weights = np.zeros(len(self.errors))
        for fit in self.fits:
            if fit.use == "scenarios":
                weights[fit.z] = 1 / len(fit.z) if fit.table.weights is None else fit.table.weights
        return weights

    @cached_property
    def slots(self) -> Indices:
        """The targets' slots, in order."""
        return ranges(self.targets.first_slot, self.targets.size)

    @cached_property
    def target_of_slot(self) -> Indices:
        """-1 for the slots of a constraint that turned out to be certain."""
        target = np.full(self.slots.max(initial=-1) + 1, -1)
        target[self.slots] = owners(self.targets.size)
        return target

    @property
    def origin(self) -> Indices:
        """Each target's `origin` in `row_form`, by which it is found again after a rewrite."""
        return self.row_form.constraints.origin[self.targets.constraint]

    @cached_property
    def equality(self) -> Flags:
        """Which targets are equalities."""
        return self.row_form.constraints.kind[self.targets.constraint] == Kind.EQ

    @property
    def linear(self) -> Flags:
        """Which targets are linear in their uncertain data."""
        return self.row_form.constraints.linear[self.targets.constraint] & ~self.targets.quadratic

    @cached_property
    def scenario_count(self) -> Indices:
        """For each target, the number of its scenarios; 0 if its set is a ball."""
        count = np.zeros(len(self.targets), int)
        for fit in self.fits:
            if fit.use == "scenarios" and fit.table.rows is not None:
                count[fit.targets] = len(fit.table.rows)
        return count

    @cached_property
    def target_limits(self) -> TargetLimits | None:
        """The limits on z, and which reach each target. Only those that pin its errors matter to an equality."""
        if self.limits is None:
            return None
        target, error = self._directions()
        on_z = self.limits.through(self.errors.spread())
        pinned = mask(on_z.pinning().matrix.indices, len(self.errors))
        matters = (~self.equality | mask(target[pinned[error]], len(self.targets)))[target]
        return on_z.reach(target[matters], error[matters], len(self.targets))

    @cached_property
    def limited(self) -> Flags:
        """Which targets' sets are cut by limits."""
        return self.target_limits.term_count > 0 if self.target_limits else np.zeros(len(self.targets), bool)

    def is_flat(self, fit: Fit) -> bool:
        """Whether a table's errors can't each move alone: a singular covariance, or scenarios in a plane."""
        columns = self.errors.columns_of(fit.table)
        spread = self.errors.spread()[columns][:, fit.z].toarray() / self.errors.units()[columns, None]
        if fit.use == "scenarios":
            spread -= spread[:, :1].copy()
        return bool(np.linalg.matrix_rank(spread, _FLAT) < len(columns))

    def coefficients_of(self, variables: Indices) -> Terms:
        """By slot, the coefficients of these variables in the targets' rows and factors."""
        constraint = self.targets.constraint
        slot_of_row = ranges(self.targets.first_slot, self.row_form.constraints.size[constraint])
        rows = self.row_form.terms(self.row_form.rows(constraint))
        terms = Terms.join([rows.moved(slot_of_row), self.factors])
        return terms[mask(variables, self.problem.n + 1)[terms.col]]

    def reached_by(self, errors: Flags) -> Flags:
        """The targets that the marked ξ move, by their numbers or through variables that react."""
        changes = self.errors.observed().changes()
        slots = changes.slot[errors[changes.error]]
        if self.information:
            slots = np.append(slots, self.coefficients_of(self.information.seeing(errors)).row)
        return mask(self.target_of_slot[slots], len(self.targets))

    def _directions(self) -> tuple[Indices, Indices]:
        """Pairs of a target and a z that moves it. A pair may be repeated."""
        changes = self.errors.changes()
        target = self.target_of_slot[changes.slot]
        if self.information is None:
            return target, changes.error
        terms = self.coefficients_of(self.information.reacting)
        holds = _incidence(self.target_of_slot[terms.row], terms.col, (len(self.targets), self.problem.n))
        sees = _incidence(*self.information.pairs(), (self.problem.n, self.errors.observable))
        reach = (holds @ sees @ abs(self.errors.spread())).tocoo()
        return np.append(target, reach.row), np.append(changes.error, reach.col)


def _incidence(row: Indices, col: Indices, shape: tuple[int, int]) -> sp.csr_array:
    return sp.csr_array((np.ones(len(row)), (row, col)), shape=shape)
