"""Optimise some variables again for each of many samples, with the others fixed, and check each result."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from formats.arrays import Flags, Floats, Indices, Terms, mask, offsets
from rcli.model.moving import MovingProblem
from rcli.recourse.elastic import constraints_with, solve_the_rest
from rcli.recourse.linear_recourse import LinearRecourse, allows_highs, is_linear
from rcli.recourse.shortfalls import evaluate
from rcli.solvers.engine import Engine

_BATCH_NUMBERS = 1 << 19  # in one table of a batch, which has a row for each sample
_BATCH_SIZES = (8, 1024)  # Each batch starts from a cold basis, so a large model still needs a few samples in one.


class Status(IntEnum):
    MET = 0
    SHORT = 1  # The constraints can't be met.
    UNBOUNDED = 2
    UNSOLVED = 3  # The solver failed, so nothing is known.


@dataclass(frozen=True, eq=False)
class Outcomes:
    status: Indices
    objective: Floats  # NaN unless the constraints are met
    shortfalls: Terms  # by sample and place, as in `shortfalls.py`
    points: Floats  # by sample and variable; without columns where they aren't kept

    def __len__(self) -> int:
        return len(self.status)

    def without_points(self) -> Outcomes:
        return replace(self, points=np.zeros((len(self), 0)))

    def unsolved_at(self, failed: Flags) -> Outcomes:
        """The same, but that nothing is known of these samples."""
        return replace(
            self,
            status=np.where(failed, Status.UNSOLVED, self.status),
            objective=np.where(failed, np.nan, self.objective),
            shortfalls=self.shortfalls[~failed[self.shortfalls.row]],
        )

    @classmethod
    def join(cls, parts: list[Outcomes]) -> Outcomes:
        first = offsets([len(part) for part in parts])
        shortfalls = [replace(part.shortfalls, row=part.shortfalls.row + first[k]) for k, part in enumerate(parts)]
        return cls(
            status=np.concatenate([part.status for part in parts]),
            objective=np.concatenate([part.objective for part in parts]),
            shortfalls=Terms.join(shortfalls),
            points=np.concatenate([part.points for part in parts]),
        )


def batches(moving: MovingProblem, count: int) -> Iterator[slice]:
    """Runs of samples that are small enough to be worked on together."""
    moved = 0 if moving.effects is None else len(moving.effects.numbers)
    width = max(moving.nominal.n, len(moving.nominal.b), moved, moving.model.errors.observable)
    size = int(np.clip(_BATCH_NUMBERS // width, *_BATCH_SIZES))
    return (slice(first, min(first + size, count)) for first in range(0, count, size))


def uncertain_constraints(moving: MovingProblem) -> Flags:
    model = moving.model
    targets = model.target_of_slot[model.errors.observed().changes().slot]
    count = len(moving.nominal.constraints)
    # The objective and the bounds are targets too. They fall on one more place, which is cut off.
    return mask(np.minimum(model.origin[targets], count), count + 1)[:count]


class Reoptimizer:
    """A linear recourse stays loaded in HiGHS. Any other is solved afresh, and so is a sample that HiGHS fails on."""

    def __init__(self, moving: MovingProblem, free: Flags, engine: Engine) -> None:
        self._moving = moving
        self._free = free
        self._engine = engine
        self._uncertain = uncertain_constraints(moving)
        problem = moving.nominal
        # By place, as in `shortfalls.py`: the constraints that the solver answers for. The bounds are always judged.
        self._can_be_met = np.concatenate([constraints_with(problem, free), np.zeros(2 * problem.n, bool)])
        self._linear = None
        may_use_highs = free.any() and allows_highs(engine)
        if may_use_highs and moving.effects is not None and is_linear(problem, moving.effects.numbers, free):
            self._linear = LinearRecourse(problem, moving.effects.numbers, free, self._uncertain)

    @property
    def is_quick(self) -> bool:
        """Whether a sample costs no more than a warm LP."""
        is_lp = self._linear is not None and not self._moving.nominal.variables.integer[self._free].any()
        return self._moving.effects is not None and (is_lp or not self._free.any())

    def solve(self, fixed: Floats, errors: Floats) -> Outcomes:
        """For one batch. `fixed` is one point, or one for each row of `errors`. Its free variables don't count."""
        problem = self._moving.nominal
        moves = self._moving.moves(errors)
        points = np.array(np.broadcast_to(fixed, (len(errors), problem.n)))
        status = np.full(len(errors), Status.MET)
        widened = np.zeros(len(errors), bool)
        afresh = np.full(len(errors), self._free.any())
        if self._linear:
            solved, widened, points[:, self._free] = self._linear.solve(points, moves)
            objective, shortfalls = evaluate(problem, moves, points)
            afresh = ~solved | self._missed_needlessly(shortfalls, widened)
        for k in np.flatnonzero(afresh):
            status[k], widened[k] = self._solve_afresh(points[k], errors[k])
        if afresh.any() or not self._linear:
            objective, shortfalls = evaluate(problem, moves, points)

        shortfalls = shortfalls[(status != Status.UNSOLVED)[shortfalls.row]]
        # A solver's checked point meets its rows, even if by a wider tolerance than the one here.
        shortfalls = shortfalls[widened[shortfalls.row] | ~self._can_be_met[shortfalls.col]]
        status[shortfalls.row] = Status.SHORT
        return Outcomes(status, np.where(status == Status.MET, objective, np.nan), shortfalls, points)

    def _missed_needlessly(self, shortfalls: Terms, widened: Flags) -> Flags:
        """The samples whose point misses a row that the solver claimed to meet."""
        return mask(shortfalls.row[self._can_be_met[shortfalls.col]], len(widened)) & ~widened

    def _solve_afresh(self, point: Floats, errors: Floats) -> tuple[Status, bool]:
        """It fills in the point's free variables. Also returns whether the constraints had to give way."""
        problem = self._moving.model.realize(errors)
        answer, widened = solve_the_rest(problem, self._free, point, self._uncertain, self._engine)
        if answer.status == "unbounded":
            point[self._free] = np.clip(0, problem.variables.lower, problem.variables.upper)[self._free]
            return Status.UNBOUNDED, False
        if answer.x is None or not (widened or answer.status == "optimal"):
            return Status.UNSOLVED, False
        point[self._free] = answer.x[self._free]
        return Status.MET, widened
