"""Warn where the stages that {stage} finds run against the way that the constraints chain the variables."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from formats.arrays import Indices, groups
from formats.errors import located
from formats.names import decoded
from rcli.resolve.selection import Selections
from rcli.resolve.stages.chains import (
    THROUGH_SPACE,
    Chain,
    Indexing,
    find_chains,
    linear_terms,
    runs_backward,
    unwrapped,
)
from rcli.resolve.stages.from_patterns import follow, pattern_stages, sample_of
from rcli.sidecar.calendars import NUMBERS, Dates
from rcli.sidecar.dates_in_names import DATE_REGEX
from rcli.sidecar.spec import NO_STAGE, Sidecar

_LABELS_SHOWN = 24
_USE_DATES = "Set `stages: dates`, and put {stage} where the whole date stands."
_RISK = "so decisions may see the future"


def disordered_stages(sidecar: Sidecar, selections: Selections) -> Iterator[str]:
    """The first doubt only, since one wrong pattern raises several."""
    order = _Order(sidecar, selections)
    if (order.of_variable != NO_STAGE).any():
        message = next(order.doubts(), None)
        if message:
            yield located(message, sidecar.node.path, None)


class _Order:
    def __init__(self, sidecar: Sidecar, selections: Selections) -> None:
        self.calendar = sidecar.calendar
        self.timeline = selections.timeline
        self.problem = selections.selector.original
        self.indexing = Indexing(sidecar.calendar)
        self.of_variable, self.of_constraint, self.of_bound = pattern_stages(sidecar, selections)

    def doubts(self) -> Iterator[str]:
        found = [(chain, self._along(chain)) for chain in find_chains(self.problem, self.indexing)]
        found = [(chain, stages) for chain, stages in found if len(stages) > 1]
        crossing = [(chain, stages) for chain, stages in found if len(set(stages.values())) > 1]
        if not crossing:
            for chain, _ in found:
                yield from self._standing_still(chain)
        for chain, stages in crossing:
            yield from self._turning_back(chain, stages)
        if self.calendar is NUMBERS:
            yield from self._astray()
            if all(chain.closed for chain, _ in crossing):  # Then nothing shows where time starts.
                yield from self._wrapping()

    def _along(self, chain: Chain) -> dict[str, int]:
        """The stages along a chain, by name: those of its variables, or else those of its constraints."""
        names = self.problem.variables.names[chain.variables]
        stage = self.of_variable[chain.variables]
        if (stage == NO_STAGE).all():
            rows = [row for row in chain.constraints if row >= 0]
            names = self.problem.constraints.names[rows]
            stage = self.of_constraint[rows]
        staged = stage != NO_STAGE
        return dict(zip(decoded(names[staged]), stage[staged].tolist(), strict=True))

    def _standing_still(self, chain: Chain) -> Iterator[str]:
        """A stock that never leaves its stage: {stage} is on a product's number, say."""
        names = decoded(self.problem.variables.names[chain.variables])
        steps = self.indexing.steps(names)
        is_long = len(names) > 2 or chain.constraints[0] >= 0
        if not is_long or 2 * len(steps) < len(names) - 1 or THROUGH_SPACE.search(names[0]):
            return
        period = self.indexing.indices(names[0])[max(set(steps), key=steps.count)]
        if any(date.start() <= period.start() < date.end() for date in re.finditer(DATE_REGEX, names[0])):
            cure = _USE_DATES
        else:
            pattern = self.indexing.pattern_with_stage(period)
            listing = "" if period[0].isdigit() else ", and list the labels under `stages`"
            cure = f"Put {{stage}} where the period stands, as in '{pattern}'{listing}."
        yield (
            f"{self.problem.label(chain.constraints[1])} carries '{names[0]}' over to '{names[1]}', but both have the "
            f"same stage. {{stage}} seems not to stand on the period, {_RISK}. {cure}"
        )

    def _turning_back(self, chain: Chain, by_name: dict[str, int]) -> Iterator[str]:
        """Stages that rise and fall along a chain, or that fall where time is known to run forward."""
        names = list(by_name)
        stages = list(by_name.values())
        if runs_backward(chain, stages):
            names.reverse()
            stages.reverse()
        steps = np.diff(stages + stages[:1] if chain.closed else stages)
        rises = int((steps > 0).sum())
        falls = int((steps < 0).sum())
        if not falls or (not rises and not chain.forward) or (chain.closed and min(rises, falls) == 1):
            return
        at = int(np.argmax(steps < 0))
        later = (at + 1) % len(names)
        yield (
            f"The constraints chain '{names[at]}' to '{names[later]}', but there the stages run back from "
            f"{self.timeline.label(stages[at])} to {self.timeline.label(stages[later])}, {_RISK}. "
            f"{self._cure_for_order(names[at], [stage for stage, _ in groupby(stages)])}"
        )

    def _cure_for_order(self, name: str, stages: list[int]) -> str:
        if isinstance(self.calendar, Dates):
            return "Check that {stage} stands on the right date, or list the labels in order under `stages`."
        if re.search(DATE_REGEX, name):
            return _USE_DATES
        if len(set(stages)) < len(stages):
            return "Put {stage} on a number that only grows, or list labels such as 1_23, 1_24, 2_1 under `stages`."
        labels = [self.timeline.label(stage) for stage in stages[:_LABELS_SHOWN]]
        more = ", ..." if len(stages) > _LABELS_SHOWN else ""
        return f"List them in order of time, as in `stages: [{', '.join(labels)}{more}]`."

    def _wrapping(self) -> Iterator[str]:
        stages = np.union1d(self.of_variable, self.of_constraint)
        stages = stages[stages != NO_STAGE].tolist()
        in_time = unwrapped(stages)
        if in_time:
            name = self.problem.variables.names[self.of_variable.argmin()].decode()
            yield (
                f"The stages seem to start again after {stages[-1]}, but are taken in the order of their numbers, "
                f"{_RISK}. {self._cure_for_order(name, in_time)}"
            )

    def _astray(self) -> Iterator[str]:
        """A family of variables whose stages don't follow those of their rows, where another of their numbers does."""
        terms = linear_terms(self.problem)
        first = self.of_bound.copy()  # the earliest stage of the errors that stand beside each variable
        np.minimum.at(first, terms.col, self.of_constraint[terms.row])
        both = np.flatnonzero((first != NO_STAGE) & (self.of_variable != NO_STAGE))
        if not (self.of_variable[both] > first[both]).any():
            return
        for members in groups(self.indexing.families(self.problem.variables.names[both])):
            family = both[members]
            stage = self.of_variable[family]
            if follow(stage, first[family]) or (stage <= first[family]).all():
                continue
            sample = sample_of(family)
            late = family[np.argmax(stage - first[family])]
            name = self.problem.variables.names[late].decode()
            for index in self._following(sample, first[sample]):
                pattern = self.indexing.pattern_with_stage(self.indexing.indices(name)[index])
                yield (
                    f"'{name}' has the stage {self.of_variable[late]}, but stands beside an error of stage "
                    f"{first[late]}, {_RISK}. Put {{stage}} on the same number in both patterns: that of `uncertain` "
                    f"goes with '{pattern}'."
                )

    def _following(self, variables: Indices, stage: Indices) -> Iterator[int]:
        """Which indices in the names of these variables, all of one family, follow these stages."""
        if len(np.unique(stage)) < 2:
            return
        indices = [self.indexing.indices(name) for name in decoded(self.problem.variables.names[variables])]
        for k, column in enumerate(zip(*indices, strict=False)):
            if all(index[0].isdigit() and len(index[0]) < 16 for index in column):
                numbers = np.array([int(index[0]) for index in column])
                if follow(numbers, stage):
                    yield k
