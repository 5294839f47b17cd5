"""A margin for each member of a vector cone, under any set: μ_k is what member k would get as a linear row."""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import replace

import numpy as np

from formats.arrays import Array, Terms, mask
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


class _ByMember(Form):
    method = "tight"
    bounds = ("members", "chi-square")

    @abstractmethod
    def _corners(self, at: ConeAtPoint) -> tuple[Array, Array, int, bool] | None:
        """A point and the steps from it to the corners that must hold; the linear events; whether a tail moves."""

    def share(self, at: ConeAtPoint) -> float:
        corners = self._corners(at)
        scale = 0.0 if corners is None else _largest_scale(at.cone, *corners[:2])
        return 1 / scale if scale else math.inf

    def risk_at(self, at: ConeAtPoint, bounded: bool) -> float:
        corners = self._corners(at)
        if corners is None:
            return 1.0
        point, steps, events, tail = corners
        risk = bounds.Risk(bounded=bounded, events=events, tail=tail)
        return bounds.members(risk, _largest_scale(at.cone, point, steps))


class HeadsAndTail(_ByMember):
    """Rotated and power cones: (heads − μ, y) ∈ K and ‖a‖ + μ_tail ≤ y, with the paper's margin for the tail."""

    def takes(self, traits: Traits) -> Array:
        # A plain cone's members share one unit, so the paper's margin loses nothing to units.
        head_alone = (traits.kind == Kind.Q) & (traits.size > 1) & ~traits.tail_moves
        return (np.isin(traits.kind, (Kind.QR, Kind.POW, Kind.POW_DUAL)) | head_alone) & ~traits.custom_center

    def events(self, traits: Traits) -> Array:
        return traits.moving_heads

    def add(self, atoms: Atoms, model: ConicModel, chosen: Array, balls: Balls) -> None:
        builder = atoms.builder
        problem = model.problem
        groups = list(problem.cone_groups(model.constraint[chosen]))
        is_head, in_tail, unit = np.zeros((3, len(problem.b)))
        for cone, _, rows in groups:
            is_head[rows] = cone.nonnegative
            in_tail[rows] = ~cone.nonnegative
            unit[rows[:, 0]] = cone.unit_norms(cone.center)[-1]  # the cone's norm of a tail of length 1
        mu = member_margins(atoms, model, is_head > 0, balls)
        s = direction_sizes(atoms, only_rows(model, in_tail > 0), chosen)
        mu_tail = worst_sum(atoms, s.scaled(1 / unit[problem.start[model.constraint]][s.owner]), balls)
        builder.amend(mu.scaled(-1))
        for cone, index, rows in groups:
            moves = mask(s.owner, len(chosen))[model.target_of_row[rows[:, 0]]]
            index = index[moves]
            rows = rows[moves]
            heads = int(cone.nonnegative.sum())
            table = problem.constraints[index]
            y = new_variables(builder, len(index))
            lessened = [Terms.join([problem.terms(row), mu.pick(row).scaled(-1)]) for row in rows.T[:heads]]
            outer = replace(table.recast(table.kind, heads + 1), implicit=np.zeros(len(table), bool))
            builder.add_cones(outer, [*lessened, y])
            room = Terms.join([y, mu_tail.pick(model.target_of_row[rows[:, 0]]).scaled(-1)])
            tail = problem.terms(rows[:, heads:].ravel())
            builder.add_cones(table.derived(Kind.Q, size=cone.size - heads + 1), [room], tail)
            builder.drop(index)

    def _corners(self, at: ConeAtPoint) -> tuple[Array, Array, int, bool] | None:
        cone = at.cone
        if isinstance(cone, Semidefinite | Exponential):
            return None
        heads = int(cone.nonnegative.sum())
        point = np.where(cone.nonnegative, at.slack, 0)
        step = np.zeros(cone.size)
        step[:heads] = [-at.support(at.moves @ np.eye(1, cone.size, k)[0]) for k in range(heads)]
        if cone.size > heads:
            point[-1] = np.linalg.norm(at.slack[heads:])
            step[-1] = at.support(np.sqrt((at.moves * at.moves) @ ~cone.nonnegative))
        return point, step[None], int(np.count_nonzero(step[:heads])), bool(step[heads:].any())


class Monotone(_ByMember):
    """The exponential cone and its dual: each monotone member moved inward by its μ, and the other at both ends."""

    def takes(self, traits: Traits) -> Array:
        return (traits.cone == "exp") & ~traits.custom_center

    def events(self, traits: Traits) -> Array:
        return traits.moving_heads

    def add(self, atoms: Atoms, model: ConicModel, chosen: Array, balls: Balls) -> None:
        builder = atoms.builder
        problem = model.problem
        mu = member_margins(atoms, model, mask(problem.rows(model.constraint[chosen]), len(problem.b)), balls)
        for cone, index, rows in problem.cone_groups(model.constraint[chosen]):
            near, far = _ends(cone)
            margins = mu.pick(rows.ravel())
            builder.amend(margins.scaled(near[margins.row % 3]).moved(rows.ravel()))
            twice = mask(mu.row, len(problem.b))[rows[:, near != far][:, 0]]
            margins = mu.pick(rows[twice].ravel())
            table = problem.constraints[index[twice]]
            members = problem.terms(rows[twice].ravel())
            builder.add(table.derived(table.kind, size=3), members, margins.scaled(far[margins.row % 3]))

    def _corners(self, at: ConeAtPoint) -> tuple[Array, Array, int, bool] | None:
        if not isinstance(at.cone, Exponential):
            return None
        mu = np.array([at.support(column) for column in at.moves.toarray().T])
        ends = _ends(at.cone)
        return at.slack, ends * mu, int((mu > 0) @ (1 + (ends[0] != ends[1]))), False


def _ends(cone: Cone) -> Array:
    """The signs of the margins on (t, s, r) at the two corners that bind."""
    if isinstance(cone, DualExponential):
        return np.array([[-1.0, -1, -1], [-1, -1, 1]])
    return np.array([[-1.0, -1, 1], [-1, 1, 1]])


def _largest_scale(cone: Cone, point: Array, steps: Array) -> float:
    """The largest c with point + c·step in the cone for each step. The first grid holds 1, so that is tried exactly."""
    scales = np.append(0, 2.0 ** np.arange(-20, 41))
    best = 0.0
    for _ in range(5):
        with np.errstate(all="ignore"):
            inside = np.min(cone.contains(point + scales[:, None, None] * steps), axis=1)
        if inside.all() or not inside[0]:
            return float(scales[-1]) if inside[0] else best
        k = int(inside.argmin())
        best = float(scales[k - 1])
        scales = np.linspace(scales[k - 1], scales[k], 33)
    return best
