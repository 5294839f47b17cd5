"""Which solvers to try on a problem, in which order."""

from __future__ import annotations

from importlib.util import find_spec
from itertools import zip_longest

import numpy as np

from formats.cones import Kind
from formats.errors import InputError, suggestion
from formats.problem import Problem
from rcli.runtime.extras import install_hint, require
from rcli.solvers.backends.base import CONES, INTEGERS, LOGIC, MATRICES, QUADRATIC, Options, Solver, features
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
# Clarabel factors a dense block with a row for each entry of a matrix. These are limits on `_block_work`.
_SLOW_BLOCKS = 2e7  # a Schur-complement solver is quicker
_LARGE_BLOCKS = 1e9  # Clarabel needs its chordal decomposition
_HOPELESS_BLOCKS = 1e13  # its dense block alone would take gigabytes
_MANY_EQUALITIES = 10  # CSDP has to spell each as two inequalities, which costs it accuracy.
_MANY_CONES = 100  # QICS pays for each in Python.
_MANY_VARIABLES = 1500  # A Schur complement has a row for each, and `method: scaled` adds many.
_LARGE_SDP = 500  # variables, beyond which the second choice of solver is far slower than the first

Plan = list[tuple[Solver, Options]]


class NoSolver(Exception):
    """Nothing that is installed takes the problem."""


def named_solver(name: str) -> Solver:
    """One of ours, or else one of CVXPY's. Refuses a name that is unknown or not installed."""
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
    installed = other.installed()
    if other.name not in installed:
        known = sorted({*SOLVERS, *installed})
        raise InputError(f"No solver '{name}' is installed.{suggestion(name, known)} Choose auto, {', '.join(known)}.")
    return other


def make_plan(problem: Problem, name: str) -> Plan:
    """The solvers and settings to try, in order, for `--solver name`."""
    needs = features(problem)
    what = " and ".join(sorted(needs)) or "linear rows"
    if name.lower() != "auto":
        solver = named_solver(name)
        if not solver.takes(needs):
            raise problem.refuse(f"The solver {solver.name} doesn't take a problem with {what}. Use `--solver auto`.")
        return _attempts(solver, problem)
    able = _able_solvers(problem, needs)
    plans = [_attempts(solver, problem) for solver in able if solver.available()]
    if not plans:
        cure = "Write it to a file for a solver that does, such as SCIP-SDP for indicators with matrix inequalities."
        if able:
            cure = f"{able[0].name.upper()} does. {_how_to_get(able[0])}"
        raise NoSolver(f"No installed solver takes a problem with {what}. {cure} `rcli robustify` needs no solver.")
    if MATRICES in needs and problem.n > _LARGE_SDP:
        return [attempt for plan in plans for attempt in plan]
    # The solvers take turns, since another solver is a better second try than other settings.
    return [attempt for turn in zip_longest(*plans) for attempt in turn if attempt]


def advice(problem: Problem) -> str:
    """A sentence on what to install that might succeed where the installed solvers failed; empty if nothing would."""
    missing = [solver for solver in _able_solvers(problem, features(problem)) if not solver.available()]
    if not missing:
        return ""
    return f" {missing[0].name.upper()} may do better. {_how_to_get(missing[0])}"


def _how_to_get(solver: Solver) -> str:
    return install_hint(solver.extra) if solver.extra else "Put `csdp` on the PATH; Debian's package is coinor-csdp."


def _attempts(solver: Solver, problem: Problem) -> Plan:
    plan = [(solver, options) for options in solver.attempts]
    if solver.name != "clarabel":
        return plan
    work = _block_work(problem)
    if work <= _LARGE_BLOCKS:
        return plan
    whole = plan[:2]  # Each attempt is slow, so the last resorts are left out.
    decomposed = [(solver, options | {"chordal_decomposition_enable": True}) for _, options in whole]
    return decomposed + whole if work < _HOPELESS_BLOCKS else decomposed


def _block_work(problem: Problem) -> float:
    """The sum over the matrix inequalities of the cube of their number of entries."""
    entries = problem.constraints.size[problem.constraints.where(Kind.PSD)]
    return float((entries.astype(float) ** 3).sum())


def _able_solvers(problem: Problem, needs: frozenset[str]) -> list[Solver]:
    """The solvers that `auto` would use, installed or not, the best first."""
    preferred = [SOLVERS[name] for name in _preference(problem, needs)]
    return [solver for solver in preferred if solver.takes(needs)]


def _preference(problem: Problem, needs: frozenset[str]) -> list[str]:
    curved = needs & (CONES | {QUADRATIC})
    if needs & {INTEGERS, LOGIC}:
        if not curved:
            return ["highs", "scip"]
        return ["highs-oa", "scip"] if _only_margins(problem) else ["scip", "highs-oa"]
    if MATRICES in needs:
        return _preference_for_matrices(problem)
    return ["clarabel", "highs-cuts", "highs"] if curved else ["highs", "clarabel"]


def _preference_for_matrices(problem: Problem) -> list[str]:
    many_equalities = len(problem.constraints.where(Kind.EQ)) > _MANY_EQUALITIES
    few_cones = (~problem.constraints.linear).sum() < _MANY_CONES
    schur = ["qics", "csdp"] if many_equalities and few_cones else ["csdp", "qics"]
    slow_in_clarabel = _block_work(problem) > max(_SLOW_BLOCKS, problem.n**3)
    if slow_in_clarabel and (few_cones or problem.n < _MANY_VARIABLES):
        return [*schur, "clarabel"]
    return ["clarabel", *schur]


def _only_margins(problem: Problem) -> bool:
    """Whether the cones are those of a MILP's counterpart: an added head, and one term at most in each member."""
    table = problem.constraints
    if len(problem.quadratic) or (table.kind > Kind.Q).any():
        return False
    cones = table.where(Kind.Q)
    short = np.diff(problem.A.indptr)[problem.rows(cones)] <= 1
    heads = problem.A[problem.start[cones]].indices
    added = problem.variables.names[heads] == b""
    return bool(short.all() and added.all())
