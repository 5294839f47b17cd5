"""Put sampling, the worst case, the proofs and the certain constraints together into a verdict."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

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
from rcli.verification.evaluate import evaluate
from rcli.verification.point import Point
from rcli.verification.proof import prove
from rcli.verification.tolerance import judged
from rcli.verification.worst_case import WorstCase, at, descend, search, search_harder
from rcli.verification.worst_data import worst_data

_NEAR = 1.001  # A risk within this factor of epsilon meets it, to a solver's tolerance.


class Options(NamedTuple):
    samples: int | None
    seed: int
    tolerance: float
    details: int


def assess(
    uncertainty: Uncertainty, protection: Protection, x: Array, level: float, options: Options, allowed: Array | None
) -> Report:
    """`level` is the value that an uncertain objective is held to. With an `allowed` risk, that alone is judged."""
    samples, seed, tolerance, details = options
    targets, problem, objective = uncertainty.targets, uncertainty.problem, uncertainty.nominal.objective_value(x)
    point = evaluate(uncertainty, x, level if np.isfinite(level) else objective)
    if not np.isfinite(level):
        point = replace(point, off=point.off | targets.objective)
    lenient = judged(point, tolerance)
    counts = sampling.count_violations(lenient, protection.bounded, samples, seed)
    announce("Proving what can be proven")
    proof = prove(point, lenient, protection.balls)
    announce("Searching for the worst case")
    worst, broken = _worst_case(point, lenient, protection.balls, proof.holds, seed)
    at_solution = bounds_at_solution(point, protection.bounded, tolerance)
    safe, holds = ~broken & ~sampling.exceeds(counts, protection.bound), proof.holds
    if allowed is not None:
        joint = uncertainty.sidecar.joint
        exact = point.linear & (protection.distribution == "normal")
        safe, holds = _by_risk(counts, at_solution, exact, allowed, joint)
        protection = replace(protection, bound=allowed, event=np.full(len(allowed), 0 if joint else -1))

    constant = maxima(problem.row_owner, np.abs(problem.b), len(problem.constraints))[targets.constraint]
    violation = np.where(broken, np.maximum(-worst.margin, 0), 0) / np.maximum(constant, 1)
    rate = counts.violations / counts.samples
    rows = records(
        name=decoded(targets.names),
        safe=safe,
        proven=safe & holds,
        violation_rate=rate,
        interval=sampling.interval(counts.violations, counts.samples),
        bound=protection.bound,
        bound_at_solution=at_solution,
        nominal_margin=point.margins(point.values),
        worst_case_margin=worst.margin,
        guaranteed_margin=np.minimum(proof.margin, worst.margin),
        exact=point.linear,
        relative_violation=violation,
    )
    order = np.lexsort((-at_solution, -rate, -violation, holds, safe))
    for k, changes in worst_data(uncertainty, point, worst.u, order[:details]).items():
        rows[k]["worst_case"] = changes
    # The nominal data is a point of the set too, and the only one for the constraints that are certain.
    certain = worst_violation(uncertainty.nominal, x)
    missed = {"of": certain.what, "relative": finite(float(certain.amount))} if certain.amount > tolerance else None
    return {
        "safe": bool(not missed and safe.all()),
        "proven": bool(not missed and safe.all() and holds.all()),
        "judged_by": "set" if allowed is None else "risk",
        "samples": counts.samples,
        "seed": seed,
        "joint_violation_rate": counts.joint / counts.samples,
        "joint_interval": sampling.interval(np.array([counts.joint]), counts.samples)[0].tolist(),
        "joint_bound": protection.joint_bound,
        "nominal_violation": missed,
        "objective": objective,
        "guaranteed_objective": finite(level),
        "constraints": [rows[k] for k in order],
    }


def _by_risk(counts: sampling.Counts, bound: Array, exact: Array, allowed: Array, joint: bool) -> tuple[Array, Array]:
    """Which targets aren't shown to exceed their risk, and which are proven not to. `exact` marks true rates."""
    too_often = sampling.exceeds(counts, allowed) | (exact & (bound > _NEAR * allowed))
    if not joint:
        return ~too_often, bound <= _NEAR * allowed
    if sampling.exceeds(counts._replace(violations=np.array([counts.joint])), allowed[:1]).any():
        too_often |= counts.violations > 0
    return ~too_often, bound.sum() <= _NEAR * allowed


def _worst_case(point: Point, lenient: Point, balls: Balls, proven: Array, seed: int) -> tuple[WorstCase, Array]:
    """The worst point found, with its margins in the user's units, and which targets it breaks."""
    found = search(lenient, balls, seed, starts=2) if proven.all() else search(lenient, balls, seed)
    found = search_harder(lenient, balls, found, ~proven & (found.margin >= 0), seed)
    worst = at(point, found.u).least(descend(point, balls, found.u), point.owner)
    return worst, np.minimum(found.margin, at(lenient, worst.u).margin) < 0
