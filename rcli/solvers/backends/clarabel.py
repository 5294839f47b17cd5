"""Clarabel, for every continuous cone. It wants b − Ax ∈ K, with A by columns."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from formats.arrays import Floats, Indices, matrix_order, runs
from formats.cones import Kind
from formats.cones.semidefinite import Semidefinite
from formats.problem import Problem
from formats.rewrites.linear_images import rotated_to_plain
from formats.rewrites.power import power_to_triples
from formats.rewrites.rewritten import Rewritten, chain
from rcli.runtime.machine import memory
from rcli.solvers.backends.base import (
    INTEGERS,
    LOGIC,
    Claim,
    Options,
    Solver,
    equalities_and_nonnegative_rows,
    thread_limit,
    upper_hessian,
    with_bound_rows,
)

_TIGHT = {
    "tol_gap_abs": 1e-10,
    "tol_gap_rel": 1e-10,
    "tol_feas": 1e-11,
    "tol_infeas_abs": 1e-11,
    "tol_infeas_rel": 1e-11,
}
_PRECISE = {
    "iterative_refinement_reltol": 1e-15,
    "iterative_refinement_abstol": 1e-15,
    "iterative_refinement_max_iter": 30,
}
_STATUS = {"PrimalInfeasible": "infeasible", "DualInfeasible": "unbounded", "MaxTime": "limit"}
_BYTES_PER_PAIR = 40  # of entries in a matrix block; measured, and rounded down


class Clarabel(Solver):
    name = module = "clarabel"
    attempts = (
        {"tol_gap_abs": 1e-9, "tol_gap_rel": 1e-9, "tol_feas": 1e-9},
        _TIGHT | _PRECISE | {"static_regularization_constant": 1e-11, "max_iter": 400},
        _TIGHT | _PRECISE | {"static_regularization_constant": 1e-13, "max_step_fraction": 0.9, "max_iter": 400},
        _TIGHT | _PRECISE | {"equilibrate_enable": False, "max_step_fraction": 0.9, "max_iter": 400},
    )

    def takes(self, needs: frozenset[str]) -> bool:
        return not needs & {INTEGERS, LOGIC}

    def lower(self, problem: Problem) -> Rewritten:
        return chain(problem, power_to_triples, rotated_to_plain, equalities_and_nonnegative_rows)

    def run(self, problem: Problem, options: Options, seconds: float) -> Claim:
        import clarabel

        # Short of memory, Clarabel aborts the process or stalls the machine.
        needed = _least_memory(problem, options.get("chordal_decomposition_enable", False))
        allowed = memory()
        if needed > allowed:
            sizes = f"{needed / 1e9:,.1f} GB of memory, and this process may use {allowed / 1e9:,.1f} GB"
            return Claim("failed", detail=f"its matrix blocks would need over {sizes}")
        full = with_bound_rows(problem)
        order, scale = _row_layout(full)
        A = sp.csc_matrix(-(sp.diags_array(scale) @ full.A)[order])
        b = (scale * full.b)[order]
        settings = _settings(clarabel, options, seconds)
        found = clarabel.DefaultSolver(upper_hessian(full), full.c, A, b, _cones(clarabel, full), settings).solve()
        status = str(found.status)
        z = (np.array(found.z)[order] * scale)[: len(problem.b)]
        # Whatever else stopped it, the check judges its last point.
        return Claim(_STATUS.get(status.removeprefix("Almost"), "solved"), np.array(found.x), z, detail=status)


def _settings(clarabel: Any, options: Options, seconds: float) -> Any:
    defaults = {
        "verbose": False,
        "time_limit": seconds,
        # The decomposition gives wrong optima on some problems, so it is used only where size demands it.
        "chordal_decomposition_enable": False,
        "max_threads": thread_limit(),
    }
    settings = clarabel.DefaultSettings()
    for key, value in (defaults | options).items():
        setattr(settings, key, value)
    return settings


def _row_layout(problem: Problem) -> tuple[Indices, Floats]:
    """Clarabel's order of our rows, which is its own inverse, and the factor on each row.

    Matrices go in as the upper triangle by columns, which is our order, with √2 off the diagonal.
    The exponential cone's members are in reverse.
    """
    order = np.arange(len(problem.b))
    scale = np.ones(len(problem.b))
    for cone, _, rows in problem.cone_groups(problem.constraints.where(Kind.PSD, Kind.EXP)):
        if isinstance(cone, Semidefinite):
            scale[rows] = np.where(cone.nonnegative, 1, np.sqrt(2))
        else:
            order[rows] = rows[:, ::-1]
    return order, scale


def _least_memory(problem: Problem, decomposed: bool) -> float:
    """The bytes that the matrix blocks take at least. Clarabel holds a number for each pair of a block's entries.

    A decomposed block counts as its largest clique. A chordal graph on n nodes whose cliques have up to k nodes has
    at most (k − 1)·(n − k/2) edges, so k ≥ n + ½ − √((n − ½)² − 2·edges).
    """
    used = (np.diff(problem.A.indptr) > 0) | (problem.b != 0)
    pairs = 0.0
    for cone, _, rows in problem.cone_groups(problem.constraints.where(Kind.PSD)):
        order = np.full(len(rows), float(matrix_order(cone.size)))
        if decomposed:
            edges = used[rows[:, ~cone.nonnegative]].sum(axis=1)
            order += 0.5 - np.sqrt((order - 0.5) ** 2 - 2 * edges)
        entries = order * (order + 1) / 2
        pairs += (entries**2).sum()
    return _BYTES_PER_PAIR * pairs


def _cones(clarabel: Any, problem: Problem) -> list[Any]:
    """Clarabel's cones: one for each run of linear rows of one kind, and one for each other constraint."""
    table = problem.constraints
    first, count = runs(table.kind, np.where(table.linear, -1, np.arange(len(table))))

    def power_cone(k: int, count: int) -> Any:
        weights = problem.cone(k).weights
        return clarabel.PowerConeT(weights[0] / sum(weights))

    makers = {
        Kind.EQ: lambda k, count: clarabel.ZeroConeT(count),
        Kind.GE: lambda k, count: clarabel.NonnegativeConeT(count),
        Kind.Q: lambda k, count: clarabel.SecondOrderConeT(int(table.size[k])),
        Kind.PSD: lambda k, count: clarabel.PSDTriangleConeT(problem.cone(k).rank),
        Kind.EXP: lambda k, count: clarabel.ExponentialConeT(),
        Kind.POW: power_cone,
    }
    return [makers[table.kind[k]](k, length) for k, length in zip(first.tolist(), count.tolist(), strict=True)]
