"""`--refine`, the paper's Theorem 6: take each cone's slack at the solution as its new center V, and solve again.

The solution stays feasible for the new V, so with Ω unchanged the optimum can only improve.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.arrays import Flags, Floats
from formats.errors import InputError
from rcli.counterpart.robust import RobustCounterpart
from rcli.reductions.conic import ConicModel
from rcli.runtime.progress import announce, counted
from rcli.runtime.report_types import Refinement
from rcli.solving.optimum import Optimizer
from rcli.solving.solved import Solved

_NEGLIGIBLE = 1e-6  # gain in a round, relative to the objective
_CONDITION = 1e-6  # the least depth of a center, relative to its size; solvers can't use one nearer the boundary
_ZERO_SLACK = 1e-9  # of the terms that it is made of
_TINY = 1e-12
_GROWTH_STEPS = 25
_SMALLEST_GROWTH = 1e-3


def refine(start: Solved, optimizer: Optimizer, rounds: int) -> Solved:
    """The best of `start` and up to so many more solves."""
    if rounds < 0:
        raise InputError("The number of rounds of --refine can't be negative.")
    protection = start.counterpart.protection
    movable = (protection.cone != "lp") & (protection.method == "paper") & ~start.counterpart.model.limited
    objectives = [start.answer.objective]
    current = start
    if movable.any() and start.answer.status == "infeasible":
        grown = _grown(start.counterpart, optimizer, movable)
        if grown:
            current = grown
            objectives.append(grown.answer.objective)

    best = current
    for _ in counted("Refining", range(rounds if movable.any() else 0), "up to"):
        previous = current.answer
        if previous.x is None or previous.objective is None:
            break
        current = optimizer.solve(
            current.counterpart.sized_anew(_recentred(current.counterpart.conic, previous.x, movable))
        )
        if current.answer.objective is None:
            break
        objectives.append(current.answer.objective)
        # A round can lose: under the paper's bound, a cone with a certain head pays for its new center with a larger Ω.
        if current.beats(best):
            best = current
        if abs(current.answer.objective - previous.objective) <= _NEGLIGIBLE * abs(previous.objective):
            break

    status = best.answer.status
    refinement: Refinement = {"rounds": len(objectives) - 1, "objectives": objectives, "status": status}
    best = replace(best, findings=best.findings._replace(refinement=refinement))
    if status != "optimal":
        return best.noting(f"--refine found no optimum to start from ({status}), so no center has moved.")
    return best


def _grown(start: RobustCounterpart, optimizer: Optimizer, movable: Flags) -> Solved | None:
    """From an infeasible start: shrink the uncertainty until there is a solution, recenter, and let it grow back."""
    conic = start.conic
    reached = 0.0
    fraction = 0.5
    for _ in counted("Refining", range(_GROWTH_STEPS), "up to"):
        announce(f"at {fraction:.0%} of the protection")
        trial = optimizer.solve(start.sized_anew(conic.shrunk(fraction)))
        if trial.answer.x is None:
            fraction = (reached + fraction) / 2
            if fraction - reached < _SMALLEST_GROWTH or trial.answer.status == "limit":
                return None
        elif fraction == 1:
            return trial
        else:
            conic = _recentred(conic, trial.answer.x, movable)
            step = fraction - reached
            reached = fraction
            fraction = min(fraction + 2 * step, 1)
    return None


def _recentred(conic: ConicModel, x: Floats, movable: Flags) -> ConicModel:
    problem = conic.problem
    values = problem.row_values(x)
    size_of_terms = abs(problem.A) @ np.abs(x)
    centers = conic.centers.copy()
    custom = conic.custom_center.copy()
    for cone, _, rows in problem.cone_groups(conic.constraint[movable]):
        size = np.abs(values[rows]).max(axis=1)
        # Without a margin the slack may be zero or on the boundary. There the center stays, or is drawn inside.
        usable = size > _ZERO_SLACK * size_of_terms[rows].max(axis=1) + _TINY
        rows = rows[usable]
        slack = values[rows] / size[usable, None]
        lift = np.maximum(_CONDITION - cone.depth(slack, cone.center), 0)
        centers[rows] = slack + lift[:, None] * cone.center
        custom[conic.target_of_row[rows[:, 0]]] = True
    return replace(conic, centers=centers, custom_center=custom)
