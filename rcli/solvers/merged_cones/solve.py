"""Solve with QICS, which gets all the small cones of `method: scaled` as one. The check sees them as written."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.cones import Kind
from formats.natural_units import Units, natural_units
from formats.problem import Problem
from formats.rewrites.power import power_to_second_order
from formats.rewrites.quadratic_to_cone import all_quadratics_to_cones
from formats.rewrites.rewritten import Rewritten, chain
from rcli.solvers.answer import DOUBTFUL
from rcli.solvers.backends.base import Claim, Options, equalities_and_nonnegative_rows, features
from rcli.solvers.backends.qics import CustomCone, Qics, run_qics
from rcli.solvers.backends.running import run_solver
from rcli.solvers.checks.judge import Judge
from rcli.solvers.checks.task import Task
from rcli.solvers.engine import Answer, Engine, crossed_bounds, with_objective, with_sorted_indices
from rcli.solvers.merged_cones.quotients import Quotients, plain_to_rotated

FEWEST_CONES = 500  # Below that, loading QICS takes longer than another solver.
CONES_PER_BLOCK = 200  # QICS pays for each matrix block in Python.
_LARGEST = 6000  # sums, or bases of their quotients; the merged cone holds dense matrices of that order


class MergingQics(Qics):
    attempts = ({"tol_gap": 1e-9, "tol_feas": 1e-10, "max_iter": 200},)

    def lower(self, problem: Problem) -> Rewritten:
        return chain(
            problem, all_quadratics_to_cones, power_to_second_order, plain_to_rotated, equalities_and_nonnegative_rows
        )

    def run(self, problem: Problem, options: Options, seconds: float) -> Claim:
        from rcli.solvers.merged_cones.quotient_cone import QuotientCone

        quotients = Quotients(problem)
        if max(len(quotients.t_rows), quotients.d.bases, quotients.y.bases) > _LARGEST:
            return Claim("failed", detail="its merged cone would be too large")
        cone = QuotientCone(quotients.W, quotients.top, quotients.bottom, quotients.d.bases)
        A, b = quotients.members()
        with np.errstate(all="ignore"):
            claim, point, duals = run_qics(quotients.rest(), options, seconds, CustomCone(cone, A, b))
            assert claim.x is not None and claim.z is not None
            # QICS's own point is strictly inside the cone, but it reports that point only up to a factor.
            # Projecting Ax + b onto it finds the factor.
            _, d, y = cone.parts(point * abs(point @ (A @ claim.x + b)) / (point @ point))
            _, unscaled_d, _ = cone.parts(point)
            z_t, z_d, z_y = cone.parts(duals)
            z = quotients.multipliers(claim.z, z_t, z_d, z_y, unscaled_d)
            return replace(claim, x=quotients.point(claim.x, d, y), z=z)


MERGING = MergingQics()


def solve_merged(problem: Problem, engine: Engine) -> Answer | None:
    """An answer that has passed the check, or whose time has run out. None leaves the problem to the engine."""
    if not _worth_merging(problem, engine.solver.lower()):
        return None
    problem = with_sorted_indices(problem)
    for units in (Units.given(problem), natural_units(problem)):
        task = Task.of(problem, units, MERGING.name)
        lowered = MERGING.lower(task.problem)
        claim = run_solver(MERGING, lowered.problem, MERGING.attempts[0], engine.seconds)
        if claim.status == "unbounded":  # Checking a ray takes further solves of the problem as written.
            continue
        answer = Judge(engine.deadline, engine.solve).check(task, lowered, claim)
        if answer.status not in DOUBTFUL:
            answer.solver = MERGING.name
            return with_objective(problem, task.answer_for_original(answer))
    return None


def _worth_merging(problem: Problem, solver: str) -> bool:
    cones = len(problem.constraints.where(Kind.QR))
    blocks = len(problem.constraints.where(Kind.PSD))
    many_cones = cones >= max(FEWEST_CONES, CONES_PER_BLOCK * blocks)
    wanted = solver == "qics" or (solver == "auto" and many_cones)
    able = MERGING.available() and MERGING.takes(features(problem)) and not problem.variables.semi.any()
    return wanted and able and cones > 0 and not crossed_bounds(problem)
