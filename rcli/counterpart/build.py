"""Let each form protect its targets."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.arrays import CONSTANT, Array, sums
from formats.builder import Builder, keep_constraints
from formats.problem import OBJECTIVE, Problem
from formats.rewrites.linear import without_widths
from formats.rewrites.rewritten import Rewritten
from rcli.counterpart.margins.atoms import Atoms
from rcli.counterpart.margins.signs import proven_signs
from rcli.counterpart.methods import every_form
from rcli.counterpart.methods.paper import PAPER
from rcli.counterpart.protection import Protection
from rcli.model.sets.ball import Balls
from rcli.reductions.conic import ConicModel
from rcli.reductions.limits import with_multipliers


def build_counterpart(model: ConicModel, protection: Protection) -> Rewritten:
    """The counterpart, with the way back to the variables of `model.problem`."""
    active = protection.radius > 0
    if model.uncertainty.rules and model.uncertainty.rules.expected:
        active &= ~model.uncertainty.targets.objective
    start = model.problem
    limited = active & model.uncertainty.limited & (protection.method == "paper")
    if limited.any():
        model = model.on(_protected_within_limits(model, limited, protection.balls))
        active &= ~limited
    builder = Builder(model.problem)
    atoms = Atoms(builder, proven_signs(model))
    for number in np.unique(protection.form[active]).tolist():
        every_form()[number].add(atoms, model, active & (protection.form == number), protection.balls)
    # Forms may have replaced constraints, so they are found by their origin.
    problem, origin = builder.build(), model.problem.constraints.origin
    # The far end of a protected range is a row of its own by now.
    ranged = np.flatnonzero(np.isfinite(problem.constraints.width))
    protected = np.isin(problem.constraints.origin[ranged], origin[model.constraint[active]])
    problem = without_widths(problem, ranged[protected])
    if model.objective_row is not None:
        problem = row_to_objective(problem, int(np.argmax(problem.constraints.origin == origin[model.objective_row])))
    return Rewritten.extending(start, problem)


def _protected_within_limits(model: ConicModel, limited: Array, balls: Balls) -> Problem:
    dualised, target = with_multipliers(model, limited)
    atoms = Atoms(Builder(dualised.problem), proven_signs(dualised, model.constraint))
    PAPER.add(atoms, dualised, np.ones(len(target), bool), balls[target])
    return atoms.builder.build()


def row_to_objective(problem: Problem, k: int) -> Problem:
    row = problem.start[k]
    q = problem.quadratic
    terms = problem.terms(np.array([row]))
    problem = replace(
        problem,
        c=sums(terms.col[terms.col != CONSTANT], terms.value[terms.col != CONSTANT], problem.n),
        c0=float(problem.b[row]),
        quadratic=replace(q, owner=np.where(q.owner == k, OBJECTIVE, q.owner)),
    )
    return keep_constraints(problem, np.delete(np.arange(len(problem.constraints)), k))
