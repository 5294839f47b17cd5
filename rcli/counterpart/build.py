"""Let each form protect its targets."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.builder import Builder, keep_constraints
from formats.problem import OBJECTIVE, Problem
from formats.rewrites.linear import without_widths
from formats.rewrites.rewritten import Rewritten
from rcli.margins.atoms import Atoms
from rcli.margins.signs import proven_signs
from rcli.methods import every_form
from rcli.protection.table import Protection
from rcli.rewrites.conic import ConicModel


def build_counterpart(model: ConicModel, protection: Protection) -> Rewritten:
    """The counterpart, with the way back to the variables of `model.problem`."""
    active = protection.radius > 0
    builder = Builder(model.problem)
    atoms = Atoms(builder, proven_signs(model))
    for number in np.unique(protection.form[active]).tolist():
        every_form()[number].add(atoms, model, active & (protection.form == number), protection.balls)
    # The far end of a protected range is a row of its own by now.
    problem = without_widths(builder.build(), model.constraint[active])
    if model.objective_row is not None:
        problem = _row_to_objective(problem, model.objective_row)
    return Rewritten.extending(model.problem, problem)


def _row_to_objective(problem: Problem, k: int) -> Problem:
    row, q = problem.start[k], problem.quadratic
    problem = replace(
        problem,
        c=problem.A[[row]].toarray()[0],
        c0=float(problem.b[row]),
        quadratic=replace(q, owner=np.where(q.owner == k, OBJECTIVE, q.owner)),
    )
    return keep_constraints(problem, np.delete(np.arange(len(problem.constraints)), k))
