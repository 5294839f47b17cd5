"""The nominal LP in HiGHS, with a margin variable m ≥ 0 in each end of an uncertain row, and their cuts."""

from __future__ import annotations

import time
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from formats.arrays import CONSTANT, Array, Terms, mask, maxima, owners, ranges, sums
from formats.builder import Builder
from formats.cones import Kind
from formats.natural_units import Units, in_units, natural_units, sharing_units
from formats.rewrites.linear import add_far_ends, without_widths
from formats.rewrites.objective import row_to_objective
from rcli.model.sets.ball import Balls
from rcli.reductions.conic import ConicModel
from rcli.solvers.backends.highs import loaded
from rcli.solvers.backends.running import in_thread

# From a good basis, exact edge weights and a full perturbation of the costs would take longer than the pivots needed.
_WARM = {"simplex_dual_edge_weight_strategy": 1, "dual_simplex_cost_perturbation_multiplier": 0.02}
_FEW_CUTS = 1000
_TIGHT = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}


class MarginLP:
    """An end is a one-sided row, or the objective. It holds back weight·unit·m, and the cuts bound m on `sets`."""

    def __init__(self, model: ConicModel) -> None:
        ranged = np.flatnonzero(np.isfinite(model.problem.constraints.width[model.constraint]))
        problem = model.problem
        if len(ranged):
            builder = Builder(problem)
            add_far_ends(builder, model.constraint[ranged])
            problem = without_widths(builder.build(), model.constraint[ranged])
        self.target = np.append(np.arange(len(model.constraint)), ranged)
        row = np.append(model.constraint, len(model.problem.constraints) + np.arange(len(ranged)))
        self.outward = np.where(problem.constraints.kind[row] == Kind.GE, -1.0, 1.0)  # the sign of a move that hurts
        if model.objective_row is not None:
            problem = row_to_objective(problem, model.objective_row)
            row = np.select([row == model.objective_row, row > model.objective_row], [len(problem.b), row - 1], row)
        self.problem, self.row, self.is_cost = problem, row, row == len(problem.b)
        minimised = replace(problem, c=problem.sense * problem.c, c0=problem.sense * problem.c0, maximize=False)
        self.minimised = sharing_units(minimised, problem)
        natural = natural_units(problem)
        self.units = Units.given(problem) if natural.distance_from_one() <= 2**20 else natural
        self.row_unit = np.append(self.units.row, self.units.objective)[row]
        self.end, self.moves = self._directions(model)
        self.first = np.searchsorted(self.end, np.arange(len(row) + 1))
        self.highs: Any = loaded(in_units(minimised, self.units), {}, np.inf)
        self.sets: Balls | None = None
        self.unit = self.weight = np.ones(len(row))
        self.level = np.full(len(row), -1)  # For an end that is split, the column of τ. Those of its r_j follow.
        self._points = [sp.csr_array((0, len(self.end)))]  # for each added row, the u at which it takes the moves

    def _directions(self, model: ConicModel) -> tuple[Array, sp.csr_array]:
        """Each direction's end, and how it moves that outward. The last column is the constant."""
        entries = model.entries
        general = model.general
        n = model.problem.n
        direction = np.append(np.arange(len(entries)), len(entries) + general.direction)
        target = np.zeros(len(entries) + len(model.general_error), int)
        target[direction] = model.target_of_row[np.append(entries.row, general.row)]
        cells = direction, np.append(entries.col, general.col) % (n + 1)
        moves = sp.csr_array((np.append(entries.value, general.value), cells), shape=(len(target), n + 1))
        pairs = Terms.of(target, np.arange(len(target)), 0).pick(self.target)
        return pairs.row, sp.csr_array(sp.diags_array(self.outward[pairs.row]) @ moves[pairs.col])

    def run(self, deadline: float) -> str:
        seconds = deadline - time.monotonic()
        if seconds <= 0:
            return "kTimeLimit"
        # HiGHS counts its limit from its first run.
        self.highs.setOptionValue("time_limit", self.highs.getRunTime() + min(seconds, 1e9))
        if not in_thread(self.highs.run, seconds):
            return "kTimeLimit"
        for key, value in _WARM.items():
            self.highs.setOptionValue(key, value)
        return str(self.highs.getModelStatus().name)

    def tighten(self) -> None:
        for key, value in _TIGHT.items():
            self.highs.setOptionValue(key, value)

    def point(self) -> tuple[Array, Array]:
        """x, and the values of all the columns."""
        values = np.array(self.highs.getSolution().col_value)
        variables = self.problem.variables
        return np.clip(values[: self.problem.n] * self.units.column, variables.lower, variables.upper) + 0.0, values

    def margins(self, values: Array) -> Array:
        return values[self.problem.n :][: len(self.row)] * self.unit * self.weight

    def resize(self, balls: Balls) -> None:
        """Give the margins the weight at which every cut is at a point of these sets."""
        if self.sets is None:
            self._add_margins()
            self.sets = replace(balls, radius=np.where(balls.radius > 0, balls.radius, 1e-6))
        weight = np.fmin(balls.radius / self.sets.radius, balls.box / self.sets.box)
        radius, box = (
            np.where(weight > 0, getattr(balls, key) / weight, getattr(self.sets, key)) for key in ("radius", "box")
        )
        entry = weight * self.unit / self.row_unit
        for k in np.flatnonzero(weight != self.weight).tolist():
            if self.is_cost[k]:
                self.highs.changeColCost(self.problem.n + k, entry[k])
            else:
                self.highs.changeCoeff(int(self.row[k]), self.problem.n + k, self.outward[k] * entry[k])
        self.sets = Balls(balls.order, radius, box)
        self.weight = weight

    def _add_margins(self) -> None:
        """Each is in units of its row's largest move, so that the cuts' coefficients are near 1."""
        count = len(self.row)
        rows = np.flatnonzero(~self.is_cost)
        moves = np.abs(self.moves.data) * np.append(self.units.column, 0)[self.moves.indices]
        largest = maxima(self.end[owners(np.diff(self.moves.indptr))], moves, count)
        self.unit = np.maximum(np.where(largest > 0, largest, self.row_unit), 1e-6 * self.row_unit)
        entry = self.unit / self.row_unit
        cells = len(rows), np.searchsorted(rows, np.arange(count)), self.row[rows], (self.outward * entry)[rows]
        self.highs.addCols(count, entry * self.is_cost, np.zeros(count), np.full(count, np.inf), *cells)

    def cut(self, ends: Array, u: Array, needed: Array) -> None:
        """m is at least the move at u."""
        count = np.diff(self.first)[ends]
        each = np.arange(len(ends))
        direction = ranges(self.first[ends], count)
        point = Terms(owners(count), direction, u[direction] / self.weight[self.end[direction]])
        self._add_rows(ends, Terms.of(each, self.problem.n + ends, 1), point, needed)

    def split(self, ends: Array, needed: Array) -> None:
        """The largest move on ‖u‖_p ≤ R is the least τ + Σr_j with r_j ≥ u·s_j − τ·|u/R|^p for all u in the box.

        Cuts on each r_j settle a long row in a few rounds, where cuts on the whole would take hundreds.
        """
        size = np.diff(self.first)[ends] + 1
        first = self.highs.getNumCol()
        self.highs.addVars(size.sum(), np.zeros(size.sum()), np.full(size.sum(), np.inf))
        self.level[ends] = first + np.cumsum(size) - size
        parts = Terms.of(owners(size), first + np.arange(size.sum()), -1)
        self._add_rows(
            ends, Terms.join([Terms.of(np.arange(len(ends)), self.problem.n + ends, 1), parts]), Terms.of(), needed
        )

    def cut_parts(self, ends: Array, u: Array, slope: Array, needed: Array, values: Array) -> None:
        assert self.sets is not None
        direction = ranges(self.first[ends], np.diff(self.first)[ends])
        end = self.end[direction]
        sets = self.sets[end]
        point = u[direction] / self.weight[end]
        point = np.where(sets.order == 1, np.sign(point) * np.minimum(sets.box, sets.radius), point)
        cost = np.where(np.isinf(sets.order), 0, np.abs(point / sets.radius) ** sets.order)
        level, part = self.level[end], self.level[end] + 1 + direction - self.first[end]
        values = np.pad(values, (0, self.highs.getNumCol() - len(values)))
        lack = point * slope[direction] / self.unit[end] - cost * values[level] - values[part]
        broken = np.flatnonzero(lack > 1e-8 * (needed / self.unit / self.weight)[end])
        each = np.arange(len(broken))
        own = Terms.join([Terms.of(each, part[broken], 1), Terms.of(each, level[broken], cost[broken])])
        self._add_rows(end[broken], own, Terms(each, direction[broken], point[broken]), needed)

    def _add_rows(self, ends: Array, own: Terms, point: Terms, needed: Array) -> None:
        """Row k says that `own` is at least the move of its end at `point`."""
        if not len(ends):
            return
        # The solver's tolerance is absolute, so the cut of a small margin is scaled up.
        scale = np.clip((self.unit * self.weight)[ends] / needed[ends], 1, 1e4)
        points = sp.csr_array((point.value * scale[point.row], (point.row, point.col)), (len(ends), len(self.end)))
        moves = sp.coo_array(points @ self.moves)
        value = moves.data * np.append(self.units.column, 1)[moves.col] / self.unit[ends][moves.row]
        terms = Terms.of(moves.row, np.where(moves.col == self.problem.n, CONSTANT, moves.col), -value)
        A, b = Terms.join([terms, own.scaled(scale[own.row])]).split((len(ends), self.highs.getNumCol()))
        self.highs.addRows(len(b), -b, np.full(len(b), np.inf), A.nnz, A.indptr[:-1], A.indices, A.data)
        self._points.append(points)

    def drop_slack_cuts(self) -> None:
        """Once they outnumber the problem's rows, they cost more in each pivot than they save in rounds."""
        m = len(self.problem.b)
        points = sp.vstack(self._points, "csr")
        if points.shape[0] < max(m, _FEW_CUTS):
            return
        basic = np.array(self.highs.getBasicVariables()[1])
        slack = mask(-1 - basic[basic < 0], m + points.shape[0])[m:] & (np.diff(points.indptr) > 1)
        self.highs.deleteRows(int(slack.sum()), m + np.flatnonzero(slack))
        self._points = [points[np.flatnonzero(~slack)]]

    def mixed_moves(self, duals: Array, with_cost: bool) -> Terms:
        """By end, the outward move at the point of its set that the multipliers mix from the cuts' points."""
        m = len(self.problem.b)
        if self.sets is None or len(duals) == m:
            return Terms.of()
        own = np.abs(np.append(duals[:m], with_cost)[self.row]) * self.weight * self.unit / self.row_unit
        u = np.maximum(duals[m:], 0) @ sp.vstack(self._points, "csr") * np.where(own > 0, 1 / own, 0)[self.end]
        # The proof needs u inside the set, whatever the solver's rounding.
        sets = self.sets
        count = len(own)
        largest = maxima(self.end, np.abs(u), count)
        powers = sums(self.end, np.abs(u / np.maximum(largest, 1e-300)[self.end]) ** sets.order[self.end], count)
        gauge = largest * np.maximum(powers ** (1 / sets.order) / sets.radius, 1 / sets.box)
        u *= (self.weight / np.maximum(gauge, 1))[self.end]
        moves = sp.coo_array(sp.csr_array((u, np.arange(len(u)), self.first), (count, len(u))) @ self.moves)
        return Terms.of(moves.row, np.where(moves.col == self.problem.n, CONSTANT, moves.col), moves.data)
