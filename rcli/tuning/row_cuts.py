"""Robust LPs by cutting planes: solve the nominal LP, and add the worst case of each row that breaks.

Each end of an uncertain row gets a margin variable m ≥ 0, and each cut says that m is at least the move at one point of
the set. The cuts' multipliers mix those points into one for each row. That gives an LP of the nominal shape which every
safe x satisfies, and the usual check of optimality or infeasibility is made on it.
"""

from __future__ import annotations

import time
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from formats.arrays import CONSTANT, Array, Terms, maxima, owners, positions, ranges, sums
from formats.builder import Builder
from formats.cones import Kind
from formats.problem import Problem
from formats.rewrites.linear import add_far_ends, without_widths
from rcli.counterpart.build import row_to_objective
from rcli.rewrites.conic import ConicModel
from rcli.sets.ball import Balls
from rcli.solvers import check, proofs
from rcli.solvers.answer import Answer
from rcli.solvers.highs import loaded
from rcli.solvers.judge import shares
from rcli.solvers.running import in_thread
from rcli.solvers.units import Units, in_units, natural_units, sharing_units

_ROUNDS = 60
_OF_SIZE, _OF_MARGIN, _ROUNDING = 1e-7, 1e-4, 1e-10  # what a row may lack
_WARM = {"simplex_dual_edge_weight_strategy": 1}  # Exact weights for a given basis cost more than the few pivots.
_TIGHT = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}


