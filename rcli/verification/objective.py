"""What an uncertain objective is sure to reach."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rcli.model.plan import Plan
from rcli.model.sets.ball import Balls
from rcli.model.uncertain import UncertainModel
from rcli.verification.evaluate import evaluate
from rcli.verification.point import Shape
from rcli.verification.proof import prove
from rcli.verification.tolerance import judged


def guaranteed_objective(model: UncertainModel, balls: Balls, plan: Plan) -> float:
    """The best value that the plan is sure to reach for all data in the set; infinite if none can be shown."""
    nominal, sense = model.problem.objective_value(plan.x), model.problem.sense
    if not model.targets.objective.any():
        return nominal
    point = evaluate(model, plan, nominal)
    last = len(point) - 1
    shapes = [Shape(s.region, s.targets[-1:], s.members[-1:]) for s in point.shapes if s.targets[-1] == last]
    point = replace(
        point, off=np.zeros(len(point), bool), shapes=shapes, cuts=[cut for cut in point.cuts if cut.target == last]
    )
    high = -float(prove(point, judged(point, 0), balls).margin[last])
    if point.linear[last] or point.scenarios[last]:
        return nominal + sense * high

    def holds(loss: float) -> bool:
        spare = np.zeros(len(point.values))
        spare[point.start[last]] = loss
        trial = replace(point, values=point.values + spare, sizes=point.sizes + spare)
        return bool(prove(trial, judged(trial, 0), balls, margins=False).holds[last])

    low = 0.0
    while high - low > 1e-10 * (abs(nominal) + high):
        middle = (low + high) / 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return nominal + sense * high
