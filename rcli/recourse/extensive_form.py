"""The extensive form: one plain problem with a copy of the recourse for each scenario.

With the costs f_s to minimise, the weights p, the tail α and the risk weight λ, its objective is

    (1 − λ)·Σ p_s·f_s + λ·(η + Σ p_s·u_s / α)     with  u_s ≥ f_s − η  and  u_s ≥ 0

(Rockafellar and Uryasev). The worst case has no u. What all the f_s have in common stays in the objective.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from formats.arrays import CONSTANT, Flags, Floats, Indices, Terms, Texts, mask
from formats.builder import Builder
from formats.cones import Kind
from formats.exports.addresses import OBJECTIVE_ROW
from formats.names import compose
from formats.problem import OBJECTIVE, Constraints, Problem
from rcli.model.moving import Moves, MovingProblem
from rcli.recourse.copies import SEPARATOR, Copies
from rcli.recourse.scenarios import MEAN, Aim, Scenarios
from rcli.recourse.tree import InformationSets, Tree

# The names of η.
WORST_COST = b"worst_cost"
TAIL_COST = b"tail_cost"


@dataclass(frozen=True, eq=False)
class ExtensiveForm:
    """Its first variables are those that don't wait, in the user's order."""

    problem: Problem
    scenarios: Scenarios
    tree: Tree
    copies: Copies
    costs: Problem  # its last rows are the f_s, without their common part
    user_constraints: int  # how many of the first constraints are copies of the user's

    def columns(self) -> Indices:
        """By scenario and by the user's variable, its copy."""
        variables = np.arange(len(self.tree.information_sets.group))
        return self.copies.columns(variables, np.arange(len(self.scenarios))[:, None])

    def first_stage(self, x: Floats) -> Floats:
        """From a point of the problem to the user's variables, with zeros for those that wait."""
        decided = self.tree.information_sets.group == 0
        plan = np.zeros(len(decided))
        plan[decided] = x[: decided.sum()]
        return plan

    def marking(self, marked: Flags) -> Flags:
        """From marks on the user's constraints to marks on their copies."""
        of_copies = marked[self.copies.constraint[: self.user_constraints]]
        return np.pad(of_copies, (0, len(self.problem.constraints) - self.user_constraints))

    def among_optima(self, level: float) -> Problem:
        """The problem with its aim held to this level, and the mean as its objective."""
        problem = self.problem
        q = problem.quadratic
        as_row = replace(q, owner=np.where(q.owner == OBJECTIVE, len(problem.constraints), q.owner))
        weights = self.scenarios.weights
        weights = np.where(weights > 0, weights, 1 / len(weights))  # A scenario of weight zero gets its best too.
        mean = _aimed(self.costs, replace(self.scenarios, weights=weights), MEAN)
        builder = Builder(replace(problem, c=np.pad(mean.c, (0, problem.n - mean.n)), c0=mean.c0, quadratic=as_row))
        builder.add_quadratic(mean.quadratic[mean.quadratic.owner == OBJECTIVE])
        aim = Terms.of(0, np.append(np.arange(problem.n), CONSTANT), np.append(problem.c, problem.c0 - level))
        builder.add(Constraints.new(1, Kind.GE if problem.maximize else Kind.LE), aim)
        return builder.build()


def extensive_form(
    moving: MovingProblem, information_sets: InformationSets, scenarios: Scenarios, aim: Aim
) -> ExtensiveForm:
    tree = Tree.of(information_sets, scenarios.errors)
    problem, moves = _with_cost_row(moving.nominal, moving.moves(scenarios.errors), information_sets.group > 0)
    copies = Copies(problem, moves, tree, scenarios.labels, always=np.array([len(moving.nominal.constraints)]))
    costs = copies.problem()
    user_constraints = len(costs.constraints) - len(scenarios)
    return ExtensiveForm(_aimed(costs, scenarios, aim), scenarios, tree, copies, costs, user_constraints)


