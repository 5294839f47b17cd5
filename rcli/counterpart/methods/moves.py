"""The directions of one target at a time, for the forms that build a constraint around each."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from formats.arrays import Flags, Indices, Terms
from rcli.reductions.conic import ConicModel


@dataclass(frozen=True, eq=False)
class Moves:
    target: int
    terms: Terms  # by member
    direction: Indices  # of each term, from 0
    errors: Indices  # the z of each direction

    @property
    def count(self) -> int:
        return len(self.errors)


def moves_by_target(conic: ConicModel, chosen: Flags) -> Iterator[Moves]:
    """A target that nothing moves is passed over."""
    terms, error = conic.moves_of(chosen)
    owner = conic.target_of_row[terms.row]
    order = np.argsort(owner, kind="stable")
    targets, first = np.unique(owner[order], return_index=True)
    for target, own in zip(targets.tolist(), np.split(order, first)[1:], strict=True):
        errors, direction = np.unique(error[own], return_inverse=True)
        member = terms.row[own] - conic.problem.start[conic.constraint[target]]
        yield Moves(target, Terms(member, terms.col[own], terms.value[own]), direction, errors)
