"""Who sees what: the errors that are known when each adjustable variable is decided.

This is a fact about the user's decisions. An affine rule is one way to use it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from formats import limits
from formats.arrays import Flags, Indices, offsets, ranges
from formats.errors import Location


def stage_label(labels: tuple[str, ...], stage: int) -> str:
    """A stage as the user writes it."""
    return labels[stage - 1] if 0 < stage <= len(labels) else str(stage)


@dataclass(frozen=True, eq=False)
class Information:
    """`variable[k]` sees the ξ in `errors[first[k] : first[k] + count[k]]`.

    Variables share these runs, since the pairs of a variable and an error may be too many to list. Errors that can't
    matter to a variable are left out.
    """

    variable: Indices  # sorted
    stage: Indices
    first: Indices
    count: Indices
    errors: Indices
    item: Indices  # for each variable, the entry of `locations` that made it adjustable
    locations: tuple[Location, ...]
    stage_labels: tuple[str, ...] = ()  # of the stages 1, 2, ...; empty if they go by their numbers
    unpruned: Information | None = None  # the same with the errors that can't matter, if any were left out

    def label(self, stage: int) -> str:
        return stage_label(self.stage_labels, stage)

    @property
    def reacting(self) -> Indices:
        """The variables that see some error."""
        return self.variable[self.count > 0]

    def seen_by(self, k: Indices) -> Indices:
        """The errors that each `variable[k]` sees, joined."""
        return self.errors[ranges(self.first[k], self.count[k])]

    def seeing(self, marked: Flags) -> Indices:
        """The variables that see any of the marked errors."""
        marked_before = offsets(marked[self.errors])
        return self.variable[marked_before[self.first + self.count] > marked_before[self.first]]

    def of_errors(self, kept: range) -> Information:
        """The same variables, which see no errors but these."""
        is_kept = (self.errors >= kept.start) & (self.errors < kept.stop)
        kept_before = offsets(is_kept)
        first = kept_before[self.first]
        count = kept_before[self.first + self.count] - first
        return replace(self, first=first, count=count, errors=self.errors[is_kept], unpruned=None)

    def refuse_too_many_pairs(self) -> None:
        total = int(self.count.sum())
        if total > limits.limit("slopes"):
            raise self.locations[0].error(
                f"These rules would have {total:,} slopes, past the limit of {limits.limit('slopes'):,}. Let each "
                "variable see fewer errors, with `memory` or `observes`. If so many are intended, set RCLI_MAX_SLOPES "
                "higher."
            )

    def pairs(self) -> tuple[Indices, Indices]:
        """Each variable with each error that it sees, sorted by variable and then by error."""
        self.refuse_too_many_pairs()
        width = int(self.errors.max(initial=0)) + 1  # Each pair is packed into one key, to sort them.
        keys = np.repeat(self.variable, self.count) * width + self.errors[ranges(self.first, self.count)]
        variable, error = np.divmod(np.sort(keys), width)
        return variable, error
