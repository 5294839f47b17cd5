"""HiGHS, for LP, MILP and QP."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import scipy.sparse as sp

from formats.arrays import Floats
from formats.problem import Problem
from rcli.solvers.backends.base import INTEGERS, QUADRATIC, Claim, Options, Solver, thread_limit, upper_hessian

_DEFAULTS = {
    "output_flag": False,
    "small_matrix_value": 1e-12,  # A small Δ can reach the default, 1e-9.
    "mip_rel_gap": 1e-7,  # Protection often costs less than the default gap, 1e-4.
    "mip_abs_gap": 1e-9,
}
TIGHT_LP = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
_TIGHT = TIGHT_LP | {"mip_feasibility_tolerance": 1e-9}
DROPPED = 1e-9  # Branch and bound takes a coefficient up to this for zero.
_LARGE = 5000  # nonzeros, from which a second solve for a ray takes too long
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
        status = model_status(highs)
        claim = Claim(_STATUS.get(status, "failed"), detail=status.removeprefix("k"))
        solution = highs.getSolution()
        discrete = problem.variables.integer.any()
        if claim.status == "infeasible" and not discrete:
            claim.z = dual_ray(highs)
        elif claim.status in ("solved", "limit") and solution.value_valid:
            claim.x = np.array(solution.col_value)
            if discrete:
                claim.bound = highs.getInfo().mip_dual_bound
            else:
                claim.z = np.array(solution.row_dual)
        return claim


class HighsInterior(Highs):
    """Its interior-point method, which is far quicker on the large and degenerate LPs of rules."""

    name = "highs-ipm"
    attempts = ({"solver": "ipm"}, _TIGHT, _TIGHT | {"presolve": "off"})

    def takes(self, needs: frozenset[str]) -> bool:
        return not needs


def model_status(highs: Any) -> str:
    """HiGHS's name for how its last run ended, such as kOptimal."""
    return str(highs.getModelStatus().name)


def set_options(highs: Any, options: Options) -> None:
    for key, value in options.items():
        highs.setOptionValue(key, value)


def add_rows(highs: Any, A: sp.csr_array, b: Floats) -> None:
    """Add the rows Ax + b ≥ 0."""
    highs.addRows(len(b), -b, np.full(len(b), np.inf), A.nnz, A.indptr[:-1], A.indices, A.data)


def dual_ray(highs: Any) -> Floats | None:
    """The certificate of an infeasible LP, or None if the LP is large and presolve found it infeasible.

    Presolve leaves no ray, so HiGHS would start again without it. `prepare.elastic` is then far quicker.
    """
    if highs.getModelPresolveStatus().name == "kInfeasible" and highs.getNumNz() > _LARGE:
        return None
    return np.array(highs.getDualRay()[2])


def empty(options: Options) -> Any:
    """A `Highs` without a model."""
    import highspy

    highs = highspy.Highs()
    threads = {"threads": thread_limit()} if thread_limit() else {}
    set_options(highs, _DEFAULTS | threads | options)
    return highs


def loaded(problem: Problem, options: Options, seconds: float) -> Any:
    """A `Highs` that holds the problem, ready to run."""
    import highspy

    highs = empty(options | {"time_limit": seconds})
    if highs.passModel(_model(highspy, problem)) == highspy.HighsStatus.kError:
        raise ValueError("HiGHS refused the model, as it does a coefficient of 1e15 or more")
    return highs


def loaded_in_this_thread(problem: Problem, options: Options) -> Any:
    """For many short runs. HiGHS refuses another number of threads than it first had in a thread, but takes 0."""
    import highspy

    probe = highspy.Highs()
    set_options(probe, {"output_flag": False, "threads": thread_limit()})
    is_refused = probe.run() == highspy.HighsStatus.kError
    return loaded(problem, options | {"threads": 0} if is_refused else options, math.inf)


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
    row_lower, row_upper = problem.row_limits()
    lp.row_lower_ = row_lower - problem.b
    lp.row_upper_ = row_upper - problem.b
    matrix.start_ = A.indptr
    matrix.index_ = A.indices
    matrix.value_ = A.data
    if problem.variables.integer.any():
        types = np.array([highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger], object)
        lp.integrality_ = types[problem.variables.integer.astype(int)].tolist()
    if len(problem.quadratic):
        hessian = model.hessian_
        triangle = upper_hessian(problem).T.tocsc()
        hessian.dim_ = problem.n
        hessian.start_ = triangle.indptr
        hessian.index_ = triangle.indices
        hessian.value_ = triangle.data
    return model
