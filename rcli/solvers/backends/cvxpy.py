"""Any solver that CVXPY knows, by name."""

from __future__ import annotations

import time
from typing import Any

import numpy as np
import scipy.sparse as sp

from formats.arrays import Array
from formats.cones import Cone, Kind
from formats.cones.semidefinite import Semidefinite
from formats.problem import Problem
from formats.rewrites.linear_images import rotated_to_plain
from formats.rewrites.power import power_to_second_order, power_to_triples
from formats.rewrites.quadratic_to_cone import all_quadratics_to_cones
from formats.rewrites.rewritten import Rewritten, chain
from rcli.solvers.backends.base import LOGIC, Claim, Options, Solver, equalities_and_nonnegative_rows, with_bound_rows
from rcli.solvers.backends.cvxpy_solvers import open_gap, reports_time_out, settings

_NATIVE_POWER = {"SCS", "MOSEK", "CLARABEL"}
# "infeasible_inaccurate" is left out: it proves nothing, and for integers no certificate would be asked for.
_STATUS = {
    "optimal": "solved",
    "optimal_inaccurate": "solved",
    "user_limit": "solved",  # a limit other than time; the check judges the point
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "unbounded_inaccurate": "unbounded",
    "infeasible_or_unbounded": "unbounded",
}


class Cvxpy(Solver):
    module = "cvxpy"
    extra = "cvxpy"

    def __init__(self, name: str) -> None:
        self.name = name.lower()
        self.key = name.upper()

    def installed(self) -> list[str]:
        import cvxpy

        return [name.lower() for name in cvxpy.installed_solvers()]

    def takes(self, needs: frozenset[str]) -> bool:
        return LOGIC not in needs  # CVXPY says what else its solver lacks.

    def lower(self, problem: Problem) -> Rewritten:
        power = power_to_triples if self.key in _NATIVE_POWER else power_to_second_order
        return chain(problem, power, _conic_objective, rotated_to_plain, equalities_and_nonnegative_rows)

    def run(self, problem: Problem, options: Options, seconds: float) -> Claim:
        import cvxpy as cp

        full = with_bound_rows(problem)
        integer = np.flatnonzero(full.variables.integer)
        x = cp.Variable(full.n, integer=(integer,) if len(integer) else False)

        def values(rows: Array) -> Any:
            return cp.reshape(full.A[rows.ravel()] @ x + full.b[rows.ravel()], rows.shape, order="C")

        blocks = []  # each constraint, its rows, and the sign that makes CVXPY's multipliers ours
        for kind, sign in ((Kind.EQ, -1), (Kind.GE, 1)):
            if len(rows := full.start[full.constraints.where(kind)]):
                blocks.append((values(rows) == 0 if kind == Kind.EQ else values(rows) >= 0, [rows], sign))
        for cone, index, rows in full.cone_groups():
            blocks += [(*block, 1) for block in _conic(cp, Kind(full.constraints.kind[index[0]]), cone, rows, values)]
        objective = full.c @ x + full.c0
        if len(full.quadratic):
            q = full.quadratic
            half = sp.csc_array((q.value / 2, (q.i, q.j)), shape=(full.n, full.n))
            objective += cp.quad_form(x, half + half.T, assume_PSD=True)
        model = cp.Problem(cp.Minimize(objective), [constraint for constraint, _, _ in blocks])
        claim = self._solve(model, x, seconds)
        has_duals = all(dual.value is not None for block in model.constraints for dual in block.dual_variables)
        if claim.status == "solved" and has_duals and not len(integer):
            z = np.zeros(len(full.b))
            for constraint, members, sign in blocks:
                duals = constraint.dual_value if len(members) > 1 else [constraint.dual_value]
                for rows, dual in zip(members, duals, strict=True):
                    np.add.at(z, rows.ravel(), sign * np.ravel(np.asarray(dual, float)))
            claim.z = z[: len(problem.b)]
        return claim

    def _solve(self, model: Any, x: Any, seconds: float) -> Claim:
        """The steps of `model.solve`, which keeps the solver's own result to itself."""
        import cvxpy as cp

        deadline = time.monotonic() + seconds
        options = settings(self.key, seconds)
        data, steps, inverse = model.get_problem_data(self.key, solver_opts=options)
        result = steps.solve_via_data(model, data, solver_opts=options)
        try:
            model.unpack_results(result, steps, inverse)
            status = model.status
        except cp.SolverError:
            status = "solver_error"
        settled = status in ("optimal", "infeasible", "unbounded")
        if reports_time_out(self.key, result) or (not settled and time.monotonic() >= deadline):
            return Claim("limit", x.value, detail=status)
        claim = Claim(_STATUS.get(status, "failed"), x.value, detail=status)
        if claim.status == "solved" and claim.x is not None and model.is_mixed_integer():
            claim.bound = model.value - open_gap(self.key, result, status == "optimal")
        return claim


def _conic_objective(problem: Problem) -> Rewritten:
    """A QP keeps its quadratic objective. Beside cones, it becomes one."""
    if problem.constraints.linear.all():
        return Rewritten.unchanged(problem)
    return all_quadratics_to_cones(problem)


def _conic(cp: Any, kind: Kind, cone: Cone, rows: Array, values: Any) -> list[tuple[Any, list[Array]]]:
    if isinstance(cone, Semidefinite):
        return [(values(matrix) >> 0, [matrix]) for matrix in cone.matrices(rows)]
    if kind == Kind.Q:
        return [(cp.SOC(values(rows[:, 0]), values(rows[:, 1:]), axis=1), [rows[:, 0], rows[:, 1:]])]
    if kind == Kind.EXP:
        return [(cp.ExpCone(*map(values, rows.T[::-1])), list(rows.T[::-1]))]
    return [(cp.PowCone3D(*map(values, rows.T), cone.weights[0] / sum(cone.weights)), list(rows.T))]
