"""Theorem 6: solve, take each cone's slack as its new center V, and repeat.

The solution stays feasible for the new V, so with Ω unchanged the optimum can only improve.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.arrays import Array
from formats.errors import InputError
from rcli.counterpart.result import Counterpart
from rcli.reductions.conic import ConicModel
from rcli.runtime.progress import announce, counted
from rcli.solvers.engine import Answer, Engine
from rcli.solving.optimum import solve_counterpart

_NEGLIGIBLE = 1e-6  # gain in a round, relative to the objective
_CONDITION = 1e-6  # the least depth of a center, relative to its size; solvers can't use one nearer the boundary
_GROWTH_STEPS = 25


def refined(start: Counterpart, engine: Engine, rounds: int) -> tuple[Counterpart, Answer]:
    """The best counterpart of the first and up to `rounds` more, and its answer."""
    if rounds < 0:
        raise InputError("The number of rounds of --refine can't be negative.")
    announce("Solving the counterpart")
    current = start
    answer = solve_counterpart(start, engine)
    movable = (start.protection.cone != "lp") & (start.protection.method == "paper") & ~start.uncertainty.limited
    history = [answer.objective]
    if rounds and movable.any() and answer.status == "infeasible":
        current, answer = _grown(start, engine, movable) or (current, answer)
        if current is not start:
            history.append(answer.objective)
    best = (current, answer)
    sense = start.problem.sense
    for _ in counted("Refining", range(rounds if movable.any() else 0), "up to"):
        if answer.x is None or answer.objective is None:
            break
        previous = answer.objective
        current = Counterpart(_recentred(current.model, current.built.back(answer.x), movable), start.overrides)
        answer = solve_counterpart(current, engine)
        if answer.x is None or answer.objective is None:
            break
        history.append(answer.objective)
        # A round can lose: under the paper's bound, a cone with a certain head pays for its new center with a larger Ω.
        if answer.status == "optimal" and sense * answer.objective < sense * (best[1].objective or 0):
            best = current, answer
        if abs(answer.objective - previous) <= _NEGLIGIBLE * abs(previous):
            break
    if rounds:
        best[0].refinement = {"rounds": len(history) - 1, "objectives": history, "status": best[1].status}
        if best[1].status != "optimal":
            best[0].notes.append(f"--refine found no optimum to start from ({best[1].status}), so no center has moved.")
    return best


def _grown(start: Counterpart, engine: Engine, movable: Array) -> tuple[Counterpart, Answer] | None:
    """From an infeasible start: shrink the uncertainty until there is a solution, recenter, and let it grow back."""
    model = start.model
    reached = 0.0
    fraction = 0.5
    for _ in counted("Refining", range(_GROWTH_STEPS), "up to"):
        announce(f"at {fraction:.0%} of the protection")
        trial = Counterpart(model.shrunk(fraction), start.overrides)
        answer = engine.solve(trial.problem)
        if answer.x is None:
            fraction = (reached + fraction) / 2
            if fraction - reached < 1e-3 or answer.status == "limit":
                return None
        elif fraction == 1:
            return trial, answer
        else:
            model = _recentred(model, trial.built.back(answer.x), movable)
            reached, fraction = fraction, min(fraction + 2 * (fraction - reached), 1)
    return None


def _recentred(model: ConicModel, x: Array, movable: Array) -> ConicModel:
    problem = model.problem
    values = problem.row_values(x)
    size_of_terms = abs(problem.A) @ np.abs(x)
    centers = model.centers.copy()
    custom = model.custom_center.copy()
    for cone, _, rows in problem.cone_groups(model.constraint[movable]):
        size = np.abs(values[rows]).max(axis=1)
        # With y = 0 the slack may be zero or on the boundary: there, the center stays or is drawn inside.
        usable = size > 1e-9 * size_of_terms[rows].max(axis=1) + 1e-12
        rows = rows[usable]
        slack = values[rows] / size[usable, None]
        lift = np.maximum(_CONDITION - cone.depth(slack, cone.center), 0)
        centers[rows] = slack + lift[:, None] * cone.center
        custom[model.target_of_row[rows[:, 0]]] = True
    return replace(model, centers=centers, custom_center=custom)
