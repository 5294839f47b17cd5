"""An optimum over drawn scenarios is optimistic, so its plan is tested on other draws."""

from __future__ import annotations

import numpy as np

from formats.arrays import Floats
from rcli.model.moving import MovingProblem
from rcli.model.plan import Plan
from rcli.model.rates import interval, mean_interval
from rcli.model.uncertain import UncertainModel
from rcli.recourse.policy import Policy, usual_samples
from rcli.recourse.reoptimize import Outcomes, Reoptimizer, Status, batches
from rcli.runtime.report_types import FreshSamples
from rcli.solvers.engine import Engine

_FRESH_SEED = 2**32  # is added to the seed of samples, so that they don't repeat the drawn scenarios


def fresh_errors(model: UncertainModel, count: int, seed: int = 0) -> Floats:
    return (model.drawn_from or model).draw(count, _FRESH_SEED + seed)


def of_policy(model: UncertainModel, policy: Policy, samples: int | None = None, seed: int = 0) -> FreshSamples:
    errors = fresh_errors(model, samples or policy.usual_samples, seed)
    return _summary(policy.play_all(errors, "Testing the plan on fresh samples"))


def of_plan(model: UncertainModel, plan: Plan) -> FreshSamples:
    """For a fixed plan, or one with rules."""
    moving = MovingProblem.of(model)
    judge = Reoptimizer(moving, np.zeros(model.problem.n, bool), Engine())
    errors = fresh_errors(model, usual_samples(moving, judge.is_quick))
    parts = [errors[part] for part in batches(moving, len(errors))]
    return _summary(Outcomes.join([judge.solve(plan.at_each(part), part).without_points() for part in parts]))


def _summary(outcomes: Outcomes) -> FreshSamples:
    judged = int((outcomes.status != Status.UNSOLVED).sum())
    short = int((outcomes.status == Status.SHORT).sum())
    costs = outcomes.objective[outcomes.status == Status.MET]
    return {
        "samples": judged,
        "unsolved": len(outcomes) - judged,
        "failure_rate": short / judged if judged else None,
        "interval": interval([short], judged)[0].tolist() if judged else None,
        "mean": float(costs.mean()) if len(costs) else None,
        "mean_interval": mean_interval(costs),
    }
