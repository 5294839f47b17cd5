"""Put sampling, the worst case, the proofs and the certain constraints together into a verdict."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from formats.arrays import Flags, Floats, Indices, mask, maxima
from formats.builder import keep_constraints
from formats.feasibility import worst_violation
from formats.names import decoded
from rcli.counterpart.protection import Protection
from rcli.model.plan import Plan
from rcli.model.rates import interval
from rcli.model.sets.ball import Balls
from rcli.model.uncertain import UncertainModel
from rcli.resolve.backtest import Backtest
from rcli.runtime.progress import announce
from rcli.runtime.report_types import NominalViolation, Verdict, VerifiedConstraint
from rcli.runtime.reports import finite, records
from rcli.verification.at_solution import bounds_at_solution
from rcli.verification.evaluate import evaluate
from rcli.verification.limits import worst_within_limits
from rcli.verification.point import Point
from rcli.verification.proof import prove
from rcli.verification.recorded import count_on_rows, simulated
from rcli.verification.sampling import Counts, exceeds
from rcli.verification.scenarios import worst_scenarios
from rcli.verification.tolerance import with_tolerance
from rcli.verification.worst_case import FEW_STARTS, STARTS, WorstCase, descend, search, search_harder
from rcli.verification.worst_data import worst_data, worst_errors

_NEAR = 1.001  # A risk within this factor of epsilon meets it, to a solver's tolerance.


class Options(NamedTuple):
    samples: int | None
    seed: int
    tolerance: float
    details: int  # how many of the most fragile constraints come with the data of their worst case
    backtest: Backtest | None = None


class _Samples(NamedTuple):
    counts: Counts
    source: str  # law, history or backtest
    drawn: Flags  # the targets that have samples
    in_sample: Flags  # those whose samples are the rows that shaped and sized their own set

    def out_of_sample(self) -> Counts:
        """The counts without the violations that are no test of a bound."""
        is_test = self.drawn & ~self.in_sample
        joint = self.counts.joint if is_test.all() else 0
        return Counts(self.counts.samples, np.where(is_test, self.counts.violations, 0), joint)

    def rates(self) -> Floats:
        """NaN for a target without samples."""
        return np.where(self.drawn, self.counts.violations / max(self.counts.samples, 1), np.nan)

    def intervals(self) -> list[list[float] | None]:
        """The confidence interval of each target's rate, and last that of the joint rate."""
        failures = np.append(self.counts.violations, self.counts.joint)
        known = np.append(self.drawn, self.drawn.all())
        ends = interval(failures, max(self.counts.samples, 1))
        return [each if is_known else None for each, is_known in zip(ends.tolist(), known.tolist(), strict=True)]


def assess(
    model: UncertainModel, protection: Protection, plan: Plan, level: float, options: Options, allowed: Floats | None
) -> Verdict:
    """`level` is the value that an uncertain objective is held to.

    With an `allowed` risk, the targets that have an epsilon are judged by that risk, and not by their sets.
    """
    point = evaluate(model, plan, level)
    lenient = with_tolerance(point, options.tolerance)
    samples = _sample(model, protection, lenient, plan, options)
    announce("Proving what can be proven")
    proof = prove(point, lenient, protection.balls)
    announce("Searching for the worst case")
    worst, broken = _worst_case(point, lenient, protection.balls, proof.holds, options.seed)
    at_solution = bounds_at_solution(point, protection.distribution, options.tolerance)

    safe = ~broken & ~exceeds(samples.out_of_sample(), protection.bound)
    holds = proof.holds
    by_risk = np.zeros(len(point), bool)
    if allowed is not None:
        # Calibration shrinks no other set, so a solution must still hold on the whole of those.
        by_risk = ~np.isnan(protection.epsilon)
        is_true_rate = point.linear & (protection.distribution == "normal")
        within, proven_within = _judge_risk(samples, at_solution, is_true_rate, allowed, model.joint)
        safe = within & (safe | by_risk)
        holds = np.where(by_risk, proven_within, holds)
        # The bound of scenarios and of cut sets stays unknown.
        allowed = np.where(np.isnan(protection.bound), np.nan, allowed)
        protection = replace(protection, bound=allowed, shared_bound=np.full(len(allowed), 0 if model.joint else -1))

    rate = samples.rates()
    *intervals, joint_interval = samples.intervals()
    violation = _relative_violation(model, worst.margin, broken)
    rows = records(
        name=decoded(model.targets.names),
        safe=safe,
        proven=safe & holds,
        judged_by=np.where(by_risk, "risk", "set"),
        violation_rate=rate,
        interval=intervals,
        bound=protection.bound,
        bound_at_solution=at_solution,
        nominal_margin=point.margins(point.values),
        worst_case_margin=worst.margin,
        guaranteed_margin=np.minimum(proof.margin, worst.margin),
        exact=point.linear | point.scenarios,
        relative_violation=violation,
    )
    fragile_first = np.lexsort((-at_solution, -rate, -violation, holds, safe))
    _add_worst_cases(rows, model, point, worst.u, fragile_first[: options.details])

    nominal_violation = _nominal_violation(model, plan, options.tolerance)
    all_safe = bool(not nominal_violation and safe.all())
    return {
        "safe": all_safe,
        "proven": all_safe and bool(holds.all()),
        "judged_by": "set" if allowed is None else "risk",
        "samples": samples.counts.samples,
        "seed": options.seed,
        "samples_from": samples.source,
        "not_sampled": int((~samples.drawn).sum()),
        "joint_violation_rate": samples.counts.joint / samples.counts.samples if samples.drawn.all() else None,
        "joint_interval": joint_interval,
        "joint_bound": protection.joint_bound,
        "nominal_violation": nominal_violation,
        "objective": model.problem.objective_value(plan.x),
        "guaranteed_objective": finite(level),
        "constraints": [rows[k] for k in fragile_first],
    }


