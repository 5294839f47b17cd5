"""`aim: cvar`: a blend of the mean over the scenarios and the mean of their worst tail (Rockafellar and Uryasev).

For the losses f with the weights p, the tail α and the risk weight w, that is the least value of

    (1 − w)·Σ p_s·f_s + w·(η + Σ p_s·u_s/α)     where u_s ≥ f_s − η and u_s ≥ 0.

A loss is a cost, or a gain with its sign turned.
"""

from __future__ import annotations

import numpy as np

from formats.arrays import Floats, Indices, Terms, maxima, owners, runs
from formats.builder import Builder
from formats.cones import Kind
from formats.problem import Constraints
from rcli.reductions.added_variables import new_variables, usable_scale
from rcli.reductions.base import Reduction
from rcli.reductions.conic import ConicModel
from rcli.reductions.expected_objective import mean_moves


class CvarObjective(Reduction):
    name = "conditional value at risk"

    def accepts(self) -> bool:
        return self.model.aim == "cvar" and self.model.objective_has_scenarios

    def apply(self, conic: ConicModel) -> ConicModel:
        problem = conic.problem
        is_objective = self.model.targets.objective[conic.source]
        constraint = int(conic.constraint[is_objective][0])
        moves, scenario, weights = self._scenarios(conic)
        builder = Builder(problem)
        if conic.objective_row is not None:
            # What all scenarios share passes through both means, so only their moves need the blend.
            losses = Terms(scenario, moves.col, problem.sense * moves.value)
            blend = self._add_blend(builder, losses, weights)
            builder.amend(blend.scaled(problem.sense).moved(problem.start[[constraint]]))
        else:  # A variable bounds a quadratic objective, and is the only cost.
            losses = self._add_quadratic_losses(builder, conic, constraint, moves, scenario, len(weights))
            level = Terms.of(0, np.flatnonzero(problem.c), problem.sense)
            builder.add(Constraints.new(1, Kind.GE), level, self._add_blend(builder, losses, weights).scaled(-1))
            # The cone itself must stay. At the mean of the data it asks no more than the blend does.
            builder.amend(mean_moves(self.model, conic))
        return conic.extended_to(builder.build()).settled(is_objective)

    def _scenarios(self, conic: ConicModel) -> tuple[Terms, Indices, Floats]:
        """The objective's moves, the scenario of each, and the scenarios' weights. Idle ones count as one, the last."""
        _, general = conic.directions_of(self.model.targets.objective[conic.source])
        first, length = runs(general.direction)
        moving = conic.general_error[general.direction[first]]
        weights = self.model.scenario_weights[moving]
        if len(moving) < self.model.scenario_count[-1]:
            weights = np.append(weights, max(1 - weights.sum(), 0))
        return general.terms, owners(length), weights

    def _add_blend(self, builder: Builder, losses: Terms, weights: Floats) -> Terms:
        """One row, whose least value is the blend. `losses` has a row for each scenario."""
        tail = self.model.tail
        assert tail is not None
        count = len(weights)
        in_one_row = np.zeros(count, int)
        mean = losses.scaled(weights[losses.row]).moved(in_one_row)
        risk_weight = self.model.risk_weight
        if tail == 1 or risk_weight == 0:
            return mean
        unit = float(usable_scale(maxima(in_one_row[losses.row], np.abs(losses.value), 1))[0])
        threshold = new_variables(builder, 1, lower=-np.inf)
        excess = new_variables(builder, count)
        builder.add(Constraints.new(count, Kind.GE), excess, threshold.pick(in_one_row), losses.scaled(-1 / unit))
        # No scenario can fill more than the whole tail, and the cap keeps a tiny tail from giving huge costs.
        shares = np.minimum(weights / tail, 1)
        worst = Terms.join([threshold, excess.scaled(shares).moved(in_one_row)]).scaled(unit)
        return Terms.join([mean.scaled(1 - risk_weight), worst.scaled(risk_weight)])

    def _add_quadratic_losses(
        self, builder: Builder, conic: ConicModel, cone: int, moves: Terms, scenario: Indices, count: int
    ) -> Terms:
        """Row s is a new variable, which a copy of the objective's cone keeps above the loss in scenario s."""
        problem = conic.problem
        size = int(problem.constraints.size[cone])
        head = problem.start[cone]
        shared = problem.terms(np.tile(head + np.arange(size), count))
        shared = shared[np.append(problem.c, 0)[shared.col] == 0]
        own = Terms(scenario * size + moves.row - head, moves.col, moves.value)
        # The cone's head is sense·(level − g)/(λ√2), and each loss takes the place of sense·level.
        losses = new_variables(builder, count, lower=-np.inf)
        in_heads = losses.scaled(1 / (self.model.targets.balance[-1] * np.sqrt(2))).moved(size * np.arange(count))
        builder.add(Constraints.new(count, Kind.QR, size=size), shared, own, in_heads)
        return losses