class RowCuts:
    """One LP in HiGHS, which keeps its basis and its cuts from one size of the sets to the next."""

    def __init__(self, model: ConicModel) -> None:
        ranged = np.flatnonzero(np.isfinite(model.problem.constraints.width[model.constraint]))
        builder = Builder(model.problem)
        add_far_ends(builder, model.constraint[ranged])
        problem = without_widths(builder.build(), model.constraint[ranged])
        # An end is a one-sided row, or the objective. `outward` is the sign of a move that hurts.
        self.target = np.append(np.arange(len(model.constraint)), ranged)
        row = np.append(model.constraint, len(model.problem.constraints) + np.arange(len(ranged)))
        self.outward = np.where(problem.constraints.kind[row] == Kind.GE, -1.0, 1.0)
        if model.objective_row is not None:
            problem = row_to_objective(problem, model.objective_row)
            row = np.select([row == model.objective_row, row > model.objective_row], [len(problem.b), row - 1], row)
        self.problem, self.row, self.is_cost = problem, row, row == len(problem.b)
        self.minimised = replace(problem, c=problem.sense * problem.c, c0=problem.sense * problem.c0, maximize=False)
        natural = natural_units(problem)
        sharing_units(self.minimised, problem)
        self.units = Units.given(problem) if natural.distance_from_one() <= 2**20 else natural
        self.end, self.moves = self._directions(model)
        self.first = np.searchsorted(self.end, np.arange(len(row) + 1))
        self.highs: Any = None
        self.has_margins = False
        self.nominal: Answer | None = None
        self.reference: Balls | None = None  # The cuts are at points of these sets.
        self.cut_end, self.cut_points = np.zeros(0, int), sp.csr_array((0, len(self.end)))
        self.unit = self.weight = np.ones(len(row))  # of each m in the cuts, and how much of it the row takes

    def _directions(self, model: ConicModel) -> tuple[Array, sp.csr_array]:
        """Each direction's end, and how it moves that outward. The last column is the constant."""
        entries, general, n = model.entries, model.general, model.problem.n
        direction = np.append(np.arange(len(entries)), len(entries) + general.direction)
        target = np.zeros(len(entries) + len(model.general_error), int)
        target[direction] = model.target_of_row[np.append(entries.row, general.row)]
        cells = direction, np.append(entries.col, general.col) % (n + 1)
        moves = sp.csr_array((np.append(entries.value, general.value), cells), shape=(len(target), n + 1))
        pairs = Terms.of(target, np.arange(len(target)), 0).pick(self.target)
        return pairs.row, sp.csr_array(sp.diags_array(self.outward[pairs.row]) @ moves[pairs.col])

    def _run(self, deadline: float) -> str:
        seconds = deadline - time.monotonic()
        if seconds <= 0:
            return "kTimeLimit"
        # HiGHS counts its limit from its first run.
        self.highs.setOptionValue("time_limit", self.highs.getRunTime() + min(seconds, 1e9))
        return str(self.highs.getModelStatus().name) if in_thread(self.highs.run, seconds) else "kTimeLimit"

    def solve_nominal(self, deadline: float) -> Answer:
        """`failed` unless it passes the check."""
        if self.nominal is None:
            self.highs = loaded(in_units(self.minimised, self.units), {}, np.inf)
            self.nominal = self._verdict(self._run(deadline))
            for key, value in _WARM.items():
                self.highs.setOptionValue(key, value)
            if self.nominal.status == "failed":
                self._tighten()
                self.nominal = self._verdict(self._run(deadline))
        return self.nominal

    def _tighten(self) -> None:
        for key, value in _TIGHT.items():
            self.highs.setOptionValue(key, value)

    def solve(self, balls: Balls, deadline: float) -> Answer:
        """`failed` if the cuts don't settle, or if the answer doesn't pass the check."""
        nominal = self.solve_nominal(deadline)
        if nominal.status != "optimal":
            return replace(nominal)
        balls = balls[self.target]
        word = self._resize(balls, deadline)
        tightened, history = False, []
        for _ in range(_ROUNDS):
            if word == "kOptimal":
                x, margin = self._point()
                slope = self.moves @ np.append(x, 1)
                u = balls.extreme(slope, self.end)
                needed = sums(self.end, slope * u, len(balls))
                lack = self._lack(x, margin, needed)
                history.append(lack.max(initial=0))
                if history[-1] > 1:
                    if len(history) > 12 and history[-1] > max(history[-12:-4]) / 3:
                        break
                    # Where a cut is in place already, only the solver's tolerance lets the row break.
                    if ((lack > 1) & (needed <= margin * (1 + 1e-9))).any():
                        self._tighten()
                    self._add_cuts(np.flatnonzero((lack > 0.1) & (needed > margin)), u)
                    word = self._run(deadline)
                    continue
            answer = self._verdict(word)
            if answer.status == "optimal" and self.is_cost.any():
                assert answer.objective is not None
                answer.objective += self.problem.sense * float(needed[self.is_cost][0])
            if answer.status != "failed" or tightened:
                return answer
            tightened = True
            self._tighten()
            self.highs.setBasis(self.highs.getBasis())  # factors it afresh
            word = self._run(deadline)
        return Answer("failed")

    def _point(self) -> tuple[Array, Array]:
        """x, and the margin that each end holds."""
        values, variables = np.array(self.highs.getSolution().col_value), self.problem.variables
        x = np.clip(values[: self.problem.n] * self.units.column, variables.lower, variables.upper) + 0.0
        return x, values[self.problem.n :] * self.unit * self.weight if self.has_margins else np.zeros(0)

    def _lack(self, x: Array, margin: Array, needed: Array) -> Array:
        """What each end lacks of the margin that it needs, in multiples of what is allowed."""
        problem = self.problem
        slack = -self.outward * np.append(problem.row_values(x), 0)[self.row]
        size = np.append(check.row_scales(problem, x), check.allowed_error(problem, x) / check.OPTIMALITY)[self.row]
        allowed = np.minimum(_OF_SIZE * size, _OF_MARGIN * needed + _ROUNDING * size)
        lack = needed - np.where(self.is_cost, margin, slack)
        return np.where(needed > _ROUNDING * size, lack / np.maximum(allowed, 1e-300), 0)

    def _row_unit(self) -> Array:
        return np.append(self.units.row, self.units.objective)[self.row]

    def _resize(self, balls: Balls, deadline: float) -> str:
        """Give the margins the weight at which every cut is a point of these sets."""
        count, n = len(balls), self.problem.n
        if self.reference is None:
            self.reference = replace(balls, radius=np.where(balls.radius > 0, balls.radius, 1e-6))
            # A margin is in units of its row's largest move, so that the cuts' coefficients are near 1.
            moves = np.abs(self.moves.data) * np.append(self.units.column, 0)[self.moves.indices]
            largest = maxima(self.end[owners(np.diff(self.moves.indptr))], moves, count)
            self.unit = np.maximum(np.where(largest > 0, largest, self._row_unit()), 1e-6 * self._row_unit())
            entry, rows = self.unit / self._row_unit(), np.flatnonzero(~self.is_cost)
            starts = np.searchsorted(rows, np.arange(count))
            limits = np.zeros(count), np.full(count, np.inf)
            cells = len(rows), starts, self.row[rows], (self.outward * entry)[rows]
            self.highs.addCols(count, entry * self.is_cost, *limits, *cells)
            self.has_margins = True
        with np.errstate(invalid="ignore"):
            weight = np.fmin(balls.radius / self.reference.radius, balls.box / self.reference.box)
        entry = weight * self.unit / self._row_unit()
        for k in np.flatnonzero(weight != self.weight).tolist():
            if self.is_cost[k]:
                self.highs.changeColCost(n + k, entry[k])
            else:
                self.highs.changeCoeff(int(self.row[k]), n + k, self.outward[k] * entry[k])
        self.weight = weight
        return self._run(deadline)

    def _add_cuts(self, ends: Array, u: Array) -> None:
        count, n = np.diff(self.first)[ends], self.problem.n
        direction = ranges(self.first[ends], count)
        point = u[direction] / np.repeat(self.weight[ends], count)
        points = sp.csr_array((point, (owners(count), direction)), shape=(len(ends), len(u)))
        moves = sp.coo_array(points @ self.moves)
        value = moves.data * np.append(self.units.column, 1)[moves.col] / self.unit[ends][moves.row]
        terms = Terms.of(moves.row, np.where(moves.col == n, CONSTANT, moves.col), -value)
        A, b = Terms.join([terms, Terms.of(np.arange(len(ends)), n + ends, 1)]).split((len(ends), n + len(self.row)))
        self.highs.addRows(len(b), -b, np.full(len(b), np.inf), A.nnz, A.indptr[:-1], A.indices, A.data)
        self.cut_end, self.cut_points = np.append(self.cut_end, ends), sp.vstack([self.cut_points, points], "csr")

    def _at_mixed_points(self, duals: Array, with_cost: bool) -> tuple[Problem, Array]:
        """The minimised LP with each end's data at the mixture of its cuts' points, and the multipliers of its rows."""
        problem, m = self.minimised, len(self.problem.b)
        z = duals[:m] / self.units.row * self.units.objective
        if not len(self.cut_end):
            return problem, z
        cuts, own = np.maximum(duals[m:], 0), np.abs(np.append(duals[:m], with_cost)[self.row])
        total = np.maximum(sums(self.cut_end, cuts, len(own)), own * self.weight * self.unit / self._row_unit())
        u = (cuts * (self.weight / np.maximum(total, 1e-300))[self.cut_end]) @ self.cut_points
        mixed = sp.csr_array((u, (self.end, np.arange(len(u)))), shape=(len(own), len(u)))
        moves = sp.coo_array(mixed @ self.moves)
        terms = Terms.of(moves.row, np.where(moves.col == problem.n, CONSTANT, moves.col), moves.data)
        builder = Builder(problem)
        builder.amend(terms.scaled(self.outward[terms.row])[~self.is_cost[terms.row]].moved(self.row))
        builder.add_costs(terms[self.is_cost[terms.row]])
        return sharing_units(builder.build(), problem), z

    def _verdict(self, word: str) -> Answer:
        if word == "kTimeLimit":
            return Answer("limit", "highs", message="The time ran out.")
        if word == "kInfeasible":
            problem, z = self._at_mixed_points(np.array(self.highs.getDualRay()[2]), with_cost=False)
            if not proofs.proves_infeasible(problem, z):
                return Answer("failed")
            own = replace(problem, constraints=replace(problem.constraints, origin=self._first_ends()))
            return Answer("infeasible", "highs", conflict=shares(own, z))
        if word != "kOptimal":
            return Answer("failed")
        x = self._point()[0]
        problem, z = self._at_mixed_points(np.array(self.highs.getSolution().row_dual), with_cost=True)
        if check.worst_violation(self.problem, x).amount > check.FEASIBILITY or proofs.optimality_fault(problem, x, z):
            return Answer("failed")
        return Answer("optimal", "highs", x, self.problem.objective_value(x), noise=check.objective_noise(problem, x))

    def _first_ends(self) -> Array:
        """For each row, the constraint that it is an end of."""
        end = positions(self.row, len(self.problem.b) + 1)[:-1]
        return np.where(end >= 0, self.row[self.target[end]], np.arange(len(end)))
