"""QICS, a Schur-complement solver for large matrix blocks. It wants Ax = b and h − Gx ∈ K, with whole matrices."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from formats.arrays import Array, sums
from formats.cones import Kind
from formats.cones.semidefinite import Semidefinite
from formats.problem import Problem
from formats.rewrites.linear_images import rotated_to_plain
from formats.rewrites.power import power_to_second_order
from formats.rewrites.quadratic_to_cone import all_quadratics_to_cones
from formats.rewrites.rewritten import Rewritten, chain
from rcli.solvers.backends.base import (
    INTEGERS,
    LOGIC,
    Claim,
    Options,
    Solver,
    equalities_and_nonnegative_rows,
    with_bound_rows,
)

_STATUS = {"pinfeas": "infeasible", "dinfeas": "unbounded"}


class OwnCone(NamedTuple):
    """One more constraint: Ax + b is in a cone that describes itself to QICS by its barrier."""

    cone: Any
    A: sp.csr_array
    b: Array


class Qics(Solver):
    name = module = "qics"
    extra = "qics"
    attempts = ({"tol_gap": 1e-9, "tol_feas": 1e-9},)

    def takes(self, needs: frozenset[str]) -> bool:
        return not needs & {INTEGERS, LOGIC, "exponential cones"}

    def lower(self, problem: Problem) -> Rewritten:
        return chain(
            problem, all_quadratics_to_cones, power_to_second_order, rotated_to_plain, equalities_and_nonnegative_rows
        )

    def run(self, problem: Problem, options: Options, seconds: float) -> Claim:
        return run_qics(problem, options, seconds)[0]


def run_qics(
    problem: Problem, options: Options, seconds: float, own: OwnCone | None = None
) -> tuple[Claim, Array, Array]:
    """The claim, and the point and the multipliers of `own`."""
    import qics

    full = with_bound_rows(problem)
    equal, parts = (full.start[full.constraints.where(kind)] for kind in (Kind.EQ, Kind.GE))
    cones = []
    order = [parts]
    if len(parts):
        cones.append(qics.cones.NonNegOrthant(len(parts)))
    for cone, index, rows in full.cone_groups():
        if isinstance(cone, Semidefinite):
            order.append(cone.matrices(rows).ravel())
            cones += [qics.cones.PosSemidefinite(cone.rank) for _ in index]
        else:
            order.append(rows.ravel())
            cones += [qics.cones.SecondOrder(cone.size - 1) for _ in index]
    rows = np.concatenate(order)
    G = full.A[rows]
    h = full.b[rows]
    if own:
        cones.append(own.cone)
        G = sp.vstack([G, own.A])
        h = np.append(h, own.b)
    equalities = {"A": sp.csr_matrix(full.A[equal]), "b": -full.b[equal, None]} if len(equal) else {}
    model = qics.Model(c=full.c[:, None].copy(), G=sp.csr_matrix(-G), h=h[:, None], cones=cones, **equalities)
    found = qics.Solver(model, **{"verbose": 0, "max_time": min(seconds, 1e9)} | options).solve()
    slacks = found["s_opt"].vec.ravel()
    multipliers = found["z_opt"].vec.ravel()
    z = sums(rows, multipliers[: len(rows)], len(full.b))
    z[equal] = -found["y_opt"].ravel()
    status = _STATUS.get(found["sol_status"].removeprefix("near_"), "solved")
    status = "limit" if found["exit_status"] == "max_time" else status
    claim = Claim(status, found["x_opt"].ravel(), z[: len(problem.b)], detail=found["sol_status"])
    return claim, slacks[len(rows) :], multipliers[len(rows) :]