def _sample(model: UncertainModel, protection: Protection, lenient: Point, plan: Plan, options: Options) -> _Samples:
    if options.backtest:
        counts = count_on_rows(model, lenient, plan, options.backtest.error, options.backtest.rows)
        return _Samples(counts, "backtest", np.ones(len(lenient), bool), np.zeros(len(lenient), bool))
    counts = simulated(model, protection, lenient, plan, options.samples, options.seed)
    drawn = ~lenient.limited
    in_sample = drawn & (protection.distribution == "empirical")
    source = "history" if len(in_sample) and in_sample.all() and not model.drawn_from else "law"
    return _Samples(counts, source, drawn, in_sample)


def _worst_case(point: Point, lenient: Point, balls: Balls, proven: Flags, seed: int) -> tuple[WorstCase, Flags]:
    """The worst point found, with its margins in the user's units, and which targets it breaks."""
    whole_ball = ~point.scenarios & ~point.limited
    found = search(lenient, balls, seed, FEW_STARTS if proven.all() else STARTS)
    undecided = whole_ball & ~proven & (found.margin >= 0)
    found = search_harder(lenient, balls, found, undecided, seed)
    worst = WorstCase.at(point, found.u).least(descend(point, balls, found.u), point.owner)
    if not whole_ball.all():
        u = np.where(point.scenarios[point.owner], worst_scenarios(lenient).u, worst.u)
        u = np.where(point.limited[point.owner], worst_within_limits(lenient, balls, seed), u)
        worst = WorstCase.at(point, u)
    margin_on_ball = np.where(whole_ball, found.margin, np.inf)
    return worst, np.minimum(margin_on_ball, WorstCase.at(lenient, worst.u).margin) < 0


def _judge_risk(
    samples: _Samples, bound: Floats, is_true_rate: Flags, allowed: Floats, joint: bool
) -> tuple[Flags, Flags]:
    """Which targets aren't shown to exceed their `allowed` risk, and which are proven by `bound` not to."""
    counts = samples.counts if samples.in_sample.any() else samples.out_of_sample()
    too_often = exceeds(counts, allowed) | (is_true_rate & (bound > _NEAR * allowed))
    if not joint:
        return ~too_often, bound <= _NEAR * allowed
    any_failure = counts._replace(violations=np.array([counts.joint]))
    if exceeds(any_failure, allowed[:1]).any():
        too_often |= counts.violations > 0
    return ~too_often, bound.sum() <= _NEAR * allowed


def _relative_violation(model: UncertainModel, worst_margin: Floats, broken: Flags) -> Floats:
    """Each broken target's shortfall, over the size of its constant or 1, whichever is larger."""
    row_form = model.row_form
    constant = maxima(row_form.row_owner, np.abs(row_form.b), len(row_form.constraints))[model.targets.constraint]
    shortfall = np.where(broken, np.maximum(-worst_margin, 0), 0)
    return shortfall / np.maximum(constant, 1)


def _add_worst_cases(
    rows: list[VerifiedConstraint], model: UncertainModel, point: Point, u: Floats, chosen: Indices
) -> None:
    for k, changes in worst_data(model, point, u, chosen).items():
        rows[k]["worst_case"] = changes
    if model.information:
        for k, errors in worst_errors(model, point, u, chosen).items():
            rows[k]["worst_errors"] = errors


def _nominal_violation(model: UncertainModel, plan: Plan, tolerance: float) -> NominalViolation | None:
    """The worst violation at zero error. That is a point of the set too, and the only one for a certain constraint.

    Constraints with scenarios are left out, since the model's own numbers need not be a mixture of those.
    """
    held = ~mask(model.targets.constraint[model.scenario_count > 0], len(model.row_form.constraints))
    if model.objective_row is not None:
        held[model.objective_row] = False
    worst = worst_violation(keep_constraints(model.row_form, np.flatnonzero(held)), plan.x)
    if worst.amount > tolerance:
        return {"of": worst.what, "relative": finite(float(worst.amount))}
    return None
