"""Which scenarios a variable can tell apart. Those that agree on all that it sees share one node, and one value."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from formats.arrays import Flags, Floats, Indices
from rcli.model.uncertain import UncertainModel


@dataclass(frozen=True, eq=False)
class InformationSets:
    """The variables, in groups that see the same errors. Group 0 sees none, and the others come in order of time."""

    group: Indices  # for each variable
    seen: list[Indices]  # for each group, its ξ
    error_count: int  # the length of ξ

    @classmethod
    def of(cls, model: UncertainModel) -> InformationSets:
        group = np.zeros(model.problem.n, int)
        if model.information is None:
            return cls(group, [np.zeros(0, int)], model.errors.observable)
        information = model.information.unpruned or model.information

        def latest_stage(errors: tuple[int, ...]) -> int:
            return int(model.errors.stage[list(errors)].max(initial=-1))

        runs, run = np.unique(np.column_stack([information.first, information.count]), axis=0, return_inverse=True)
        of_runs = [tuple(np.sort(information.errors[first : first + count]).tolist()) for first, count in runs]
        distinct = sorted({(), *of_runs}, key=lambda errors: (latest_stage(errors), len(errors), errors))
        number = {errors: k for k, errors in enumerate(distinct)}
        group[information.variable] = np.array([number[errors] for errors in of_runs], int)[run.ravel()]
        return cls(group, [np.array(errors, int) for errors in distinct], model.errors.observable)

    @property
    def early_groups(self) -> Indices:
        """Those that wait, but not for every error."""
        return np.flatnonzero([0 < len(errors) < self.error_count for errors in self.seen])

    @property
    def in_last_stage(self) -> Flags:
        """The variables that wait for every error."""
        return (self.group > 0) & ~np.isin(self.group, self.early_groups)


@dataclass(frozen=True, eq=False)
class Tree:
    information_sets: InformationSets
    node: Indices  # by group and scenario
    first: list[Indices]  # for each group, the first scenario of each node
    distinct: Indices  # the scenarios that repeat no earlier one

    @classmethod
    def of(cls, information_sets: InformationSets, errors: Floats) -> Tree:
        partitions = [partition(errors[:, seen]) for seen in information_sets.seen]
        node = np.array([node for _, node in partitions])
        return cls(information_sets, node, [first for first, _ in partitions], partition(errors)[0])

    @property
    def node_count(self) -> Indices:
        """For each group."""
        return np.array([len(first) for first in self.first])


def partition(rows: Floats | Indices) -> tuple[Indices, Indices]:
    """The first of each class of equal rows, in their order, and the class of each row."""
    classes: dict[bytes, int] = {}
    plain = np.ascontiguousarray(rows + 0.0)  # Adding zero turns −0.0 into 0.0.
    of_row = np.array([classes.setdefault(row.tobytes(), len(classes)) for row in plain])
    return np.unique(of_row, return_index=True)[1], of_row
