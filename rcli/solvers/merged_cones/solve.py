"""Solve with QICS, which gets all the small cones of `method: scaled` as one. The check sees them as written."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats import feasibility
from formats.cones import Kind
from formats.natural_units import Units, natural_units
from formats.problem import Problem
from formats.rewrites.power import power_to_second_order
from formats.rewrites.quadratic_to_cone import all_quadratics_to_cones
from formats.rewrites.rewritten import Rewritten, chain
from rcli.solvers.answer import DOUBTFUL
from rcli.solvers.backends.base import Claim, Options, equalities_and_nonnegative_rows, features
from rcli.solvers.backends.qics import OwnCone, Qics, run_qics
from rcli.solvers.backends.running import run_solver
from rcli.solvers.checks.judge import Judge, Task
from rcli.solvers.engine import Answer, Engine, crossed_bounds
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

        sums = Quotients(problem)
        if max(len(sums.t_rows), sums.d.bases, sums.y.bases) > _LARGEST:
            return Claim("failed", detail="its merged cone would be too large")
        cone = QuotientCone(sums.W, sums.top, sums.bottom, sums.d.bases)
        own = OwnCone(cone, *sums.members())
        with np.errstate(all="ignore"):
            claim, point, duals = run_qics(sums.rest(), options, seconds, own)
            assert claim.x is not None and claim.z is not None
            # QICS's own point is strictly inside the cone, but it reports that point only up to a factor.
            _, d, y = cone.parts(point * abs(point @ (own.A @ claim.x + own.b)) / (point @ point))
            of_t, of_d, of_y = cone.parts(duals)
            z = sums.multipliers(claim.z, of_t, of_d, of_y, cone.parts(point)[1])
            return replace(claim, x=sums.point(claim.x, d, y), z=z)


MERGING = MergingQics()


class _MergingJudge(Judge):
    def merged(self, task: Task) -> Answer:
        lowered = MERGING.lower(task.problem)
        claim = run_solver(MERGING, lowered.problem, MERGING.attempts[0], self.seconds)
        # Settling a ray takes further solves of the problem as written.
        return Answer("failed") if claim.status == "unbounded" else self._judge(task, lowered, claim)


def _suits(problem: Problem, engine: Engine) -> bool:
    cones, blocks = (len(problem.constraints.where(kind)) for kind in (Kind.QR, Kind.PSD))
    able = MERGING.available() and MERGING.takes(features(problem)) and not problem.variables.semi.any()
    asked = engine.solver.lower() == "qics" or (
        engine.solver.lower() == "auto" and cones >= max(FEWEST_CONES, CONES_PER_BLOCK * blocks)
    )
    return able and asked and cones > 0 and not crossed_bounds(problem)


def solve_merged(problem: Problem, engine: Engine) -> Answer | None:
    """An answer that has passed the check, or whose time has run out. None leaves the problem to the engine."""
    if not _suits(problem, engine):
        return None
    if not problem.A.has_sorted_indices:
        problem = replace(problem, A=problem.A.sorted_indices())
    for units in (Units.given(problem), natural_units(problem)):
        task = Task.of(problem, units, MERGING.name)
        answer = _MergingJudge(engine.deadline, engine.solve).merged(task)
        if answer.status in DOUBTFUL:
            continue
        if answer.conflict is not None:
            answer.conflict = np.pad(answer.conflict, (0, len(problem.constraints)))[: len(problem.constraints)]
        if answer.x is not None:
            answer.x = task.back(answer.x)
            answer.objective = problem.objective_value(answer.x)
            answer.noise = feasibility.objective_noise(problem, answer.x)
        return replace(answer, solver=MERGING.name)
    return None
