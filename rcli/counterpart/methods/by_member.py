"""A margin for each member of a vector cone, under any set: μ_k is what member k would get as a linear row."""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from formats.arrays import Flags, Floats, Indices, Terms, mask
from formats.builder import Builder
from formats.cones import Cone, Kind
from formats.cones.exponential import DualExponential, Exponential
from formats.cones.semidefinite import Semidefinite
from rcli.counterpart import bounds
from rcli.counterpart.margins.atoms import Atoms
from rcli.counterpart.margins.directions import direction_sizes
from rcli.counterpart.margins.members import member_margins, only_rows
from rcli.counterpart.margins.worst_sum import worst_sum
from rcli.counterpart.methods.base import ConeAtPoint, Form
from rcli.counterpart.methods.traits import Traits
from rcli.model.sets.ball import Balls
from rcli.reductions.added_variables import new_variables
from rcli.reductions.conic import ConicModel

# The search for the largest scale: a grid of powers of two, and then finer grids between two neighbours.
_FIRST_SCALES = np.append(0, 2.0 ** np.arange(-20, 41))
_GRIDS = 5
_GRID_POINTS = 33


class Corners(NamedTuple):
    """The form holds at a point if origin + step is in the cone for each step."""

    origin: Floats
    steps: Floats  # one to a row; they are proportional to the set's radius
    events: int  # the margins that are like a linear row's, with one for each side
    tail_moves: bool


class _ByMember(Form):
    method = "tight"
    bounds = ("members", "chi-square")

    @abstractmethod
    def _corners(self, at: ConeAtPoint) -> Corners | None:
        """None for a cone that this form doesn't serve."""

    def events(self, traits: Traits) -> Indices:
        return traits.moving_heads

    def share(self, at: ConeAtPoint) -> float:
        corners = self._corners(at)
        if corners is None:
            return math.inf
        scale = largest_scale(at.cone, corners)
        return 1 / scale if scale else math.inf

    def risk_at(self, at: ConeAtPoint, bounded: bool) -> float:
        corners = self._corners(at)
        if corners is None:
            return 1.0
        risk = bounds.Risk(bounded=bounded, events=corners.events, tail=corners.tail_moves)
        return bounds.members(risk, largest_scale(at.cone, corners))


class HeadsAndTail(_ByMember):
    """Rotated and power cones: (heads − μ, y) ∈ K and ‖a‖ + μ_tail ≤ y, with the paper's margin for the tail a."""

    def takes(self, traits: Traits) -> Flags:
        several_heads = np.isin(traits.kind, (Kind.QR, Kind.POW, Kind.POW_DUAL))
        # A plain cone's members share one unit, so the paper's margin loses nothing to units.
        head_alone = (traits.kind == Kind.Q) & (traits.size > 1) & ~traits.tail_moves
        return (several_heads | head_alone) & ~traits.custom_center

    def add(self, atoms: Atoms, conic: ConicModel, chosen: Flags, balls: Balls) -> None:
        problem = conic.problem
        groups = list(problem.cone_groups(conic.constraint[chosen]))
        is_head = np.zeros(len(problem.b), bool)
        in_tail = np.zeros(len(problem.b), bool)
        tail_norm = np.zeros(len(chosen))  # for each target, the cone's norm of a tail of length 1
        for cone, _, rows in groups:
            is_head[rows] = cone.nonnegative
            in_tail[rows] = ~cone.nonnegative
            tail_norm[conic.target_of_row[rows[:, 0]]] = cone.unit_norms(cone.center)[-1]

        mu = member_margins(atoms, conic, is_head, balls)
        s = direction_sizes(atoms, only_rows(conic, in_tail), chosen)
        mu_tail = worst_sum(atoms, s.scaled(1 / tail_norm[s.owner]), balls)
        atoms.builder.amend(mu.scaled(-1))  # That is all that a cone with a certain tail needs.
        tail_moves = mask(s.owner, len(chosen))
        for cone, index, rows in groups:
            split = tail_moves[conic.target_of_row[rows[:, 0]]]
            _split_off_tails(atoms.builder, conic, cone, index[split], rows[split], mu, mu_tail)

    def _corners(self, at: ConeAtPoint) -> Corners | None:
        cone = at.cone
        if isinstance(cone, Semidefinite | Exponential):
            return None
        heads = int(cone.nonnegative.sum())
        origin = np.where(cone.nonnegative, at.slack, 0)
        step = np.zeros(cone.size)
        for k in range(heads):
            step[k] = -at.support(at.moves @ np.eye(1, cone.size, k)[0])
        if cone.size > heads:  # The last member stands for the whole tail's length.
            origin[-1] = np.linalg.norm(at.slack[heads:])
            step[-1] = at.support(np.sqrt((at.moves * at.moves) @ ~cone.nonnegative))
        return Corners(origin, step[None], int(np.count_nonzero(step[:heads])), bool(step[heads:].any()))


