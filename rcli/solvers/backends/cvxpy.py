"""Any solver that CVXPY knows, by name."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from formats.arrays import Floats, Indices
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


class _Block(NamedTuple):
    constraint: Any  # CVXPY's
    rows: list[Indices]  # our rows behind each of its dual variables
    sign: int = 1  # makes CVXPY's multipliers ours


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
        blocks = list(_blocks(cp, full, x))
        model = cp.Problem(cp.Minimize(_objective(cp, full, x)), [block.constraint for block in blocks])
        claim = self._solve(model, x, seconds)
        has_duals = all(dual.value is not None for block in blocks for dual in block.constraint.dual_variables)
        if claim.status == "solved" and has_duals and not len(integer):
            claim.z = _multipliers(blocks, len(full.b))[: len(problem.b)]
        return claim

    def _solve(self, model: Any, x: Any, seconds: float) -> Claim:
        """Take the steps of `model.solve` one by one, since it keeps the solver's own result to itself."""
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


def _objective(cp: Any, problem: Problem, x: Any) -> Any:
    objective = problem.c @ x + problem.c0
    q = problem.quadratic
    if len(q):
        half = sp.csc_array((q.value / 2, (q.i, q.j)), shape=(problem.n, problem.n))
        objective += cp.quad_form(x, half + half.T, assume_PSD=True)
    return objective


def _blocks(cp: Any, problem: Problem, x: Any) -> Iterator[_Block]:
    """The constraints in CVXPY's terms, with all those of one shape in one block where it allows."""

    def values(rows: Indices) -> Any:
        flat = rows.ravel()
        return cp.reshape(problem.A[flat] @ x + problem.b[flat], rows.shape, order="C")

    table = problem.constraints
    equalities = problem.start[table.where(Kind.EQ)]
    inequalities = problem.start[table.where(Kind.GE)]
    if len(equalities):
        yield _Block(values(equalities) == 0, [equalities], sign=-1)
    if len(inequalities):
        yield _Block(values(inequalities) >= 0, [inequalities])
    for cone, index, rows in problem.cone_groups():
        yield from _cone_blocks(cp, Kind(table.kind[index[0]]), cone, rows, values)


def _cone_blocks(cp: Any, kind: Kind, cone: Cone, rows: Indices, values: Callable[[Indices], Any]) -> list[_Block]:
    if isinstance(cone, Semidefinite):
        return [_Block(values(matrix) >> 0, [matrix]) for matrix in cone.matrices(rows)]
    if kind == Kind.Q:
        heads = rows[:, 0]
        tails = rows[:, 1:]
        return [_Block(cp.SOC(values(heads), values(tails), axis=1), [heads, tails])]
    members = list(rows.T)
    if kind == Kind.EXP:
        members.reverse()
        return [_Block(cp.ExpCone(*map(values, members)), members)]
    exponent = cone.weights[0] / sum(cone.weights)
    return [_Block(cp.PowCone3D(*map(values, members), exponent), members)]


def _multipliers(blocks: list[_Block], row_count: int) -> Floats:
    """The multiplier of each row. One that stands twice in a matrix gets the sum of both entries."""
    z = np.zeros(row_count)
    for block in blocks:
        duals = block.constraint.dual_value
        if len(block.rows) == 1:
            duals = [duals]
        for rows, dual in zip(block.rows, duals, strict=True):
            np.add.at(z, rows.ravel(), block.sign * np.ravel(np.asarray(dual, float)))
    return z
