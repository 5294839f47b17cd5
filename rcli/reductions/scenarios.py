"""`norm: scenarios`: a constraint holds for every mixture if it holds for each scenario."""

from __future__ import annotations

import math

import numpy as np

from formats.arrays import CONSTANT, Array, Terms, mask, maxima, offsets, owners, positions, runs
from formats.builder import Builder
from formats.cones import Kind
from formats.problem import Constraints
from formats.rewrites.linear import add_far_ends
from rcli.counterpart.margins.atoms import Atoms, new_variables
from rcli.counterpart.margins.magnitudes import usable_scale
from rcli.counterpart.methods.base import ConeAtPoint, Form
from rcli.counterpart.methods.traits import Traits
from rcli.model.sets.ball import Balls
from rcli.reductions.conic import ConicModel, Directions


class Copies(Form):
    method = "exact"
    bounds = ()

    def takes(self, traits: Traits) -> Array:
        return traits.norm == "scenarios"

    def add(self, atoms: Atoms, model: ConicModel, chosen: Array, balls: Balls) -> None:
        builder = atoms.builder
        table = model.problem.constraints[model.constraint]
        # A scenario that moves nothing in a constraint has no direction there, and stands for its own numbers.
        idle = model.direction_count < model.uncertainty.scenario_count
        rows = chosen & table.linear
        sign = np.where(table.kind == Kind.GE, -1.0, 1.0)
        near = _largest_move(builder, model, rows, sign, idle)
        builder.amend(near.scaled(sign[near.row]).moved(model.problem.start[model.constraint]))
        ranged = rows & np.isfinite(table.width)
        if ranged.any():
            far = _largest_move(builder, model, ranged, -sign, idle)
            far = far.scaled(-sign[far.row]).moved(positions(np.flatnonzero(ranged), len(ranged)))
            add_far_ends(builder, model.constraint[ranged], far)
        _copy_cones(builder, model, model.directions_of(chosen & ~table.linear)[1], idle)

    def share(self, at: ConeAtPoint) -> float:
        return math.inf


def _largest_move(builder: Builder, model: ConicModel, chosen: Array, sign: Array, idle: Array) -> Terms:
    """Row k is at least sign·R_j(x) for each scenario j of target k, and can equal the largest."""
    general = model.directions_of(chosen)[1]
    count = len(chosen)
    target = model.target_of_row[general.row]
    value = general.value * sign[target]
    floor = np.where(idle, 0, -np.inf)
    varies = mask(target[general.col != CONSTANT], count)
    np.maximum.at(floor, target[~varies[target]], value[~varies[target]])
    fixed = np.flatnonzero(chosen & ~varies)
    index = np.flatnonzero(varies)
    general = general[varies[target]]
    value = value[varies[target]]
    target = target[varies[target]]
    scale = usable_scale(maxima(target, np.abs(value) * (general.col != CONSTANT), count))
    margin = new_variables(builder, len(index), lower=floor[index])
    first, length = runs(general.direction)
    moves = Terms(owners(length), general.col, -value / scale[target])
    builder.add(Constraints.new(len(first), Kind.GE), margin.pick(positions(index, count)[target[first]]), moves)
    return Terms.join([Terms.of(fixed, CONSTANT, floor[fixed]), margin.scaled(scale[index]).moved(index)])


def _copy_cones(builder: Builder, model: ConicModel, general: Directions, idle: Array) -> None:
    """The cone itself serves one scenario, and each of the others gets a copy."""
    problem = model.problem
    first, length = runs(general.direction)
    target = model.target_of_row[general.row[first]]
    in_place = mask(np.unique(target, return_index=True)[1], len(target)) & ~idle[target]
    own = general[np.repeat(in_place, length)]
    other = general[np.repeat(~in_place, length)]
    builder.amend(Terms(own.row, own.col, own.value))
    index = model.constraint[target[~in_place]]
    table = problem.constraints[index]
    shift = np.repeat(offsets(table.size)[:-1] - problem.start[index], length[~in_place])
    copies = table.derived(table.kind, size=table.size, weights=table.weights)
    builder.add(copies, problem.terms(problem.rows(index)), Terms(other.row + shift, other.col, other.value))


COPIES = Copies()
