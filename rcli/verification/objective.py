"""What an uncertain objective is sure to reach, and what it reaches on average."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.arrays import mask
from rcli.model.plan import Plan
from rcli.model.sets.ball import Balls
from rcli.model.uncertain import UncertainModel
from rcli.verification.evaluate import evaluate
from rcli.verification.point import Point
from rcli.verification.proof import prove
from rcli.verification.scenarios import margin_by_scenario
from rcli.verification.tolerance import with_tolerance

_PRECISION = 1e-10  # of the bisection, relative to the objective


def expected_objective(model: UncertainModel, plan: Plan) -> float:
    """The mean over the scenarios. Without scenarios, it is the value at zero error."""
    if not model.objective_has_scenarios:
        return model.problem.objective_value(plan.x)
    objective = len(model.targets) - 1
    point = evaluate(model, plan, 0.0)
    margins = margin_by_scenario(point, objective)
    weights = model.scenario_weights[point.error[point.directions_of(objective)]]
    weights = np.append(weights, 1 - weights.sum())[: len(margins)]
    return -model.problem.sense * float(weights @ margins)


def guaranteed_objective(model: UncertainModel, balls: Balls, plan: Plan) -> float:
    """The best value that the plan is sure to reach for all data in the set; infinite if none can be shown."""
    nominal = model.problem.objective_value(plan.x)
    if not model.targets.objective.any():
        return nominal
    objective = len(model.targets) - 1
    point = _with_one_to_prove(evaluate(model, plan, nominal), objective)
    loss = -float(prove(point, with_tolerance(point, 0), balls).margin[objective])
    is_exact = point.linear[objective] or point.scenarios[objective]
    if not is_exact:
        loss = _least_proven_loss(point, balls, objective, loss, nominal)
    return nominal + model.problem.sense * loss


def _with_one_to_prove(point: Point, k: int) -> Point:
    """The point without the cones and limits of other targets, whose proofs would take time. No target is off."""
    shapes = [shape.among(mask(np.array([k]), len(point))) for shape in point.shapes if k in shape.targets]
    cuts = [cut for cut in point.cuts if cut.target == k]
    return replace(point, off=np.zeros(len(point), bool), shapes=shapes, cuts=cuts)


def _least_proven_loss(point: Point, balls: Balls, objective: int, high: float, nominal: float) -> float:
    """Bisect for the least slack, up to `high`, with which a quadratic objective's row is proven to hold."""

    def holds(loss: float) -> bool:
        slack = np.zeros(len(point.values))
        slack[point.start[objective]] = loss
        trial = replace(point, values=point.values + slack, sizes=point.sizes + slack)
        return bool(prove(trial, with_tolerance(trial, 0), balls, margins=False).holds[objective])

    low = 0.0
    while high - low > _PRECISION * (abs(nominal) + high):
        middle = (low + high) / 2
        if holds(middle):
            high = middle
        else:
            low = middle
    return high
