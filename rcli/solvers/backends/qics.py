"""QICS, a Schur-complement solver for large matrix blocks. It wants Ax = b and h − Gx ∈ K, with whole matrices."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from formats.arrays import Floats, Indices, sums
from formats.cones import Kind
from formats.cones.semidefinite import Semidefinite
from formats.problem import Problem
from formats.rewrites.linear_images import rotated_to_plain
from formats.rewrites.power import power_to_second_order
from formats.rewrites.quadratic_to_cone import all_quadratics_to_cones
from formats.rewrites.rewritten import Rewritten, chain
from rcli.solvers.backends.base import (
    EXPONENTIALS,
    INTEGERS,
    LOGIC,
    LONGEST_LIMIT,
    Claim,
    Options,
    Solver,
    equalities_and_nonnegative_rows,
    with_bound_rows,
)

_STATUS = {"pinfeas": "infeasible", "dinfeas": "unbounded"}


class CustomCone(NamedTuple):
    """One more constraint: Ax + b is in a cone that describes itself to QICS by its barrier."""

    cone: Any
    A: sp.csr_array
    b: Floats


class Qics(Solver):
    name = module = "qics"
    extra = "qics"
    attempts = ({"tol_gap": 1e-9, "tol_feas": 1e-9},)

    def takes(self, needs: frozenset[str]) -> bool:
        return not needs & {INTEGERS, LOGIC, EXPONENTIALS}

    def lower(self, problem: Problem) -> Rewritten:
        return chain(
            problem, all_quadratics_to_cones, power_to_second_order, rotated_to_plain, equalities_and_nonnegative_rows
        )

    def run(self, problem: Problem, options: Options, seconds: float) -> Claim:
        claim, _, _ = run_qics(problem, options, seconds)
        return claim


def run_qics(
    problem: Problem, options: Options, seconds: float, custom: CustomCone | None = None
) -> tuple[Claim, Floats, Floats]:
    """Returns the claim, QICS's point in the custom cone, and that cone's multipliers."""
    import qics

    full = with_bound_rows(problem)
    cones, rows = _cones(qics, full)
    G = full.A[rows]
    h = full.b[rows]
    if custom:
        cones.append(custom.cone)
        G = sp.vstack([G, custom.A])
        h = np.append(h, custom.b)
    equal = full.start[full.constraints.where(Kind.EQ)]
    equalities = {"A": sp.csr_matrix(full.A[equal]), "b": -full.b[equal, None]} if len(equal) else {}
    model = qics.Model(c=full.c[:, None].copy(), G=sp.csr_matrix(-G), h=h[:, None], cones=cones, **equalities)
    settings = {"verbose": 0, "max_time": min(seconds, LONGEST_LIMIT)} | options
    found = qics.Solver(model, **settings).solve()

    slacks = found["s_opt"].vec.ravel()
    multipliers = found["z_opt"].vec.ravel()
    z = sums(rows, multipliers[: len(rows)], len(full.b))
    z[equal] = -found["y_opt"].ravel()
    if found["exit_status"] == "max_time":
        status = "limit"
    else:
        status = _STATUS.get(found["sol_status"].removeprefix("near_"), "solved")
    claim = Claim(status, found["x_opt"].ravel(), z[: len(problem.b)], detail=found["sol_status"])
    return claim, slacks[len(rows) :], multipliers[len(rows) :]


def _cones(qics: Any, problem: Problem) -> tuple[list[Any], Indices]:
    """QICS's cones, and our row for each of their members. A matrix lists the rows off its diagonal twice."""
    inequalities = problem.start[problem.constraints.where(Kind.GE)]
    cones = []
    members = [inequalities]
    if len(inequalities):
        cones.append(qics.cones.NonNegOrthant(len(inequalities)))
    for cone, index, rows in problem.cone_groups():
        if isinstance(cone, Semidefinite):
            members.append(cone.matrices(rows).ravel())
            cones += [qics.cones.PosSemidefinite(cone.rank) for _ in index]
        else:
            members.append(rows.ravel())
            cones += [qics.cones.SecondOrder(cone.size - 1) for _ in index]
    return cones, np.concatenate(members)
