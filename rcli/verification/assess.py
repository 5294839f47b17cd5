"""Put sampling, the worst case and the certain constraints together into a verdict."""

from __future__ import annotations

import numpy as np

from formats.arrays import Array, maxima
from formats.names import decoded
from rcli.common.progress import announce
from rcli.common.reports import Report, finite, records
from rcli.protection.table import Protection
from rcli.sets.ball import Balls
from rcli.solvers.check import worst_violation
from rcli.uncertainty.model import Uncertainty
from rcli.verification import sampling
from rcli.verification.at_solution import bounds_at_solution
from rcli.verification.point import Point
from rcli.verification.proof import guaranteed_margins
from rcli.verification.worst_case import search
from rcli.verification.worst_data import worst_data


def guaranteed_objective(uncertainty: Uncertainty, balls: Balls, x: Array) -> float:
    """The best value that x is sure to reach for all data in the set; infinite if none can be shown."""
    nominal, sense = uncertainty.nominal.objective_value(x), uncertainty.nominal.sense
    if not uncertainty.targets.objective.any():
        return nominal

    def margin(loss: float) -> float:
        point = Point(uncertainty, x, nominal + sense * loss)
        if point.linear[-1]:
            return float(search(point, balls, 0).margin[-1])
        return float(guaranteed_margins(point, balls, np.full(len(point), np.inf))[-1])

    if uncertainty.linear[-1]:
        return nominal - sense * margin(0)
    low, high = 0.0, max(abs(nominal), 1e-9)
    while margin(high) < 0:
        low, high = high, 8 * high
        if high > 1e30:
            return sense * np.inf
    while high - low > 1e-9 * (abs(nominal) + high) and high > 1e-30:
        middle = (low + high) / 2
        low, high = (middle, high) if margin(middle) < 0 else (low, middle)
    return nominal + sense * high


def assess(
    uncertainty: Uncertainty,
    protection: Protection,
    x: Array,
    level: float,
    *,
    samples: int | None,
    seed: int,
    tolerance: float,
    details: int,
) -> Report:
    """`level` is the value that an uncertain objective is held to."""
    targets, problem = uncertainty.targets, uncertainty.problem
    point = Point(uncertainty, x, level if np.isfinite(level) else uncertainty.nominal.objective_value(x), tolerance)
    point.off |= targets.objective & (not np.isfinite(level))
    counts = sampling.count_violations(point, protection.bounded, samples, seed)
    announce("Searching for the worst case")
    worst = search(point, protection.balls, seed)
    broken, too_often = worst.margin < -point.allowance, sampling.exceeds(counts, protection.bound)
    constant = maxima(problem.row_owner, np.abs(problem.b), len(problem.constraints))[targets.constraint]
    violation = np.where(broken, -worst.margin, 0) / np.maximum(constant, 1)
    rate = counts.violations / counts.samples
    at_solution = bounds_at_solution(point, protection.bounded)
    rows = records(
        name=decoded(targets.names),
        safe=~broken & ~too_often,
        violation_rate=rate,
        interval=sampling.interval(counts.violations, counts.samples),
        bound=protection.bound,
        bound_at_solution=at_solution,
        nominal_margin=point.margins(point.values),
        worst_case_margin=worst.margin,
        guaranteed_margin=guaranteed_margins(point, protection.balls, worst.margin),
        exact=point.linear,
        relative_violation=violation,
    )
    order = np.lexsort((-at_solution, -rate, -violation, ~too_often & ~broken))
    for k, changes in worst_data(point, worst.u, order[:details]).items():
        rows[k]["worst_case"] = changes
    # The nominal data is a point of the set too, and the only one for the constraints that are certain.
    certain = worst_violation(uncertainty.nominal, x)
    return {
        "safe": bool(certain.amount <= tolerance and not broken.any() and not too_often.any()),
        "samples": counts.samples,
        "seed": seed,
        "joint_violation_rate": counts.joint / counts.samples,
        "joint_interval": sampling.interval(np.array([counts.joint]), counts.samples)[0].tolist(),
        "joint_bound": protection.joint_bound,
        "nominal_violation": None
        if certain.amount <= tolerance
        else {"of": certain.what, "relative": finite(float(certain.amount))},
        "objective": uncertainty.nominal.objective_value(x),
        "guaranteed_objective": finite(level),
        "constraints": [rows[k] for k in order],
    }
