"""`aim: expected`: the objective gets no margin.

On a ball it is the value at zero error. Over scenarios with the weights p it is their mean,

    Σ p_s·(g(x) + r_s(x) + ‖a(x) + R_s(x)‖²)

where g is the linear part, a the factor of a quadratic objective, and r_s and R_s what scenario s adds to them.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.arrays import CONSTANT, Floats, Terms, owners, runs
from formats.builder import Builder
from formats.cones import Kind
from formats.problem import OBJECTIVE, Constraints, Problem, Quadratic
from rcli.model.uncertain import UncertainModel
from rcli.reductions.added_variables import new_variables
from rcli.reductions.base import Reduction
from rcli.reductions.conic import ConicModel


class ExpectedObjective(Reduction):
    name = "expected objective"

    def accepts(self) -> bool:
        model = self.model
        return model.aim == "expected" and not model.guarantees_objective and bool(model.targets.objective.any())

    def apply(self, conic: ConicModel) -> ConicModel:
        if self.model.objective_has_scenarios:
            builder = Builder(conic.problem)
            builder.amend(mean_moves(self.model, conic))
            if conic.objective_row is None:  # A variable bounds a quadratic objective, and is the only cost.
                level = Terms.of(0, np.flatnonzero(conic.problem.c), 1)
                mean = _add_mean_objective(builder, self.model, conic)
                builder.add(Constraints.new(1, Kind.LE if conic.problem.maximize else Kind.GE), level, mean.scaled(-1))
            conic = conic.extended_to(builder.build())
        return conic.settled(self.model.targets.objective[conic.source])


def with_expected_objective(problem: Problem, model: UncertainModel, conic: ConicModel) -> Builder:
    """A counterpart with the expected objective in the place of its costs. It must have no quadratic objective."""
    own = model.problem
    quadratic = problem.quadratic
    squares_have_scenarios = model.objective_has_scenarios and (model.targets.quadratic | model.moves_products)[-1]
    if not squares_have_scenarios:
        quadratic = Quadratic.join([quadratic, own.quadratic[own.quadratic.owner == OBJECTIVE]])
    builder = Builder(replace(problem, c=np.zeros(problem.n), c0=0.0, quadratic=quadratic))
    if model.objective_has_scenarios:
        builder.add_costs(_add_mean_objective(builder, model, conic))
    else:
        builder.add_costs(Terms.of(0, np.append(np.arange(own.n), CONSTANT), np.append(own.c, own.c0)))
    return builder


def mean_moves(model: UncertainModel, conic: ConicModel) -> Terms:
    """By row, what the scenarios add to the objective's row or cone on average."""
    moves, z = conic.moves_of(model.targets.objective[conic.source])
    return moves.scaled(model.scenario_weights[z])


def _add_mean_objective(builder: Builder, model: UncertainModel, conic: ConicModel) -> Terms:
    """One row, whose best value is the mean over the scenarios, less any quadratic part that is certain."""
    problem = conic.problem
    objective = len(model.targets) - 1
    head = problem.start[conic.constraint[objective]]
    moves = mean_moves(model, conic)
    linear = Terms.join([problem.terms(np.array([head])), moves[moves.row == head].moved(np.zeros(head + 1, int))])
    if not model.targets.quadratic[objective]:
        return linear

    # The cone's head is sense·(level − g)/(λ√2), and the level is the only variable with a cost.
    balance = model.targets.balance[objective]
    linear = linear[np.append(problem.c, 0)[linear.col] == 0].scaled(-problem.sense * balance * np.sqrt(2))
    squares, rows = _weighted_factors(model, conic, objective)
    bound = new_variables(builder, 1)
    heads = [bound.scaled(0.5 / balance), Terms.of(0, CONSTANT, balance)]
    builder.add_cones(Constraints.new(1, Kind.QR, size=rows + 2), heads, squares)
    return Terms.join([linear, bound.scaled(problem.sense)])


def _weighted_factors(model: UncertainModel, conic: ConicModel, objective: int) -> tuple[Terms, int]:
    """√p_s·(a + R_s) for each scenario in turn, and the number of those rows."""
    _, general = conic.directions_of(conic.source == objective)
    first, length = runs(general.direction)
    weights: Floats = model.scenario_weights[conic.general_error[general.direction[first]]]
    # The scenarios that move nothing have no direction, and stand together in one last block.
    root = np.sqrt(np.append(weights, max(1 - weights.sum(), 0)))

    rank = int(model.targets.size[objective]) - 1
    tail = conic.problem.start[conic.constraint[objective]] + 2
    nominal = conic.problem.terms(np.tile(tail + np.arange(rank), len(root)))
    moves = Terms(owners(length) * rank + general.row - tail, general.col, general.value)[general.row >= tail]
    terms = Terms.join([nominal, moves])
    return terms.scaled(root[terms.row // rank]), rank * len(root)
