"""Check the answer of a `MarginLP`.

The cuts' multipliers mix their points into one for each row. That gives an LP of the nominal shape which every safe x
satisfies, and the usual check of optimality or infeasibility is made on it.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from formats import feasibility
from formats.arrays import Floats, positions
from formats.builder import Builder
from formats.natural_units import sharing_units
from formats.problem import Problem
from rcli.model.sets.ball import Balls
from rcli.solvers.answer import OUT_OF_TIME, Answer
from rcli.solvers.backends.highs import dual_ray
from rcli.solvers.checks import certificates
from rcli.solving.cutting_planes.margin_lp import MarginLP


class Proof(NamedTuple):
    problem: Problem  # the minimised LP, with each end's data at its mixed point
    z: Floats  # the multipliers of its rows


def optimality_proof(lp: MarginLP) -> Proof:
    """The proof from the multipliers of the LP's last run."""
    return _at_mixed_points(lp, lp.row_duals(), with_cost=True)


def _at_mixed_points(lp: MarginLP, duals: Floats, with_cost: bool) -> Proof:
    problem = lp.minimised
    z = duals[: len(problem.b)] / lp.units.row * lp.units.objective
    moves = lp.mixed_moves(duals, with_cost)
    if not len(moves):
        return Proof(problem, z)
    of_cost = lp.is_cost[moves.row]
    builder = Builder(problem)
    builder.amend(moves.scaled(lp.outward[moves.row])[~of_cost].moved(lp.row))
    builder.add_costs(moves[of_cost])
    return Proof(sharing_units(builder.build(), problem), z)


def checked_answer(lp: MarginLP, status: str, balls: Balls | None = None, proof: Proof | None = None) -> Answer:
    """The answer of the last run, which ended with HiGHS's `status`. What doesn't pass the check is `failed`.

    The caller has seen to it that the point is safe on `balls`. Without them, the answer is the nominal one.
    """
    if status == "kTimeLimit":
        return Answer("limit", "highs", message=OUT_OF_TIME)
    if status == "kInfeasible":
        return _checked_infeasible(lp)
    if status != "kOptimal":
        return Answer("failed")
    x, _ = lp.point()
    if feasibility.worst_violation(lp.problem, x).amount > feasibility.FEASIBILITY:
        return Answer("failed")
    problem, z = proof or optimality_proof(lp)
    if certificates.optimality_fault(problem, x, z):
        return Answer("failed")
    objective = lp.problem.objective_value(x)
    if balls is not None and lp.is_cost.any():
        worst_moves = balls.support(lp.slopes(x), lp.end)
        objective += lp.problem.sense * float(worst_moves[lp.is_cost][0])
    return Answer("optimal", "highs", x, objective, noise=feasibility.objective_noise(problem, x))


def _checked_infeasible(lp: MarginLP) -> Answer:
    ray = dual_ray(lp.highs)
    if ray is None:
        return Answer("failed")
    problem, z = _at_mixed_points(lp, ray, with_cost=False)
    if not certificates.proves_infeasible(problem, z):
        return Answer("failed")
    # The far end of a range counts for the row that it came from.
    end = positions(lp.row, len(problem.b) + 1)[:-1]  # of each row; -1 for a certain one
    near_row = np.append(lp.row[lp.target], 0)[end]
    origin = np.where(end >= 0, near_row, np.arange(len(end)))
    tracked = replace(problem, constraints=replace(problem.constraints, origin=origin))
    return Answer("infeasible", "highs", conflict=certificates.conflict_shares(tracked, z))