def _with_cost_row(problem: Problem, moves: Moves, waits: Flags) -> tuple[Problem, Moves]:
    """The part of the objective that differs between scenarios becomes a last row, as a cost to minimise."""
    numbers = moves.numbers
    in_objective = numbers.row == OBJECTIVE_ROW
    varies = mask(numbers.col[in_objective & ~numbers.is_quadratic], problem.n + 1)[:-1] | waits
    q = problem.quadratic
    is_cost = q.owner == OBJECTIVE
    # A part of a convex form needn't be convex, so the form stays whole.
    if (waits[q.i] | waits[q.j])[is_cost].any() or numbers.is_quadratic[in_objective].any():
        owner = np.where(is_cost, len(problem.constraints), q.owner)
        q = replace(q, owner=owner, value=np.where(is_cost, problem.sense, 1) * q.value)

    builder = Builder(replace(problem, c=problem.c * ~varies, quadratic=q))
    builder.add(Constraints.new(1, Kind.LE), Terms.of(0, np.flatnonzero(varies), problem.sense * problem.c[varies]))
    numbers = replace(numbers, row=np.where(in_objective, len(problem.b), numbers.row))
    return builder.build(), Moves(numbers, moves.change * np.where(in_objective, problem.sense, 1))


def _aimed(costs: Problem, scenarios: Scenarios, aim: Aim) -> Problem:
    """The problem with the aim as its objective. The last rows of `costs` are the f_s."""
    count = len(scenarios)
    constraints = np.arange(len(costs.constraints) - count, len(costs.constraints))
    names = costs.constraints.names
    name = _unused(b"cost", names)
    names = np.concatenate([names[:-count], compose(name, SEPARATOR, scenarios.labels)])
    builder = Builder(replace(costs, constraints=replace(costs.constraints, names=names)))

    _add_mean(builder, costs, constraints, (1 - aim.risk_weight) * scenarios.weights)
    if aim.risk_weight:
        _add_risk(builder, costs, constraints, scenarios, aim)
    else:
        builder.drop(constraints)
    problem = builder.build()
    return replace(problem, quadratic=problem.quadratic.summed())


def _add_mean(builder: Builder, costs: Problem, constraints: Indices, shares: Floats) -> None:
    """Add Σ shares_s·f_s to the objective. The f_s are these constraints, the last ones."""
    if not shares.any():
        return
    signed = costs.sense * shares
    terms = costs.terms(costs.start[constraints])
    builder.add_costs(terms.scaled(signed[terms.row]))
    q = costs.quadratic[costs.quadratic.owner >= constraints[0]]
    weighted = q.value * signed[q.owner - constraints[0]]
    builder.add_quadratic(replace(q, owner=np.full(len(q), OBJECTIVE), value=weighted))


def _add_risk(builder: Builder, costs: Problem, constraints: Indices, scenarios: Scenarios, aim: Aim) -> None:
    """Add λ·(η + Σ p_s·u_s / α) to the objective, and turn these constraints into f_s − η − u_s ≤ 0."""
    rows = costs.start[constraints]
    taken = costs.variables.names
    eta = builder.add_variables(1, names=_unused(TAIL_COST if aim.tail else WORST_COST, taken))
    builder.amend(Terms.of(rows, eta, -1))
    builder.add_costs(Terms.of(0, eta, costs.sense * aim.risk_weight))
    if not aim.tail:
        return
    names = compose(_unused(b"beyond", taken), SEPARATOR, scenarios.labels)
    u = builder.add_variables(len(scenarios), names=names, lower=0)
    builder.amend(Terms.of(rows, u, -1))
    builder.add_costs(Terms.of(0, u, costs.sense * aim.risk_weight * scenarios.weights / aim.tail))


def _unused(name: bytes, taken: Texts) -> bytes:
    """The name, with underscores in front until no taken one starts with it."""
    while np.strings.startswith(taken, name).any():
        name = b"_" + name
    return name
