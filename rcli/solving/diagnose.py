"""Explain an infeasible counterpart: which constraints conflict, and how much of the protection can be had.

A *fraction* of the protection is the counterpart with every Δ multiplied by that fraction.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from formats import feasibility
from formats.arrays import Floats, Indices, mask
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
_FIRST_DIVISOR = 3  # Until a fraction is feasible, each is this many times smaller than the last.
_PAST_THE_TOLERANCE = 30  # a factor that takes a fraction well clear of an edge that a solver's tolerance made
_LEAST_WEIGHT = 1e-3  # of the largest in the certificate; interior-point solvers leave a trace on every constraint
_MOST_SOLVES = 60  # to shorten a conflict that has no certificate
_SLACK_OVER_VIOLATION = 10  # A slack is real if it is this many times the point's worst violation.
_ROUNDING = 1e-13  # a slack that is none, relative to a constraint's size
_FAINTEST_MOVE = 1e-9  # errors that move a constraint by less, relative to its size, need no slack
_SMALLEST_SIZE = 1e-300  # stands in for a size of zero in a division


@dataclass
class _Bisection:
    """What the search for the largest feasible fraction has found."""

    conflict: Indices  # the targets in the latest certificate of infeasibility
    low: float = 0.0  # the largest fraction with a solution
    high: float = 1.0  # the least without one
    least_infeasible: float = 1.0  # the least that is proven to have none
    solutions: dict[float, Floats] = field(default_factory=dict)  # by fraction


def diagnose(counterpart: RobustCounterpart, answer: Answer, nominal: Answer, engine: Engine) -> Infeasibility:
    """`answer` is the counterpart's, and `nominal` that of the user's own problem."""
    if nominal.status == "infeasible":
        return {
            "nominal_feasible": False,
            "conflicts": [],
            "feasible_fraction": None,
            "message": nominal.message or None,
        }
    nominal_feasible = True if nominal.x is not None or nominal.status == "unbounded" else None
    tight_feasible = _tight_is_feasible(counterpart, engine)
    found = _bisect(counterpart, answer, engine)
    fraction = _largest_real_fraction(counterpart, found)

    conflict = found.conflict
    if not len(conflict):
        infeasible = found.least_infeasible
        if fraction != found.low:  # The edge is only a tolerance, so the solver's answers near it are arbitrary.
            infeasible = min(_PAST_THE_TOLERANCE * infeasible, 1.0)
        conflict = _find_conflict(counterpart, infeasible, engine)
    fraction_is_known = bool(found.solutions) or (nominal_feasible and found.high <= _SMALLEST_FRACTION)
    return {
        "nominal_feasible": nominal_feasible,
        "conflicts": decoded(counterpart.model.targets.names[conflict]),
        "feasible_fraction": fraction if fraction_is_known else None,
        "message": None,
        "tight_feasible": tight_feasible,
    }


def _tight_is_feasible(counterpart: RobustCounterpart, engine: Engine) -> bool | None:
    """None where `tight` would change nothing, or the solver can't tell."""
    resolved = counterpart.resolved
    options = tuple(replace(each, method="tight", paper_bound_only=False) for each in resolved.options)
    tight = with_sized_sets(replace(resolved, options=options), counterpart.reduced)
    changed = (counterpart.protection.method == "paper") & (tight.protection.method != "paper")
    if not changed.any():
        return None
    announce("Infeasible; trying `method: tight`")
    answer = engine.solve(without_objective(tight.problem))
    if answer.x is not None:
        return True
    return False if answer.status == "infeasible" else None


def _bisect(counterpart: RobustCounterpart, answer: Answer, engine: Engine) -> _Bisection:
    found = _Bisection(conflict=_in_certificate(counterpart, counterpart.problem, answer))
    progress = Count("Diagnosing", 0, "about")
    done = 0
    while found.high - found.low > _PRECISION * found.high and found.high > _SMALLEST_FRACTION:
        fraction = (found.low + found.high) / 2 if found.low else found.high / _FIRST_DIVISOR
        halvings_left = np.log2((found.high - found.low) / (_PRECISION * fraction))
        progress.total = done + max(int(np.ceil(halvings_left)), 1)
        progress.reach(done, f"trying {fraction:.1%} of the protection")
        done += 1

        weaker = _weakened(counterpart, fraction)
        trial = engine.solve(without_objective(weaker.problem))
        if trial.x is not None:
            found.low = fraction
            found.solutions[fraction] = weaker.back(trial.x)
        elif trial.status == "limit":
            break
        else:
            found.high = fraction
        if trial.status == "infeasible":
            found.least_infeasible = fraction
        if trial.conflict is not None:  # Nearer the edge, fewer constraints take part in the proof.
            found.conflict = _in_certificate(counterpart, weaker.problem, trial)
    return found


