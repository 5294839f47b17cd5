"""The nominal LP in HiGHS, with a margin variable m ≥ 0 in each end of an uncertain row, and the cuts that bound them.

An *end* is a one-sided row, one side of a ranged row, or the objective. Direction j of an end moves it *outward*, the
way that hurts, by u_j·s_j(x). So the end needs the margin max {u·s(x) : u in its set}, and a cut says that the margin
is at least u·s(x) at one point u.
"""

from __future__ import annotations

import time
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from formats.arrays import CONSTANT, Floats, Indices, Terms, mask, maxima, owners, ranges, sums
from formats.builder import Builder
from formats.cones import Kind
from formats.natural_units import Units, in_units, natural_units, sharing_units
from formats.problem import Problem
from formats.rewrites.linear import add_far_ends, without_widths
from formats.rewrites.objective import row_to_objective
from rcli.model.sets.ball import Balls
from rcli.reductions.conic import ConicModel
from rcli.solvers.backends.base import LONGEST_LIMIT
from rcli.solvers.backends.highs import TIGHT_LP, add_rows, loaded, model_status, set_options
from rcli.solvers.backends.running import in_thread

# From a good basis, exact edge weights and a full perturbation of the costs would take longer than the pivots needed.
_WARM = {"simplex_dual_edge_weight_strategy": 1, "dual_simplex_cost_perturbation_multiplier": 0.02}
_NEAR = 2**20  # The user's units are kept if the natural ones are within this factor of them.
_FEW_CUTS = 1000  # Fewer than these are never dropped.
_TOKEN_RADIUS = 1e-6  # stands for a radius of zero, which can't be divided by
_SMALLEST_UNIT = 1e-6  # of a margin, as a share of its row's unit
_LARGEST_SCALE = 1e4  # by which the cut of a small margin is scaled up
_PART_TOLERANCE = 1e-8  # the share of its end's margin that a part may lack
_TINY = 1e-300  # keeps a divisor above zero