def _split_off_tails(
    builder: Builder, conic: ConicModel, cone: Cone, index: Indices, rows: Indices, mu: Terms, mu_tail: Terms
) -> None:
    """Replace each of these constraints with (heads − μ, y) ∈ K and ‖a‖ ≤ y − μ_tail. `rows` are their members."""
    problem = conic.problem
    heads = int(cone.nonnegative.sum())
    table = problem.constraints[index]
    y = new_variables(builder, len(index))

    heads_less_mu = [Terms.join([problem.terms(row), mu.pick(row).scaled(-1)]) for row in rows.T[:heads]]
    outer = replace(table.recast(table.kind, heads + 1), implicit=np.zeros(len(table), bool))
    builder.add_cones(outer, [*heads_less_mu, y])

    y_less_mu = Terms.join([y, mu_tail.pick(conic.target_of_row[rows[:, 0]]).scaled(-1)])
    a = problem.terms(rows[:, heads:].ravel())
    builder.add_cones(table.derived(Kind.Q, size=cone.size - heads + 1), [y_less_mu], a)
    builder.drop(index)


class Monotone(_ByMember):
    """The exponential cone and its dual: each monotone member moved inward by its μ, and the other at both ends."""

    def takes(self, traits: Traits) -> Flags:
        return (traits.cone == "exp") & ~traits.custom_center

    def add(self, atoms: Atoms, conic: ConicModel, chosen: Flags, balls: Balls) -> None:
        builder = atoms.builder
        problem = conic.problem
        mu = member_margins(atoms, conic, mask(problem.rows(conic.constraint[chosen]), len(problem.b)), balls)
        for cone, index, rows in problem.cone_groups(conic.constraint[chosen]):
            first_signs, second_signs = _corner_signs(cone)
            # The cone itself serves the first corner.
            margins = mu.pick(rows.ravel())
            builder.amend(margins.scaled(first_signs[margins.row % cone.size]).moved(rows.ravel()))

            # Where the member that isn't monotone moves, a copy serves the second.
            two_sided = np.argmax(first_signs != second_signs)
            copied = mask(mu.row, len(problem.b))[rows[:, two_sided]]
            margins = mu.pick(rows[copied].ravel())
            table = problem.constraints[index[copied]]
            builder.add(
                table.derived(table.kind, size=cone.size),
                problem.terms(rows[copied].ravel()),
                margins.scaled(second_signs[margins.row % cone.size]),
            )

    def _corners(self, at: ConeAtPoint) -> Corners | None:
        if not isinstance(at.cone, Exponential):
            return None
        mu = np.array([at.support(column) for column in at.moves.toarray().T])
        signs = _corner_signs(at.cone)
        sides = np.where(signs[0] == signs[1], 1, 2)
        return Corners(at.slack, signs * mu, int(sides[mu > 0].sum()), tail_moves=False)


def _corner_signs(cone: Cone) -> Floats:
    """The signs of the margins on an exponential cone's (t, s, r), with a row for each of the two corners that bind."""
    if isinstance(cone, DualExponential):
        return np.array([[-1.0, -1, -1], [-1, -1, 1]])
    return np.array([[-1.0, -1, 1], [-1, 1, 1]])


def largest_scale(cone: Cone, corners: Corners) -> float:
    """The largest c with origin + c·step in the cone for each step. The first grid tries c = 1 exactly."""
    scales = _FIRST_SCALES
    best = 0.0
    for _ in range(_GRIDS):
        with np.errstate(all="ignore"):
            inside = np.all(cone.contains(corners.origin + scales[:, None, None] * corners.steps), axis=1)
        if not inside[0]:
            return best
        if inside.all():
            return float(scales[-1])
        first_outside = int(inside.argmin())
        best = float(scales[first_outside - 1])
        scales = np.linspace(best, scales[first_outside], _GRID_POINTS)
    return best
