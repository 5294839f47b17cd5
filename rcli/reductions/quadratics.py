"""Lift the user's model to the paper's (its section 5).

A row ‖Ax‖² + g(x) ≤ 0 whose factor A is uncertain becomes (−g(x)/(λ√2), λ/√2, Ax) ∈ QR. For an objective, g includes a
new variable that bounds it. Every other target is a row or a cone already.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.arrays import Array, Terms, mask, owners, positions, ranges, runs
from formats.builder import Builder
from formats.cones import Kind
from formats.problem import Problem
from formats.rewrites.factor import Factors
from formats.rewrites.quadratic_to_cone import convex_rows_to_cones
from formats.rewrites.rewritten import Rewritten
from rcli.counterpart.centers import resolve_centers
from rcli.model.uncertain import Uncertainty
from rcli.model.units import file_units
from rcli.reductions.affine_rules import with_rules
from rcli.reductions.conic import ConicModel, Directions


def lift(uncertainty: Uncertainty) -> ConicModel:
    targets = uncertainty.targets
    single = uncertainty.errors.single
    linked = uncertainty.errors.linked
    balance = uncertainty.profiles.values("lambda", 1.0)[targets.profile]
    problem = _quadratics_as_cones(uncertainty, balance)
    origin = uncertainty.problem.constraints.origin[targets.constraint]
    constraint = positions(problem.constraints.origin, len(uncertainty.nominal.constraints) + 1)[origin]
    row_of_slot, scale_of_slot = _slots_as_rows(uncertainty, problem.start[constraint], balance)
    in_cone = ~uncertainty.problem.constraints.linear[targets.constraint][uncertainty.target_of_slot]
    in_objective = mask(targets.first_slot[targets.objective], len(in_cone))
    same_rows = (row_of_slot[uncertainty.slots] == uncertainty.slots).all()

    def as_terms(slot: Array, col: Array, delta: Array) -> Terms:
        factor = file_units(uncertainty.nominal, col, in_cone[slot], in_objective[slot])
        if targets.quadratic.any():
            factor *= scale_of_slot[slot]
        # Arrays that don't change are shared, as they may hold many millions of numbers.
        return Terms(slot if same_rows else row_of_slot[slot], col, delta if (factor == 1).all() else factor * delta)

    first, terms_per_direction = runs(linked.error, uncertainty.target_of_slot[linked.slot])
    general = as_terms(linked.slot, linked.col, linked.delta)
    centers, custom_center = resolve_centers(uncertainty, problem, constraint)
    keeps_margin = mask(constraint, len(problem.constraints)) & (not uncertainty.rules)
    problem = replace(problem, constraints=replace(problem.constraints, keeps_margin=keeps_margin))
    model = ConicModel(
        uncertainty=uncertainty,
        rewritten=Rewritten.extending(uncertainty.nominal, problem),
        constraint=constraint,
        objective_row=int(constraint[-1]) if (targets.objective & ~targets.quadratic).any() else None,
        entries=as_terms(single.row, single.col, single.value),
        general=Directions(owners(terms_per_direction), general.row, general.col, general.value),
        remaining_error=None,
        general_error=len(single) + linked.error[first],
        twin=np.arange(len(targets)),
        centers=centers,
        custom_center=custom_center,
    )
    return with_rules(model) if uncertainty.rules else model


def _quadratics_as_cones(uncertainty: Uncertainty, balance: Array) -> Problem:
    problem = uncertainty.problem
    lifted = uncertainty.targets[uncertainty.targets.quadratic]
    if not len(lifted):
        return problem
    if lifted.objective.any():
        builder = Builder(replace(problem, c=np.zeros(problem.n), c0=0.0))
        level = builder.add_variables(1)
        builder.amend(Terms.of(problem.start[lifted.constraint[-1]], level, -1))
        builder.add_costs(Terms.of(0, level, 1))
        problem = builder.build()
    rank = lifted.size - 1
    factors = Factors(uncertainty.factors.pick(ranges(lifted.first_slot + 1, rank)), rank, np.ones(len(rank), bool))
    return convex_rows_to_cones(problem, lifted.constraint, factors, balance[uncertainty.targets.quadratic])


def _slots_as_rows(uncertainty: Uncertainty, first_row: Array, balance: Array) -> tuple[Array, Array]:
    """The row that each slot became, and what its numbers were multiplied by."""
    targets = uncertainty.targets
    count = len(uncertainty.target_of_slot)
    row = np.zeros(count, int)
    scale = np.ones(count)
    row[uncertainty.slots] = ranges(first_row, targets.size)
    lifted = targets[targets.quadratic]
    # The cone's second head, λ/√2, stands between the linear part and the factor.
    row += mask(ranges(lifted.first_slot + 1, lifted.size - 1), count)
    side = np.where(uncertainty.problem.constraints.kind[lifted.constraint] == Kind.GE, 1, -1)
    scale[lifted.first_slot] = side / (balance[targets.quadratic] * np.sqrt(2))
    return row, scale
