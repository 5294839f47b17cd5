"""Second-order cones by cutting planes on HiGHS, for when an interior-point solver lacks accuracy.

The counterpart of a badly scaled LP is nearly that LP, so a few rounds of the simplex method settle it. Each cone
h ≥ ‖v‖ is split into v_i² ≤ h·u_i and Σu_i ≤ h, and each square is bounded by tangents u_i ≥ 2t·v_i − t²·h.
"""

from __future__ import annotations

import time
from typing import Any

import numpy as np

from formats import feasibility
from formats.arrays import Array, Terms, owners, ranges, runs, sums
from formats.builder import Builder
from formats.cones import Kind
from formats.problem import Constraints, Problem
from formats.rewrites.linear_images import rotated_to_plain
from formats.rewrites.rewritten import Rewritten, chain
from rcli.solvers.backends.base import Claim, Options, Solver
from rcli.solvers.backends.highs import loaded

_ROUNDS = 100
_GOAL = feasibility.FEASIBILITY / 100


class Cuts(Solver):
    name = "highs-cuts"
    module = "highspy"

    def takes(self, needs: frozenset[str]) -> bool:
        return needs <= {"second-order cones"}

    def lower(self, problem: Problem) -> Rewritten:
        return chain(problem, rotated_to_plain)

    def run(self, problem: Problem, options: Options, seconds: float) -> Claim:
        deadline = time.monotonic() + seconds
        outer = _Outer(problem)
        highs = loaded(outer.linear.problem, options, seconds)
        for _ in range(_ROUNDS):
            highs.run()
            word = highs.getModelStatus().name
            if word == "kInfeasible":
                return Claim("infeasible", z=outer.multipliers(np.array(highs.getDualRay()[2])))
            if word.startswith("kUnbounded") and not len(outer.cut_member):
                for slope in (1.0, -1.0):  # These keep each member within its head.
                    outer.add_tangents(highs, np.arange(len(outer.tails)), np.full(len(outer.tails), slope))
                continue
            if word != "kOptimal":
                return Claim("limit" if time.monotonic() >= deadline else "failed", detail=word[1:])
            solution = highs.getSolution()
            x = np.array(solution.col_value)
            claim = Claim("solved", outer.repaired(x), outer.multipliers(np.array(solution.row_dual)))
            if feasibility.worst_violation(problem, outer.repaired(x)).amount <= _GOAL or not outer.add_cuts(highs, x):
                break
        return claim


class _Outer:
    """The linear outer approximation: the linear rows, then head − h ≥ 0, then h − Σu ≥ 0, then the cuts."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        table = problem.constraints
        index = problem.constraints.where(Kind.Q)
        self.plain = problem.start[:-1][table.linear]
        self.heads = problem.start[index]
        self.tails = ranges(self.heads + 1, table.size[index] - 1)
        self.cone = owners(table.size[index] - 1)
        builder = Builder(problem)
        each = np.arange(len(index))
        self.h, self.u = builder.add_variables(len(index), lower=0), builder.add_variables(len(self.tails), lower=0)
        builder.add(Constraints.new(len(each), Kind.GE), problem.terms(self.heads), Terms.of(each, self.h, -1))
        builder.add(Constraints.new(len(each), Kind.GE), Terms.of(each, self.h, 1), Terms.of(self.cone, self.u, -1))
        builder.drop(index)
        self.linear = Rewritten.extending(problem, builder.build())
        self.cut_member = np.zeros(0, int)
        self.cut_slope = np.zeros(0)

    def _norms(self, values: Array) -> Array:
        return np.sqrt(sums(self.cone, values[self.tails] ** 2, len(self.heads)))

    def add_cuts(self, highs: Any, x: Array) -> bool:
        values = self.problem.row_values(self.linear.back(x))
        norm = self._norms(values)[self.cone]
        v = values[self.tails]
        h = x[self.h][self.cone]
        t = v / np.where(norm > 0, norm, 1)
        outside = norm - values[self.heads][self.cone] > 1e-10 * norm
        member = np.flatnonzero(outside & (np.abs(t) > 1e-5) & (2 * t * v - t * t * h - x[self.u] > 1e-12 * norm))
        self.add_tangents(highs, member, t[member])
        return bool(len(member))

    def add_tangents(self, highs: Any, member: Array, t: Array) -> None:
        each = np.arange(len(member))
        tail = self.problem.terms(self.tails[member])
        terms = [
            Terms.of(each, self.u[member], 1),
            tail.scaled(-2 * t[tail.row]),
            Terms.of(each, self.h[self.cone[member]], t * t),
        ]
        A, b = Terms.join(terms).split((len(member), self.linear.problem.n))
        highs.addRows(len(b), -b, np.full(len(b), np.inf), A.nnz, A.indptr[:-1], A.indices, A.data)
        self.cut_member, self.cut_slope = np.append(self.cut_member, member), np.append(self.cut_slope, t)

    def multipliers(self, duals: Array) -> Array:
        plain, heads, _, cuts = np.split(duals, np.cumsum([len(self.plain), len(self.heads), len(self.heads)]))
        z = np.zeros(len(self.problem.b))
        z[self.plain] = plain
        z[self.heads] = heads
        z[self.tails] = sums(self.cut_member, -2 * self.cut_slope * cuts, len(self.tails))
        return z

    def repaired(self, x: Array) -> Array:
        """x with each head raised to its cone. In a counterpart, the protected row moves by only Δ times as much."""
        x = self.linear.back(x)
        values = self.problem.row_values(x)
        short = np.maximum(self._norms(values) - values[self.heads], 0)
        terms = self.problem.terms(self.heads)
        terms = terms[(terms.col >= 0) & (terms.value > 0)]
        terms = terms[runs(terms.row)[0]]
        np.add.at(x, terms.col, short[terms.row] / terms.value)
        return x
