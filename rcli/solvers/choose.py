"""Which solvers to try on a problem, in which order."""

from __future__ import annotations

from importlib.util import find_spec
from itertools import zip_longest

import numpy as np

from formats.cones import Kind
from formats.errors import InputError, suggestion
from formats.problem import Problem
from rcli.runtime.extras import install_hint, require
from rcli.solvers.backends.base import CONES, INTEGERS, LOGIC, QUADRATIC, Options, Solver, features
from rcli.solvers.backends.clarabel import Clarabel
from rcli.solvers.backends.csdp import Csdp
from rcli.solvers.backends.cvxpy import Cvxpy
from rcli.solvers.backends.highs import Highs, HighsInterior
from rcli.solvers.backends.qics import Qics
from rcli.solvers.backends.scip import Scip
from rcli.solvers.outer.approximation import OuterApproximation
from rcli.solvers.outer.continuous import Cuts

SOLVERS: dict[str, Solver] = {
    solver.name: solver
    for solver in (Clarabel(), Highs(), HighsInterior(), Cuts(), OuterApproximation(), Scip(), Csdp(), Qics())
}
# Clarabel factors a dense block with a row for each entry of a matrix; this is the cube of that count, summed.
_SLOW_BLOCKS = 2e7  # a Schur-complement solver is quicker
_LARGE_BLOCKS = 1e9  # Clarabel needs its chordal decomposition
_HOPELESS_BLOCKS = 1e13  # its dense block alone would take gigabytes

Plan = list[tuple[Solver, Options]]


def named_solver(name: str) -> Solver:
    if solver := SOLVERS.get(name.lower()):
        if not solver.available():
            raise InputError(f"The solver {solver.name} is not installed. {_how_to_get(solver)}")
        return solver
    if find_spec("cvxpy") is None and (near := suggestion(name, SOLVERS)):
        raise InputError(
            f"'{name}' is not one of {', '.join(SOLVERS)}.{near} Other solvers need CVXPY. {install_hint('cvxpy')}"
        )
    require("cvxpy", f"The solver '{name}'")
    other = Cvxpy(name)
    if other.name not in (installed := other.installed()):
        known = sorted({*SOLVERS, *installed})
        raise InputError(f"No solver '{name}' is installed.{suggestion(name, known)} Choose auto, {', '.join(known)}.")
    return other


def _how_to_get(solver: Solver) -> str:
    return install_hint(solver.extra) if solver.extra else "Put `csdp` on the PATH; Debian's package is coinor-csdp."


def _attempts(solver: Solver, problem: Problem) -> Plan:
    plan = [(solver, options) for options in solver.attempts]
    if solver.name == "clarabel" and (work := _block_work(problem)) > _LARGE_BLOCKS:
        decomposed = [(solver, options | {"chordal_decomposition_enable": True}) for _, options in plan[:2]]
        return decomposed + (plan[:2] if work < _HOPELESS_BLOCKS else [])
    return plan


def _block_work(problem: Problem) -> float:
    return float((problem.constraints.size[problem.constraints.where(Kind.PSD)].astype(float) ** 3).sum())


def _only_margins(problem: Problem) -> bool:
    """Whether the cones are those of a MILP's counterpart, with one term at most in each member."""
    table = problem.constraints
    short = np.diff(problem.A.indptr)[problem.rows(table.where(Kind.Q))] <= 1
    heads = problem.A[problem.start[table.where(Kind.Q)]].indices
    added = problem.variables.names[heads] == b""
    return bool((table.kind <= Kind.Q).all() and short.all() and added.all()) and not len(problem.quadratic)


def _preference(problem: Problem, needs: frozenset[str]) -> list[str]:
    if needs & {INTEGERS, LOGIC}:
        if not needs & (CONES | {QUADRATIC}):
            return ["highs", "scip"]
        return ["highs-oa", "scip"] if _only_margins(problem) else ["scip", "highs-oa"]
    if "matrix inequalities" not in needs:
        return ["clarabel", "highs-cuts", "highs"] if needs & (CONES | {QUADRATIC}) else ["highs", "clarabel"]
    # CSDP has to spell an equality as two inequalities, which costs it accuracy; QICS pays for each cone in Python.
    equalities = len(problem.constraints.where(Kind.EQ))
    cones = (~problem.constraints.linear).sum()
    schur = ["qics", "csdp"] if equalities > 10 and cones < 100 else ["csdp", "qics"]
    # Their dense block has a row for each variable, and `method: scaled` adds many.
    quicker = _block_work(problem) > max(_SLOW_BLOCKS, problem.n**3) and (problem.n < 1500 or cones < 100)
    return [*schur, "clarabel"] if quicker else ["clarabel", *schur]


def make_plan(problem: Problem, name: str) -> Plan:
    needs = features(problem)
    what = " and ".join(sorted(needs)) or "linear rows"
    if name.lower() != "auto":
        solver = named_solver(name)
        if not solver.takes(needs):
            raise problem.refuse(f"The solver {solver.name} doesn't take a problem with {what}. Use `--solver auto`.")
        return _attempts(solver, problem)
    able = [SOLVERS[name] for name in _preference(problem, needs) if SOLVERS[name].takes(needs)]
    plans = [_attempts(solver, problem) for solver in able if solver.available()]
    if plans and "matrix inequalities" in needs and problem.n > 500:  # The second choice would be far slower.
        return [attempt for plan in plans for attempt in plan]
    if plans:  # Otherwise another solver is a better second try than other settings.
        return [attempt for attempts in zip_longest(*plans) for attempt in attempts if attempt]
    cure = "Write it to a file for a solver that does, such as SCIP-SDP for indicators with matrix inequalities."
    if able:
        cure = f"{able[0].name.upper()} does. {_how_to_get(able[0])}"
    raise NoSolver(f"No installed solver takes a problem with {what}. {cure} `rcli robustify` needs no solver.")


class NoSolver(Exception):
    """Nothing that is installed takes the problem."""


def advice(problem: Problem) -> str:
    """What to install that might succeed where the installed solvers failed."""
    needs = features(problem)
    missing = [
        SOLVERS[name]
        for name in _preference(problem, needs)
        if SOLVERS[name].takes(needs) and not SOLVERS[name].available()
    ]
    if not missing:
        return ""
    return f" {missing[0].name.upper()} may do better. {_how_to_get(missing[0])}"
