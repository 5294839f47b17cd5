"""Put sampling, the worst case, the proofs and the certain constraints together into a verdict."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from formats.arrays import Array, mask, maxima
from formats.builder import keep_constraints
from formats.feasibility import worst_violation
from formats.names import decoded
from formats.problem import Problem
from rcli.counterpart.protection import Protection
from rcli.model.plan import Plan
from rcli.model.rates import interval
from rcli.model.sets.ball import Balls
from rcli.model.uncertain import UncertainModel
from rcli.resolve.backtest import Backtest
from rcli.runtime.progress import announce
from rcli.runtime.report_types import NominalViolation, Verdict
from rcli.runtime.reports import finite, records
from rcli.verification import sampling
from rcli.verification.at_solution import bounds_at_solution
from rcli.verification.evaluate import evaluate
from rcli.verification.limited_sets import worst_uneven
from rcli.verification.point import Point
from rcli.verification.proof import prove
from rcli.verification.recorded import on_rows, simulated
from rcli.verification.tolerance import judged
from rcli.verification.worst_case import WorstCase, at, descend, search, search_harder
from rcli.verification.worst_data import worst_data, worst_errors

_NEAR = 1.001  # A risk within this factor of epsilon meets it, to a solver's tolerance.


class Options(NamedTuple):
    samples: int | None
    seed: int
    tolerance: float
    details: int
    backtest: Backtest | None = None


def assess(
    model: UncertainModel, protection: Protection, plan: Plan, level: float, options: Options, allowed: Array | None
) -> Verdict:
    """`level` is the value that an uncertain objective is held to. With an `allowed` risk, that alone is judged."""
    samples, seed, tolerance, details, backtest = options
    targets = model.targets
    problem = model.row_form
    objective = model.problem.objective_value(plan.x)
    point = evaluate(model, plan, level if np.isfinite(level) else objective)
    if not np.isfinite(level):
        point = replace(point, off=point.off | targets.objective)
    lenient = judged(point, tolerance)
    if backtest:
        counts = on_rows(model, lenient, plan, backtest.error, backtest.rows)
    else:
        counts = simulated(model, protection, lenient, plan, samples, seed)
    drawn = np.full(len(point), True) if backtest else ~point.limited
    # A history's own rows shaped and sized its set, so they are no test of its bound.
    telling = drawn if backtest else drawn & (protection.distribution != "empirical")
    tested = counts._replace(violations=counts.violations * telling, joint=counts.joint * int(telling.all()))
    announce("Proving what can be proven")
    proof = prove(point, lenient, protection.balls)
    announce("Searching for the worst case")
    worst, broken = _worst_case(point, lenient, protection.balls, proof.holds, seed)
    at_solution = bounds_at_solution(point, protection.distribution, tolerance)
    safe = ~broken & ~sampling.exceeds(tested, protection.bound)
    holds = proof.holds
    if allowed is not None:
        joint = model.joint
        exact = point.linear & (protection.distribution == "normal")
        tested = tested if (telling | ~drawn).all() else counts
        safe, holds = _by_risk(tested, at_solution, exact, allowed, joint)
        protection = replace(protection, bound=allowed, event=np.full(len(allowed), 0 if joint else -1))

    constant = maxima(problem.row_owner, np.abs(problem.b), len(problem.constraints))[targets.constraint]
    violation = np.where(broken, np.maximum(-worst.margin, 0), 0) / np.maximum(constant, 1)
    rate = np.where(drawn, counts.violations / max(counts.samples, 1), np.nan)
    intervals = interval(np.append(counts.violations, counts.joint), max(counts.samples, 1)).tolist()
    rows = records(
        name=decoded(targets.names),
        safe=safe,
        proven=safe & holds,
        violation_rate=rate,
        interval=[each if known else None for each, known in zip(intervals, drawn.tolist(), strict=False)],
        bound=protection.bound,
        bound_at_solution=at_solution,
        nominal_margin=point.margins(point.values),
        worst_case_margin=worst.margin,
        guaranteed_margin=np.minimum(proof.margin, worst.margin),
        exact=point.linear | point.scenarios,
        relative_violation=violation,
    )
    order = np.lexsort((-at_solution, -rate, -violation, holds, safe))
    for k, changes in worst_data(model, point, worst.u, order[:details]).items():
        rows[k]["worst_case"] = changes
    if model.information:
        for k, errors in worst_errors(model, point, worst.u, order[:details]).items():
            rows[k]["worst_errors"] = errors
    # The nominal data is a point of the set too, and the only one for the constraints that are certain.
    certain = worst_violation(_held_at_zero_error(model), plan.x)
    missed: NominalViolation | None = None
    if certain.amount > tolerance:
        missed = {"of": certain.what, "relative": finite(float(certain.amount))}
    return {
        "safe": bool(not missed and safe.all()),
        "proven": bool(not missed and safe.all() and holds.all()),
        "judged_by": "set" if allowed is None else "risk",
        "samples": counts.samples,
        "seed": seed,
        "samples_from": "backtest"
        if backtest
        else "history"
        if 0 < len(telling) == (drawn & ~telling).sum()
        else "law",
        "not_sampled": int((~drawn).sum()),
        "joint_violation_rate": counts.joint / counts.samples if drawn.all() else None,
        "joint_interval": intervals[-1] if drawn.all() else None,
        "joint_bound": protection.joint_bound,
        "nominal_violation": missed,
        "objective": objective,
        "guaranteed_objective": finite(level),
        "constraints": [rows[k] for k in order],
    }


def _held_at_zero_error(model: UncertainModel) -> Problem:
    """All the constraints but those with scenarios, since the model's own numbers need not be a mixture of them."""
    held = ~mask(model.targets.constraint[model.scenario_count > 0], len(model.row_form.constraints))
    if model.objective_row is not None:
        held[model.objective_row] = False
    return keep_constraints(model.row_form, np.flatnonzero(held))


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
    uneven = point.scenarios | point.limited
    found = search_harder(lenient, balls, found, ~proven & (found.margin >= 0) & ~uneven, seed)
    worst = at(point, found.u).least(descend(point, balls, found.u), point.owner)
    if uneven.any():
        u = np.where(uneven[point.owner], worst_uneven(lenient, balls, seed), worst.u)
        worst = at(point, u)
        found = found._replace(margin=np.where(uneven, np.inf, found.margin))
    return worst, np.minimum(found.margin, at(lenient, worst.u).margin) < 0
