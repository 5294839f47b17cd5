"""A parsed sidecar."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from formats.arrays import Array, Flags, Floats, Indices, Table, Texts
from formats.errors import InputError
from formats.tables.dialect import DETECTED, Dialect
from rcli.sidecar.calendars import NUMBERS, Calendar
from rcli.sidecar.tree import Node

if TYPE_CHECKING:
    from formats.exports.addresses import Effects
    from rcli.sidecar.exports import Exports, ParameterExports
    from rcli.sidecar.table_source import TableSource

ABSENT = -1  # in place of a row or a column that isn't given
NO_STAGE = 1 << 60  # later than any stage
SIDES = ("upper", "lower")
PLACE_KINDS = ("constraint", "objective", "upper_bound", "lower_bound")
Settings = dict[str, Any]
Fits = dict[str, list[tuple[int, ...]]]  # the shapes that a constraint takes for each dense dataset


@dataclass(frozen=True)
class FileSource:
    """A table's file, or a group or dataset in an HDF5 file."""

    path: str
    inside: str | None = None
    dialect: Dialect = DETECTED


@dataclass(eq=False)
class Listed:
    """The changes that `entries` or `directions` list, as the source gives them."""

    path: str
    variable: Array  # names, with "" for the constant; or positions, with -1
    row: Indices  # the member of a cone, or the row of a matrix; or ABSENT
    col: Indices  # the column of a matrix, or ABSENT
    delta: Floats
    direction: Indices | None = None  # Changes with the same number move together. None for `entries`.
    constraint: Texts | None = None  # if the source names each change's constraint itself
    lines: Indices | None = None  # 0 if unknown. None for HDF5, whose positions count from 0 in every format.
    group: str = ""  # in the HDF5 file
    shapes: dict[str, tuple[int, ...]] = field(default_factory=dict)  # of dense datasets, without the directions' axis
    warnings: list[str] = field(default_factory=list)
    refit: Callable[[Fits], Listed] | None = None  # for dense data whose shape only its constraint can settle

    def reject(self, bad: Flags, index: Indices, dataset: str, message: str) -> None:
        """Refuse the first change index[k] for which bad[k] holds. In sparse HDF5, `dataset` is blamed."""
        if not bad.any():
            return
        at = int(index[np.argmax(bad)])
        if self.lines is not None:
            raise InputError(message, self.path, int(self.lines[at]) or None)
        place = self.group if self.shapes else f"{self.group.rstrip('/')}/{dataset}[{at}]"
        raise InputError(f"{place}: {message}", self.path)


@dataclass(frozen=True, eq=False)
class Item:
    """An item of `uncertain`."""

    node: Node
    constraints: list[Node]
    objective: bool
    settings: Settings
    relative: float | None
    absolute: float | None
    variables: list[Node] | None
    parts: frozenset[str]
    parts_given: bool
    skip_round: bool
    include_zeros: bool | None  # None if the item doesn't say
    entries: Listed | FileSource | None
    directions: Listed | FileSource | None
    bounds: dict[str, list[Node]]  # by side: "upper" and "lower"
    parameters: list[Node]
    covariance: TableSource | None
    history: TableSource | None
    stage: Node | None
    implemented: list[Node]
    exports: Exports | None  # its data, if other exports give that
    exports_give: str | None  # entries, directions or history

    @property
    def selects(self) -> bool:
        """Whether it names constraints, the objective or bounds."""
        return bool(self.constraints or self.objective or any(self.bounds.values()))


@dataclass(frozen=True, eq=False)
class Adjustable:
    """An item of `adjustable`."""

    node: Node
    variables: list[Node]
    stage: Node | None = None
    lag: int = 0
    memory: int | None = None
    observes: list[Node] | None = None


@dataclass(eq=False)
class Places(Table):
    """Where parameters stand."""

    parameter: Indices
    kind: Indices  # in PLACE_KINDS
    owner: Texts  # the name or pattern of the constraint, or of the variable whose bound it is
    variable: Texts  # "" for the constant
    row: Indices
    col: Indices
    factor: Floats  # NaN where the number is proportional to the parameter
    file: Indices  # in Parameters.paths
    line: Indices

    @classmethod
    def none(cls) -> Places:
        whole = np.zeros(0, int)
        text = np.zeros(0, "S1")
        return cls(whole, whole, text, text, whole, whole, np.zeros(0), whole, whole)


@dataclass(frozen=True, eq=False)
class Parameters:
    names: Texts
    value: Floats
    stage: Array  # for each, a Node or None
    places: Places
    paths: list[str]  # the sidecar's, then those of the files of places
    warnings: list[str] = field(default_factory=list)  # from those files
    exports: dict[int, ParameterExports] = field(default_factory=dict)  # for the parameters that have no places
    effects: Effects | None = None  # of a unit of each parameter, where the model itself knows them


@dataclass(frozen=True, eq=False)
class Limit:
    """An item of `limits`."""

    node: Node
    each: bool  # whether it holds for each of the errors, or for their weighted sum
    labels: list[Node]
    weights: list[float]
    at_least: float
    at_most: float


@dataclass(frozen=True, eq=False)
class Sidecar:
    node: Node
    settings: Settings
    joint: bool
    items: list[Item]
    parameters: Parameters | None = None
    limits: list[Limit] = field(default_factory=list)
    adjustable: list[Adjustable] = field(default_factory=list)
    calendar: Calendar = NUMBERS

    @property
    def stated_stages(self) -> list[Node]:
        """The value of each `stage:`."""
        stages = [item.stage for item in self.items] + [item.stage for item in self.adjustable]
        if self.parameters:
            stages += self.parameters.stage.tolist()
        return [stage for stage in stages if stage is not None]

    @property
    def tables(self) -> list[TableSource]:
        return [table for item in self.items for table in (item.history, item.covariance) if table]

    @property
    def files(self) -> list[str]:
        """The other files that it names."""
        paths = {table.path for table in self.tables if table.data is None}
        for item in self.items:
            for source in (item.entries, item.directions, item.settings.get("factor")):
                if isinstance(source, FileSource):
                    paths.add(source.path)
        if self.parameters:
            paths.update(self.parameters.paths[1:])
        return sorted(paths.union(*(each.paths for each in self.exports)))

    @property
    def exports(self) -> list[Exports]:
        """The other exports of the model that it names."""
        of_parameters = self.parameters.exports.values() if self.parameters else ()
        return [*(item.exports for item in self.items if item.exports), *(each.exports for each in of_parameters)]