class MarginLP:
    """End k holds back weight[k]·unit[k]·m_k, where m_k is column n + k.

    The cuts are made on `sets`, and the real sets are `weight` times those. So a change of size keeps the cuts.
    """

    def __init__(self, model: ConicModel) -> None:
        problem, self.target, row = _with_one_row_for_each_end(model)
        self.outward = np.where(problem.constraints.kind[row] == Kind.GE, -1.0, 1.0)  # the sign of a move that hurts
        if model.objective_row is not None:
            problem = row_to_objective(problem, model.objective_row)
            row = np.select([row == model.objective_row, row > model.objective_row], [len(problem.b), row - 1], row)
        self.problem = problem
        self.row = row  # of each end; the objective counts as one more, after the last
        self.is_cost = row == len(problem.b)

        minimised = replace(problem, c=problem.sense * problem.c, c0=problem.sense * problem.c0, maximize=False)
        self.minimised = sharing_units(minimised, problem)
        natural = natural_units(problem)
        self.units = Units.given(problem) if natural.distance_from_one() <= _NEAR else natural
        self.row_unit = np.append(self.units.row, self.units.objective)[row]

        self.end, self.moves = self._directions(model)
        self.first = np.searchsorted(self.end, np.arange(len(row) + 1))  # each end's first direction
        self.direction_count = np.diff(self.first)

        self.highs: Any = loaded(in_units(minimised, self.units), {}, np.inf)
        self.sets: Balls | None = None  # None until the margins are added
        self.unit = np.ones(len(row))
        self.weight = np.ones(len(row))
        self.tau = np.full(len(row), -1)  # For an end that is split, the column of τ. Those of its r_j follow.
        self._points = [sp.csr_array((0, len(self.end)))]  # for each added row, the u at which it takes the moves

    def _directions(self, model: ConicModel) -> tuple[Indices, sp.csr_array]:
        """Each direction's end, in order, and the matrix that takes (x, 1) to s(x)."""
        entries = model.entries
        general = model.general
        n = model.problem.n
        direction = np.append(np.arange(len(entries)), len(entries) + general.direction)
        target = np.zeros(len(entries) + len(model.general_error), int)
        target[direction] = model.target_of_row[np.append(entries.row, general.row)]
        column = np.append(entries.col, general.col) % (n + 1)  # CONSTANT becomes n
        moves = sp.csr_array((np.append(entries.value, general.value), (direction, column)), (len(target), n + 1))
        # Each end gets a copy of its target's directions: `row` is the end, and `col` the direction.
        copies = Terms.of(target, np.arange(len(target)), 0).pick(self.target)
        return copies.row, sp.csr_array(sp.diags_array(self.outward[copies.row]) @ moves[copies.col])

    def _directions_of(self, ends: Indices) -> Indices:
        return ranges(self.first[ends], self.direction_count[ends])

    def _margin_variables(self, ends: Indices) -> Terms:
        """Row k is m of ends[k]."""
        return Terms.of(np.arange(len(ends)), self.problem.n + ends, 1)

    def _as_terms(self, matrix: sp.coo_array, values: Floats) -> Terms:
        """The entries of a matrix over (x, 1), with these values."""
        return Terms.of(matrix.row, np.where(matrix.col == self.problem.n, CONSTANT, matrix.col), values)

    def run(self, deadline: float) -> str:
        """Solve from the last basis, and return HiGHS's status."""
        seconds = deadline - time.monotonic()
        if seconds <= 0:
            return "kTimeLimit"
        # HiGHS counts its limit from its first run.
        self.highs.setOptionValue("time_limit", self.highs.getRunTime() + min(seconds, LONGEST_LIMIT))
        if not in_thread(self.highs.run, seconds):
            return "kTimeLimit"
        set_options(self.highs, _WARM)
        return model_status(self.highs)

    def tighten(self) -> None:
        """Lower HiGHS's tolerances for all later runs."""
        set_options(self.highs, TIGHT_LP)

    def point(self) -> tuple[Floats, Floats]:
        """x in the user's units, and the values of all of HiGHS's columns."""
        columns = np.array(self.highs.getSolution().col_value)
        variables = self.problem.variables
        x = np.clip(columns[: self.problem.n] * self.units.column, variables.lower, variables.upper)
        return x + 0.0, columns  # -0.0 becomes 0.0

    def row_duals(self) -> Floats:
        return np.array(self.highs.getSolution().row_dual)

    def slopes(self, x: Floats) -> Floats:
        """s(x), by direction."""
        return self.moves @ np.append(x, 1)

    def margins(self, columns: Floats) -> Floats:
        """What each end holds back, in the user's units."""
        return columns[self.problem.n :][: len(self.row)] * self.unit * self.weight

    def resize(self, balls: Balls) -> None:
        """Give the margins the largest weight at which every cut is at a point of these sets."""
        if self.sets is None:
            self._add_margins()
            self.sets = replace(balls, radius=np.where(balls.radius > 0, balls.radius, _TOKEN_RADIUS))
        weight = np.fmin(balls.radius / self.sets.radius, balls.box / self.sets.box)  # fmin skips ∞/∞
        radius = np.where(weight > 0, balls.radius / weight, self.sets.radius)
        box = np.where(weight > 0, balls.box / weight, self.sets.box)
        coefficient = weight * self.unit / self.row_unit
        for k in np.flatnonzero(weight != self.weight).tolist():
            if self.is_cost[k]:
                self.highs.changeColCost(self.problem.n + k, coefficient[k])
            else:
                self.highs.changeCoeff(int(self.row[k]), self.problem.n + k, self.outward[k] * coefficient[k])
        self.sets = Balls(balls.order, radius, box)
        self.weight = weight

    def _add_margins(self) -> None:
        """Add the columns m. Each is in units of its row's largest move, so that the cuts' coefficients are near 1."""
        count = len(self.row)
        moves = np.abs(self.moves.data) * np.append(self.units.column, 0)[self.moves.indices]
        largest = maxima(self.end[owners(np.diff(self.moves.indptr))], moves, count)
        self.unit = np.maximum(np.where(largest > 0, largest, self.row_unit), _SMALLEST_UNIT * self.row_unit)
        coefficient = self.unit / self.row_unit
        costs = np.where(self.is_cost, coefficient, 0)
        in_rows = np.flatnonzero(~self.is_cost)  # Each of these columns has one entry.
        starts = np.searchsorted(in_rows, np.arange(count))
        entries = (self.outward * coefficient)[in_rows]
        self.highs.addCols(
            count, costs, np.zeros(count), np.full(count, np.inf), len(in_rows), starts, self.row[in_rows], entries
        )

    def cut(self, ends: Indices, u: Floats, needed: Floats) -> None:
        """Say of each of these ends that its margin is at least u·s(x). `needed` is about that margin's size."""
        direction = self._directions_of(ends)
        point = Terms(owners(self.direction_count[ends]), direction, u[direction] / self.weight[self.end[direction]])
        self._add_rows(ends, self._margin_variables(ends), point, needed)

    def split(self, ends: Indices, needed: Floats) -> None:
        """Give each of these ends the row m ≥ τ + Σr_j, with a part r_j ≥ 0 for each direction and τ ≥ 0.

        The largest move on ‖u‖_p ≤ R is the least τ + Σr_j with r_j ≥ u·s_j − τ·|u/R|^p for all u in the box.
        Cuts on each r_j settle a long row in a few rounds, where cuts on the whole would take hundreds.
        """
        size = self.direction_count[ends] + 1
        total = size.sum()
        first = self.highs.getNumCol()
        self.highs.addVars(total, np.zeros(total), np.full(total, np.inf))
        self.tau[ends] = first + np.cumsum(size) - size
        parts = Terms.of(owners(size), first + np.arange(total), -1)
        self._add_rows(ends, Terms.join([self._margin_variables(ends), parts]), Terms.of(), needed)

    def cut_parts(self, ends: Indices, u: Floats, s: Floats, needed: Floats, columns: Floats) -> None:
        """For these split ends, add r_j + τ·|u_j/R|^p ≥ u_j·s_j(x) wherever the values `columns` break it."""
        assert self.sets is not None
        direction = self._directions_of(ends)
        end = self.end[direction]
        sets = self.sets[end]
        point = u[direction] / self.weight[end]
        # With p = 1 the cut is linear in u_j, so the one at the end of its interval implies the others.
        point = np.where(sets.order == 1, np.sign(point) * np.minimum(sets.box, sets.radius), point)
        cost = np.where(np.isinf(sets.order), 0, np.abs(point / sets.radius) ** sets.order)
        tau = self.tau[end]
        r = tau + 1 + direction - self.first[end]
        columns = np.pad(columns, (0, self.highs.getNumCol() - len(columns)))  # Ends may just have been split.
        shortfall = point * s[direction] / self.unit[end] - cost * columns[tau] - columns[r]
        broken = np.flatnonzero(shortfall > _PART_TOLERANCE * (needed / self.unit / self.weight)[end])
        each = np.arange(len(broken))
        left_side = Terms.join([Terms.of(each, r[broken], 1), Terms.of(each, tau[broken], cost[broken])])
        self._add_rows(end[broken], left_side, Terms(each, direction[broken], point[broken]), needed)

    def _add_rows(self, ends: Indices, left_side: Terms, point: Terms, needed: Floats) -> None:
        """Row k says that left_side[k] is at least point[k]·s(x), in the unit of ends[k]."""
        if not len(ends):
            return
        # The solver's tolerance is absolute, so the cut of a small margin is scaled up.
        scale = np.clip((self.unit * self.weight)[ends] / needed[ends], 1, _LARGEST_SCALE)
        points = sp.csr_array((point.value * scale[point.row], (point.row, point.col)), (len(ends), len(self.end)))
        moves = sp.coo_array(points @ self.moves)
        value = moves.data * np.append(self.units.column, 1)[moves.col] / self.unit[ends][moves.row]
        terms = Terms.join([self._as_terms(moves, -value), left_side.scaled(scale[left_side.row])])
        A, b = terms.split((len(ends), self.highs.getNumCol()))
        add_rows(self.highs, A, b)
        self._points.append(points)

    def drop_slack_cuts(self) -> None:
        """Once cuts outnumber the problem's rows, slack ones cost more in each pivot than they save in rounds."""
        m = len(self.problem.b)
        points = sp.vstack(self._points, "csr")
        if points.shape[0] < max(m, _FEW_CUTS):
            return
        basic = np.array(self.highs.getBasicVariables()[1])
        basic_rows = -1 - basic[basic < 0]  # HiGHS lists row i as -1 - i.
        on_several_directions = np.diff(points.indptr) > 1
        slack = mask(basic_rows, m + points.shape[0])[m:] & on_several_directions
        self.highs.deleteRows(int(slack.sum()), m + np.flatnonzero(slack))
        self._points = [points[np.flatnonzero(~slack)]]

    def mixed_moves(self, duals: Floats, with_cost: bool) -> Terms:
        """By end, u·s(x) at the point u of its set that the multipliers mix from the cuts' points.

        That point is Σ_c y_c·u_c / y_m, where y_c is the multiplier of cut c and y_m is the price of a unit of m.
        The objective's own multiplier is 1 `with_cost`, and 0 in a certificate of infeasibility.
        """
        m = len(self.problem.b)
        if self.sets is None or len(duals) == m:
            return Terms.of()
        row_duals = np.append(duals[:m], 1.0 if with_cost else 0.0)
        price = np.abs(row_duals[self.row]) * self.weight * self.unit / self.row_unit
        u = np.maximum(duals[m:], 0) @ sp.vstack(self._points, "csr") * np.where(price > 0, 1 / price, 0)[self.end]
        # The proof needs u inside the set, whatever the solver's rounding.
        u *= (self.weight / np.maximum(_gauge(self.sets, u, self.end), 1))[self.end]
        by_end = sp.csr_array((u, np.arange(len(u)), self.first), (len(self.row), len(u)))
        moves = sp.coo_array(by_end @ self.moves)
        return self._as_terms(moves, moves.data)


def _with_one_row_for_each_end(model: ConicModel) -> tuple[Problem, Indices, Indices]:
    """The problem with each uncertain range as two rows, and for each end its target and its row."""
    problem = model.problem
    ranged = np.flatnonzero(np.isfinite(problem.constraints.width[model.constraint]))
    target = np.append(np.arange(len(model.constraint)), ranged)
    row = np.append(model.constraint, len(problem.constraints) + np.arange(len(ranged)))
    if len(ranged):
        builder = Builder(problem)
        add_far_ends(builder, model.constraint[ranged])
        problem = without_widths(builder.build(), model.constraint[ranged])
    return problem, target, row


def _gauge(sets: Balls, u: Floats, owner: Indices) -> Floats:
    """max(‖u‖_p/radius, ‖u‖∞/box) for each set, which is at most 1 inside it."""
    largest = maxima(owner, np.abs(u), len(sets))
    powers = sums(owner, np.abs(u / np.maximum(largest, _TINY)[owner]) ** sets.order[owner], len(sets))
    return largest * np.maximum(powers ** (1 / sets.order) / sets.radius, 1 / sets.box)
