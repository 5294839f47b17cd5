"""The L-shaped method's master: the first stage, cuts on the cost, and copies of the scenarios that ruled plans out.

With the weights p, the risk weight λ and the tail α, a group g of scenarios has a variable θ_g for

    Σ_{s in g} (1 − λ)·p_s·f_s + λ·p_s·max(f_s − η, 0) / α

and the objective is λ·η + Σ θ_g. Any w_s between 0 and p_s/α makes w_s·(f_s − η) a lower bound of the last term.
The shares of the tail at a plan are such w, and their cuts add up to the aim's own value there.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from formats.arrays import Floats, Indices
from rcli.recourse.blocks import Responses
from rcli.recourse.bracket import GAP, Stuck
from rcli.recourse.highs_calls import add_columns, add_ranges, run
from rcli.recourse.scenarios import Aim
from rcli.recourse.two_stage_lp import TwoStageLP
from rcli.solvers.backends.highs import TIGHT_LP, empty
from rcli.solvers.engine import Engine

_GROUPS = 100  # More groups save rounds, and make the master slower.
_EDGE = 0.99  # of a box's radius
_OPTIONS = TIGHT_LP | {"presolve": "off"}
_MIP_OPTIONS = TIGHT_LP | {"mip_feasibility_tolerance": 1e-9, "mip_rel_gap": GAP / 100, "mip_abs_gap": 0.0}


class Proposal(NamedTuple):
    x: Floats | None  # None if the master has no optimum
    bound: float = -math.inf
    is_confined: bool = True  # whether the box may have kept it from a better plan


class Master:
    """Its variables are x, η, the θ, and then the copies' y."""

    def __init__(self, lp: TwoStageLP, weights: Floats, aim: Aim, engine: Engine) -> None:
        self._lp = lp
        self._weights = weights
        self._aim = aim
        self._engine = engine
        self._n = len(lp.x_lower)
        self._groups = min(_GROUPS, lp.count)
        self._group: Indices | None = None  # of each scenario, from the first cuts on
        self.copied = np.zeros(lp.count, bool)
        self._highs = empty(_OPTIONS)
        add_columns(self._highs, np.zeros(self._n), lp.x_lower, lp.x_upper)
        free = np.full(1 + self._groups, np.inf)
        add_columns(self._highs, np.zeros(len(free)), -free, free)
        add_ranges(self._highs, lp.A, lp.first_lower, lp.first_upper)

    def add_copies(self, chosen: Indices) -> None:
        """Every later plan has a recourse in these scenarios."""
        lp = self._lp
        T = lp.T.stacked(chosen)
        W = lp.W.stacked(chosen, diagonal=True)
        between = sp.csr_array((T.shape[0], self._highs.getNumCol() - self._n))
        add_columns(self._highs, np.zeros(W.shape[1]), lp.y_lower[chosen].ravel(), lp.y_upper[chosen].ravel())
        rows = sp.hstack([T, between, W], format="csr")
        add_ranges(self._highs, rows, lp.row_lower[chosen].ravel(), lp.row_upper[chosen].ravel())
        self.copied[chosen] = True

    def add_cuts(self, x: Floats, responses: Responses) -> None:
        """One optimality cut for each of the G groups. With the slopes d_s at this plan x̄, it is

            θ_g ≥ G·Σ_{s in g} ((1 − λ)·p_s + λ·w_s)·(f_s + d_s·(x − x̄)) − λ·w_s·η

        The factor G makes each θ as large as a scenario's cost, and the objective divides by it again.
        """
        groups = self._groups
        count = self._lp.count
        risk_weight = self._aim.risk_weight
        if self._group is None:
            self._group = self._grouped(responses.costs)
            costs = np.append(risk_weight, np.full(groups, 1 / groups))
            self._highs.changeColsCost(len(costs), self._n + np.arange(len(costs), dtype=np.int32), costs)
        in_tail = risk_weight * self._aim.tail_weights(responses.costs, self._weights)
        shares = (1 - risk_weight) * self._weights + in_tail
        summed = sp.csr_array((groups * shares, (self._group, np.arange(count))), shape=(groups, count))
        slopes = summed @ responses.slopes
        on_eta = groups * np.bincount(self._group, in_tail, groups)
        rows = sp.csr_array(np.column_stack([-slopes, on_eta, np.eye(groups)]))
        add_ranges(self._highs, rows, summed @ responses.costs - slopes @ x, np.full(groups, np.inf))

    def _grouped(self, costs: Floats) -> Indices:
        """Scenarios of like cost tend to have like slopes. Those in or near the tail count most, so get more groups."""
        aim = self._aim
        near_tail = aim._replace(tail=min(2 * aim.tail, 1)).tail_weights(costs, self._weights)
        importance = (1 - aim.risk_weight) * self._weights + aim.risk_weight * near_tail
        order = np.argsort(costs)
        group = np.empty(len(costs), int)
        group[order] = np.minimum(np.cumsum(importance[order]) * self._groups, self._groups - 1)
        return group

    def solve(self, integral: bool, centre: Floats | float = 0.0, radius: Floats | float = math.inf) -> Proposal:
        """Within a box. The integers are relaxed unless `integral`."""
        lp = self._lp
        lower = np.maximum(lp.x_lower, centre - radius)
        upper = np.minimum(lp.x_upper, centre + radius)
        highs = self._highs
        highs.changeColsBounds(self._n, np.arange(self._n, dtype=np.int32), lower, upper)
        if integral:
            highs = empty(_MIP_OPTIONS)
            highs.passModel(self._highs.getLp())
            integers = np.flatnonzero(lp.integer).astype(np.int32)
            highs.changeColsIntegrality(len(integers), integers, np.ones(len(integers), np.uint8))
        known = ("kOptimal", "kInfeasible", "kUnbounded", "kUnboundedOrInfeasible")
        status = run(highs, self._engine)
        if status not in known:  # A warm start can fail on nearly parallel cuts.
            highs.clearSolver()
            status = run(highs, self._engine)
        if status not in known:
            raise Stuck
        if status != "kOptimal":
            return Proposal(None)
        x = np.clip(highs.getSolution().col_value[: self._n], lower, upper)
        x = np.where(lp.integer & integral, x.round(), x)
        if self._group is None:
            return Proposal(x)
        is_confined = bool((np.abs(x - centre) >= _EDGE * radius).any())
        return Proposal(x, highs.getInfo().mip_dual_bound if integral else highs.getObjectiveValue(), is_confined)
