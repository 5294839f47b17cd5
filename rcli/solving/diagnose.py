"""Explain an infeasible counterpart: which constraints conflict, and how much of the protection can be had."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats import feasibility
from formats.arrays import Array, mask
from formats.names import decoded
from formats.problem import Problem
from rcli.counterpart.build import Built, build
from rcli.counterpart.robust import RobustCounterpart, with_sized_sets
from rcli.runtime.progress import Count, announce, counted
from rcli.runtime.report_types import Infeasibility
from rcli.solvers.engine import Answer, Engine
from rcli.solvers.prepare import relaxed, without_objective

_SMALLEST_FRACTION = 1e-4
_PRECISION = 0.02  # of the fraction, relative
_SHARE = 1e-3  # of the largest weight in the certificate; interior-point solvers leave a trace on every constraint
_MOST_SOLVES = 60  # to shorten a conflict that has no certificate
_ROUNDING = 1e-13  # this and the next are relative to a constraint's size
_NO_ERRORS = 1e-9


def diagnose(counterpart: RobustCounterpart, answer: Answer, nominal: Answer, engine: Engine) -> Infeasibility:
    if nominal.status == "infeasible":
        return {
            "nominal_feasible": False,
            "conflicts": [],
            "feasible_fraction": None,
            "message": nominal.message or None,
        }
    feasible = True if nominal.x is not None or nominal.status == "unbounded" else None
    tight_feasible = _tight_is_feasible(counterpart, engine)
    conflict = _in_certificate(counterpart, counterpart.problem, answer)
    low = 0.0
    high = 1.0
    proven = [1.0]
    points = {}
    trials = Count("Diagnosing", 0, "about")
    done = 0
    while high - low > _PRECISION * high and high > _SMALLEST_FRACTION:
        fraction = (low + high) / 2 if low else high / 3
        halvings = np.log2((high - low) / (_PRECISION * fraction))
        trials.total = done + max(int(np.ceil(halvings)), 1)
        trials.reach(done, f"trying {fraction:.1%} of the protection")
        done += 1
        shrunk = _weakened(counterpart, fraction)
        trial = engine.solve(without_objective(shrunk.problem))
        if trial.x is not None:
            low = fraction
            points[fraction] = shrunk.back(trial.x)
        elif trial.status == "limit":
            break
        else:
            high = fraction
        if trial.status == "infeasible":
            proven.append(fraction)
        if trial.conflict is not None:  # Nearer the edge, fewer constraints take part in the proof.
            conflict = _in_certificate(counterpart, shrunk.problem, trial)
    suspects = conflict if len(conflict) else np.arange(len(counterpart.conic.constraint))
    real = max((tried for tried, x in points.items() if _has_room(counterpart, x, suspects)), default=0.0)
    if counterpart.model.information:  # Their equalities never have room.
        real = low
    if not len(conflict):
        # Where the edge is only a tolerance, the solver's answers near it are arbitrary.
        edge = min(proven) if real == low else min(30 * min(proven), 1.0)
        conflict = _find_conflict(counterpart, edge, engine)
    known = real or points or (feasible and high <= _SMALLEST_FRACTION)
    return {
        "nominal_feasible": feasible,
        "conflicts": decoded(counterpart.model.targets.names[conflict]),
        "feasible_fraction": real if known else None,
        "message": None,
        "tight_feasible": tight_feasible,
    }


def _tight_is_feasible(counterpart: RobustCounterpart, engine: Engine) -> bool | None:
    """None where `tight` would change nothing, or the solver can't tell."""
    resolved = counterpart.resolved
    options = tuple(replace(each, method="tight", paper_bound_only=False) for each in resolved.options)
    tight = with_sized_sets(replace(resolved, options=options), counterpart.reduced)
    if ((tight.protection.method == "paper") | (counterpart.protection.method != "paper")).all():
        return None
    announce("Infeasible; trying `method: tight`")
    answer = engine.solve(without_objective(tight.problem))
    return True if answer.x is not None else {"infeasible": False}.get(answer.status)


def _weakened(counterpart: RobustCounterpart, fraction: float, targets: Array | None = None) -> Built:
    """The counterpart for a fraction of every Δ, with only these targets protected."""
    protection = counterpart.protection
    protected = protection.protected
    if targets is not None:
        protected = protected & mask(targets, len(protection))
    return build(counterpart.conic.shrunk(fraction), counterpart.after_sizing, protection, protected)


def _has_room(counterpart: RobustCounterpart, x: Array, targets: Array) -> bool:
    """Whether those of the targets that errors move at x have slack, well beyond what x gains by missing others."""
    conic = counterpart.conic
    model = counterpart.model
    problem = conic.problem
    constraints = conic.constraint[targets]
    sizes = np.maximum(feasibility.row_scales(problem, x), 1e-300)
    moved = np.zeros(len(problem.constraints))
    with_one = np.append(x, 1)
    for terms in (conic.entries, conic.general):
        change = np.abs(terms.value * with_one[terms.col]) / sizes[terms.row]
        np.maximum.at(moved, problem.row_owner[terms.row], change)
    exposed = (moved[constraints] > _NO_ERRORS) & ~model.targets.objective[targets]
    missed = feasibility.worst_violation(model.problem, x[: model.problem.n]).amount
    return bool((_slacks(problem, x, sizes)[constraints[exposed]] > 10 * missed + _ROUNDING).all())


def _slacks(problem: Problem, x: Array, sizes: Array) -> Array:
    """How far x is inside each constraint, as a share of the sizes of its rows."""
    values = problem.row_values(x)
    first = problem.start[:-1]
    lower, upper = problem.row_limits()
    slacks = np.minimum(values[first] - lower, upper - values[first]) / sizes[first]
    for cone, index, rows in problem.cone_groups():
        slacks[index] = cone.depth(values[rows] * cone.balance(sizes[rows]), cone.center)
    return np.where(feasibility.switched_off(problem, x), np.inf, slacks)


def _in_certificate(counterpart: RobustCounterpart, problem: Problem, answer: Answer) -> Array:
    """The targets with weight in the answer's certificate, heaviest first. Empty if it has none."""
    if answer.conflict is None:
        return np.zeros(0, int)
    # The origins are shifted by one, since a constraint without one has −1.
    origin = problem.constraints.origin[: len(answer.conflict)] + 1
    model = counterpart.model
    weights = np.bincount(origin, answer.conflict, len(model.row_form.constraints) + 1)[model.origin + 1]
    order = np.argsort(-weights, kind="stable")
    return order[weights[order] > _SHARE * weights.max(initial=0)]


def _find_conflict(counterpart: RobustCounterpart, fraction: float, engine: Engine) -> Array:
    """Branch and bound leaves no certificate. Take the relaxation's, or drop protections while the rest conflict."""
    announce("Looking for the constraints in conflict")
    problem = without_objective(_weakened(counterpart, fraction).problem)
    conflict = _in_certificate(counterpart, problem, engine.solve(relaxed(problem)))
    if len(conflict):
        return conflict
    conflict = np.flatnonzero(counterpart.protection.protected & ~counterpart.model.targets.objective)
    groups = [conflict]
    for _ in counted("Narrowing the conflict", range(_MOST_SOLVES), "up to"):
        if not groups or engine.seconds <= 0:
            break
        group = groups.pop()
        rest = np.setdiff1d(conflict, group)
        weaker = without_objective(_weakened(counterpart, fraction, rest).problem)
        if engine.solve(weaker).status == "infeasible":
            conflict = rest
        elif len(group) > 1:
            groups += np.array_split(group, 2)
    return conflict
