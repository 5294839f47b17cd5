"""Refuse a set that takes a parameter out of the sign on which convexity rests.

A matrix that must stay PSD stands in a quadratic row, whose convexity on the set the counterpart checks itself.
"""

from __future__ import annotations

from collections.abc import Iterator

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from formats.arrays import Floats, Indices, owners
from formats.names import NameIndex, encoded
from rcli.from_cvxpy.leaves import Leaf, value_of
from rcli.from_cvxpy.translate import Translation
from rcli.model.labels import observed_labels
from rcli.model.sets.ball import Balls
from rcli.model.uncertain import UncertainModel

_ROUNDING = 1e-9  # of a parameter's size
_SOLVER_ERROR = 1e-6  # of an error's size


def check_signs(translation: Translation, model: UncertainModel, balls: Balls) -> None:
    """`balls` has the set of each target."""
    for leaf in translation.signed:
        for sign, declared in ((1, leaf.node.is_nonneg()), (-1, leaf.node.is_nonpos())):
            if declared:
                _check_sign(_Moves(leaf, model, balls), sign)


class _Moves:
    """How the sets move one parameter's free entries."""

    def __init__(self, leaf: Leaf, model: UncertainModel, balls: Balls) -> None:
        self.leaf = leaf
        self.model = model
        self._balls = balls
        self.error = NameIndex(observed_labels(self.model)).find(encoded(leaf.free_labels))  # -1 if it is certain
        spread = self.model.errors.spread()
        self.spread = sp.vstack([spread, sp.csr_array((1, spread.shape[1]))], format="csr")[self.error]
        self.value = leaf.of_free(value_of(leaf.node))

    def balls(self) -> Iterator[tuple[Balls, Indices]]:
        """Each different ball, with the entries whose constraints have it."""
        changes = self.model.errors.observed().changes()
        changes = changes[np.isin(changes.error, self.error)]
        target = self.model.target_of_slot[changes.slot]
        balls = self._balls[target]
        shapes = np.column_stack([balls.order, balls.radius, balls.box])
        _, first, kind = np.unique(shapes, axis=0, return_index=True, return_inverse=True)
        for k, at in enumerate(first):
            if balls.radius[at] > 0:
                yield balls[[at]], np.flatnonzero(np.isin(self.error, changes.error[kind == k]))

    def scenarios(self) -> Floats:
        """The entries' errors, with a row for each scenario."""
        return self.spread[:, np.flatnonzero(self.model.scenario_weights)].toarray().T

    def lowest_within_limits(self, slope: Floats, ball: Balls) -> Floats:
        """The z that makes slope·z least."""
        assert self.model.limits is not None
        limits = self.model.limits.through(self.model.errors.spread())
        z = cp.Variable(len(slope))
        within = [cp.norm(z, ball.order[0]) <= ball.radius[0], cp.abs(z) <= min(ball.box[0], ball.radius[0])]
        within.append(limits.matrix @ z <= limits.bound)
        cp.Problem(cp.Minimize(slope / (np.abs(slope).max() or 1) @ z), within).solve(cp.CLARABEL)
        return ball.extreme(-slope, np.zeros(len(slope), int)) if z.value is None else z.value


def _check_sign(moves: _Moves, sign: int) -> None:
    """`fall` is how far the set moves each entry toward the wrong sign, and `room` is its distance from zero."""
    fall = np.max(-sign * moves.scenarios(), axis=0, initial=0)
    room = sign * moves.value * (1 + _ROUNDING)
    for ball, entries in moves.balls():
        rows = moves.spread[entries]
        reach = ball[np.zeros(len(entries), int)].support(rows.data, owners(np.diff(rows.indptr)))
        if moves.model.limits is not None:
            for k in np.flatnonzero(reach > room[entries]):
                slope = sign * rows[[k]].toarray().ravel()
                reach[k] = -slope @ moves.lowest_within_limits(slope, ball) - _SOLVER_ERROR * reach[k]
        fall[entries] = np.maximum(fall[entries], reach)
    crossing = np.flatnonzero(fall > room)
    if len(crossing):
        k = crossing[0]
        raise moves.model.refuse(
            f"The set takes '{moves.leaf.free_labels[k]}' to {moves.value[k] - sign * fall[k]:.6g}, but the problem is "
            f"convex only while it is {'nonneg' if sign > 0 else 'nonpos'}, as declared. Make the set smaller."
        )