def _weakened(counterpart: RobustCounterpart, fraction: float, targets: Indices | None = None) -> Built:
    """The counterpart for a fraction of every Δ. If `targets` are given, only those are protected."""
    protection = counterpart.protection
    protected = protection.protected
    if targets is not None:
        protected = protected & mask(targets, len(protection))
    return build(counterpart.conic.shrunk(fraction), counterpart.after_sizing, protection, protected)


def _largest_real_fraction(counterpart: RobustCounterpart, found: _Bisection) -> float:
    """The largest fraction whose solution owes nothing to the solver's tolerance."""
    if counterpart.model.information:  # Equalities under decision rules never have slack, so it can't tell.
        return found.low
    suspects = found.conflict if len(found.conflict) else np.arange(len(counterpart.conic.constraint))
    real = [fraction for fraction, x in found.solutions.items() if _has_slack(counterpart, x, suspects)]
    return max(real, default=0.0)


def _has_slack(counterpart: RobustCounterpart, x: Floats, targets: Indices) -> bool:
    """Whether each of the targets that errors move at x has slack, well beyond what x gains by missing others."""
    conic = counterpart.conic
    model = counterpart.model
    problem = conic.problem
    constraints = conic.constraint[targets]
    sizes = np.maximum(feasibility.row_scales(problem, x), _SMALLEST_SIZE)
    largest_move = np.zeros(len(problem.constraints))
    x_and_one = np.append(x, 1)
    for terms in (conic.entries, conic.general):
        move = np.abs(terms.value * x_and_one[terms.col]) / sizes[terms.row]
        np.maximum.at(largest_move, problem.row_owner[terms.row], move)
    moved = (largest_move[constraints] > _FAINTEST_MOVE) & ~model.targets.objective[targets]
    violation = feasibility.worst_violation(model.problem, x[: model.problem.n]).amount
    slacks = _relative_slacks(problem, x, sizes)[constraints[moved]]
    return bool((slacks > _SLACK_OVER_VIOLATION * violation + _ROUNDING).all())


def _relative_slacks(problem: Problem, x: Floats, sizes: Floats) -> Floats:
    """How far x is inside each constraint, as a share of the sizes of its rows."""
    values = problem.row_values(x)
    first = problem.start[:-1]
    lower, upper = problem.row_limits()
    slacks = np.minimum(values[first] - lower, upper - values[first]) / sizes[first]
    for cone, index, rows in problem.cone_groups():
        slacks[index] = cone.depth(values[rows] * cone.balance(sizes[rows]), cone.center)
    return np.where(feasibility.switched_off(problem, x), np.inf, slacks)


def _in_certificate(counterpart: RobustCounterpart, problem: Problem, answer: Answer) -> Indices:
    """The targets with weight in the answer's certificate, heaviest first. Empty if it has none."""
    if answer.conflict is None:
        return np.zeros(0, int)
    model = counterpart.model
    # The origins are shifted by one, since a constraint without one has −1.
    origin = problem.constraints.origin[: len(answer.conflict)] + 1
    by_origin = np.bincount(origin, answer.conflict, len(model.row_form.constraints) + 1)
    weights = by_origin[model.origin + 1]
    order = np.argsort(-weights, kind="stable")
    return order[weights[order] > _LEAST_WEIGHT * weights.max(initial=0)]


def _find_conflict(counterpart: RobustCounterpart, fraction: float, engine: Engine) -> Indices:
    """The targets in conflict at an infeasible fraction, where branch and bound has left no certificate."""
    announce("Looking for the constraints in conflict")
    problem = without_objective(_weakened(counterpart, fraction).problem)
    of_relaxation = _in_certificate(counterpart, problem, engine.solve(relaxed(problem)))
    return of_relaxation if len(of_relaxation) else _deletion_filter(counterpart, fraction, engine)


def _deletion_filter(counterpart: RobustCounterpart, fraction: float, engine: Engine) -> Indices:
    """Drop the protection of a group of targets if the rest still conflict. Otherwise try each half of the group."""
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
