"""What is kept of a plan's outcomes: a few numbers for each sample, and totals for each row."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from formats.arrays import Floats, Indices, sums
from rcli.recourse.reoptimize import Outcomes

NOWHERE = -1


@dataclass(frozen=True, eq=False)
class Tally:
    # For each sample:
    status: Indices
    objective: Floats
    first_short: Indices  # the first place that runs short, or NOWHERE
    # For each place that ever runs short:
    place: Indices
    short_count: Floats  # of samples
    short_total: Floats  # the sum of the shortfalls

    @classmethod
    def of(cls, outcomes: Outcomes) -> Tally:
        short = outcomes.shortfalls
        first_short = np.full(len(outcomes), NOWHERE)
        # In `short`, a row is a sample and a column is a place.
        samples, first = np.unique(short.row, return_index=True)
        first_short[samples] = short.col[first]
        by_place = _by_place(short.col, np.ones(len(short)), short.value)
        return cls(outcomes.status.astype(np.int8), outcomes.objective, first_short, *by_place)

    @classmethod
    def join(cls, parts: list[Tally]) -> Tally:
        def joined(name: str) -> np.ndarray:
            return np.concatenate([getattr(part, name) for part in [_EMPTY, *parts]])

        by_place = _by_place(joined("place"), joined("short_count"), joined("short_total"))
        return cls(joined("status"), joined("objective"), joined("first_short"), *by_place)


def _by_place(place: Indices, count: Floats, total: Floats) -> tuple[Indices, Floats, Floats]:
    distinct, which = np.unique(place, return_inverse=True)
    return distinct, sums(which, count, len(distinct)), sums(which, total, len(distinct))


_EMPTY = Tally(np.zeros(0, np.int8), np.zeros(0), np.zeros(0, int), np.zeros(0, int), np.zeros(0), np.zeros(0))
