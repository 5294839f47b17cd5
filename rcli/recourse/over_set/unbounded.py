"""Two models that tell whether a model is unbounded, or only its master problem."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from formats.arrays import CONSTANT, Flags
from formats.exports.addresses import OBJECTIVE_ROW, Effects
from formats.natural_units import Units
from formats.problem import Problem
from rcli.recourse.model import RecourseModel


def of_rays(recourse: RecourseModel, units: Units) -> RecourseModel | None:
    """Its plans are the directions in which a plan can go on for ever, within a box. None if they make no cone."""
    problem = recourse.moving.nominal
    variables = problem.variables
    table = problem.constraints
    numbers = _effects(recourse).numbers
    is_special = problem.sos or variables.semi.any() or (table.trigger >= 0).any()
    if is_special or len(problem.quadratic) or numbers.is_quadratic.any():
        return None
    lower = np.where(np.isfinite(variables.lower), 0, -units.column)
    upper = np.where(np.isfinite(variables.upper), 0, units.column)
    variables = replace(variables, lower=lower, upper=upper, integer=np.zeros(problem.n, bool))
    table = replace(table, width=np.where(np.isfinite(table.width), 0, np.inf))
    rays = replace(problem, variables=variables, constraints=table, b=np.zeros(len(problem.b)), c0=0.0)
    return _with(recourse, rays, ~numbers.is_bound & (numbers.col != CONSTANT))


def without_costs(recourse: RecourseModel) -> RecourseModel:
    problem = recourse.moving.nominal
    free = replace(problem, c=np.zeros(problem.n), c0=0.0)
    return _with(recourse, free, _effects(recourse).numbers.row != OBJECTIVE_ROW)


def _effects(recourse: RecourseModel) -> Effects:
    assert recourse.moving.effects is not None
    return recourse.moving.effects


def _with(recourse: RecourseModel, nominal: Problem, still_moving: Flags) -> RecourseModel:
    effects = _effects(recourse)
    effects = Effects(effects.numbers[still_moving], sp.csr_array(effects.matrix[:, still_moving]))
    return replace(recourse, moving=replace(recourse.moving, nominal=nominal, effects=effects))
