"""What CVXPY leaves to each solver: the names of its settings, its time-outs, and its bound in branch and bound."""

from __future__ import annotations

import math
from copy import deepcopy
from typing import Any

from rcli.solvers.backends.base import LONGEST_LIMIT, Options, thread_limit

# Defaults that are too loose to pass the check.
_SETTINGS: dict[str, Options] = {
    "SCS": {"eps_abs": 1e-9, "eps_rel": 1e-9, "max_iters": 200_000},
    "OSQP": {"eps_abs": 1e-9, "eps_rel": 1e-9, "max_iter": 200_000},
    "GUROBI": {"MIPGap": 1e-7, "BarQCPConvTol": 1e-10, "BarConvTol": 1e-10},
    "CPLEX": {
        "cplex_params": {
            "mip.tolerances.mipgap": 1e-7,
            "mip.tolerances.absmipgap": 1e-10,
            "barrier.qcpconvergetol": 1e-10,
        }
    },
    "MOSEK": {"mosek_params": {"MSK_DPAR_MIO_TOL_REL_GAP": 1e-7}},
    "SCIPY": {"scipy_options": {"method": "highs", "mip_rel_gap": 1e-7}},
    "COPT": {"RelGap": 1e-7},
}
# Where each solver takes its time limit and its number of threads, as a path of keys into its options.
_TIME_LIMITS = {
    "SCS": ["time_limit_secs"],
    "OSQP": ["time_limit"],
    "GUROBI": ["TimeLimit"],
    "CPLEX": ["cplex_params", "timelimit"],
    "MOSEK": ["mosek_params", "MSK_DPAR_OPTIMIZER_MAX_TIME"],
    "SCIPY": ["scipy_options", "time_limit"],
    "COPT": ["TimeLimit"],
}
_THREADS = {
    "GUROBI": ["Threads"],
    "CPLEX": ["cplex_params", "threads"],
    "MOSEK": ["mosek_params", "MSK_IPAR_NUM_THREADS"],
    "COPT": ["Threads"],
    "XPRESS": ["threads"],
    "CBC": ["numberThreads"],
}
# Status codes for a time-out.
_GUROBI_TIME_LIMIT = 9
_CPLEX_TIME_LIMITS = (11, 107, 108)  # continuous; integer with and without an incumbent


def settings(solver: str, seconds: float) -> Options:
    options = deepcopy(_SETTINGS.get(solver, {}))
    if seconds < LONGEST_LIMIT and solver in _TIME_LIMITS:
        _put(options, _TIME_LIMITS[solver], seconds)
    if thread_limit() and solver in _THREADS:
        _put(options, _THREADS[solver], thread_limit())
    return options


def _put(options: Options, path: list[str], value: float) -> None:
    for key in path[:-1]:
        options = options.setdefault(key, {})
    options[path[-1]] = value


def reports_time_out(solver: str, result: Any) -> bool:
    """Whether the solver's own result is a time-out, which CVXPY calls infeasible, nearly optimal or an error."""
    if solver == "GUROBI":
        return bool(result["model"].Status == _GUROBI_TIME_LIMIT)
    if solver == "CPLEX":
        return result["model"].solution.get_status() in _CPLEX_TIME_LIMITS
    return False


def open_gap(solver: str, result: Any, optimal: bool) -> float:
    """How far the solver's bound lies below its incumbent. Infinite if it doesn't tell."""
    if solver == "GUROBI":
        return float(result["model"].ObjVal - result["model"].ObjBound)
    if solver == "CPLEX":
        solution = result["model"].solution
        return float(solution.get_objective_value() - solution.MIP.get_best_objective())
    if solver == "SCIPY":
        return float(result["fun"] - result["mip_dual_bound"])
    if solver == "COPT":
        return float(result["model"].objval - result["model"].bestbnd)
    if solver == "MOSEK" and optimal:  # It stops at the gap in _SETTINGS, which is finer than the check.
        return 0.0
    if solver in ("GLPK_MI", "CBC") and optimal:  # They allow no gap, so the whole tree was searched.
        return 0.0
    return math.inf
