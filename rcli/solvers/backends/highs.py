"""HiGHS, for LP, MILP and QP."""

from __future__ import annotations

from typing import Any

import numpy as np

from formats.arrays import Array
from formats.problem import Problem
from rcli.solvers.backends.base import INTEGERS, QUADRATIC, Claim, Options, Solver, thread_limit, upper_hessian

_DEFAULTS = {
    "output_flag": False,
    "small_matrix_value": 1e-12,  # A small Δ can reach the default, 1e-9.
    "mip_rel_gap": 1e-7,  # Protection often costs less than the default gap, 1e-4.
    "mip_abs_gap": 1e-9,
}
_TIGHT = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9, "mip_feasibility_tolerance": 1e-9}
_LARGE = 5000  # nonzeros
_STATUS = {
    "kInfeasible": "infeasible",
    "kUnbounded": "unbounded",
    "kUnboundedOrInfeasible": "unbounded",
    "kTimeLimit": "limit",
    "kOptimal": "solved",
}


class Highs(Solver):
    name = "highs"
    module = "highspy"
    attempts = ({}, _TIGHT, _TIGHT | {"presolve": "off"})

    def takes(self, needs: frozenset[str]) -> bool:
        return needs <= {INTEGERS} or needs == {QUADRATIC}

    def run(self, problem: Problem, options: Options, seconds: float) -> Claim:
        highs = loaded(problem, options, seconds)
        highs.run()
        word = highs.getModelStatus().name
        claim = Claim(_STATUS.get(word, "failed"), detail=word[1:])
        solution = highs.getSolution()
        discrete = problem.variables.integer.any()
        if claim.status == "infeasible" and not discrete:
            claim.z = dual_ray(highs)
        elif claim.status in ("solved", "limit") and solution.value_valid:
            claim.x = np.array(solution.col_value)
            claim.z = None if discrete else np.array(solution.row_dual)
            claim.bound = highs.getInfo().mip_dual_bound if discrete else None
        return claim


class HighsInterior(Highs):
    """Its interior-point method, which is far quicker on the large and degenerate LPs of rules."""

    name = "highs-ipm"
    attempts = ({"solver": "ipm"}, _TIGHT, _TIGHT | {"presolve": "off"})

    def takes(self, needs: frozenset[str]) -> bool:
        return not needs


def dual_ray(highs: Any) -> Array | None:
    """Presolve leaves none, so HiGHS would start again without it. On a large LP the relaxed problem is far quicker."""
    if highs.getModelPresolveStatus().name == "kInfeasible" and highs.getNumNz() > _LARGE:
        return None
    return np.array(highs.getDualRay()[2])


def loaded(problem: Problem, options: Options, seconds: float) -> Any:
    import highspy

    highs = highspy.Highs()
    threads = {"threads": thread_limit()} if thread_limit() else {}
    for key, value in (_DEFAULTS | threads | options | {"time_limit": seconds}).items():
        highs.setOptionValue(key, value)
    if highs.passModel(_model(highspy, problem)) == highspy.HighsStatus.kError:
        raise ValueError("HiGHS refused the model, as it does a coefficient of 1e15 or more")
    return highs


def _model(highspy: Any, problem: Problem) -> Any:
    model = highspy.HighsModel()
    A = problem.A.tocsc()
    lp = model.lp_
    matrix = model.lp_.a_matrix_
    lp.num_row_, lp.num_col_ = A.shape
    lp.col_cost_ = problem.c
    lp.offset_ = problem.c0
    lp.col_lower_ = problem.variables.lower
    lp.col_upper_ = problem.variables.upper
    lp.row_lower_, lp.row_upper_ = (side - problem.b for side in problem.row_limits())
    matrix.start_ = A.indptr
    matrix.index_ = A.indices
    matrix.value_ = A.data
    if problem.variables.integer.any():
        types = np.array([highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger], object)
        lp.integrality_ = types[problem.variables.integer.astype(int)].tolist()
    if len(problem.quadratic):
        hessian = model.hessian_
        lower = upper_hessian(problem).T.tocsc()
        hessian.dim_ = problem.n
        hessian.start_ = lower.indptr
        hessian.index_ = lower.indices
        hessian.value_ = lower.data
    return model
