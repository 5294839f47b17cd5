"""The one model behind every format.

    optimise  c·x + c0 + q(x)   subject to   (Ax + b)[rows of k] + q_k(x) ∈ K_k  for each constraint k

The constant b is added on the left. Readers and writers convert signs and orders at the file's edge.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from formats.arrays import (
    CONSTANT,
    Array,
    Flags,
    Floats,
    Indices,
    Table,
    Terms,
    Texts,
    groups,
    offsets,
    owners,
    ranges,
    runs,
    sums,
)
from formats.cones import Cone, Kind, make_cone
from formats.errors import InputError

OBJECTIVE = -1  # The owner of the objective's quadratic terms.


def _filled(count: int, defaults: dict[str, tuple[Any, Any]], given: dict[str, Any]) -> dict[str, Array]:
    return {
        name: np.full(count, np.asarray(given.get(name, default), dtype)) for name, (default, dtype) in defaults.items()
    }


@dataclass(eq=False)
class Variables(Table):
    names: Texts  # UTF-8 bytes; empty for an added variable until a writer names it
    lower: Floats
    upper: Floats
    integer: Flags
    semi: Flags  # may be zero as well as within its bounds

    @classmethod
    def new(cls, count: int, **given: Any) -> Variables:
        defaults = {
            "names": (b"", "S"),
            "lower": (-np.inf, float),
            "upper": (np.inf, float),
            "integer": (False, bool),
            "semi": (False, bool),
        }
        return cls(**_filled(count, defaults, given))

    def hull(self) -> tuple[Floats, Floats]:
        """Bounds that include a semi-continuous variable's zero."""
        return (
            np.where(self.semi, np.minimum(self.lower, 0), self.lower),
            np.where(self.semi, np.maximum(self.upper, 0), self.upper),
        )


@dataclass(eq=False)
class Constraints(Table):
    """Each constraint owns `size` consecutive rows. A linear one owns one."""

    kind: Indices
    size: Indices
    names: Texts
    width: Floats  # a ranged row: 0 <= g <= width if GE, -width <= g <= 0 if LE
    weights: Indices  # a power cone's entry in Problem.weights
    implicit: Flags  # a cone on variables, whose ones the file doesn't write
    block: Indices  # SDPA's block number, negated for a diagonal block; 0 if none
    trigger: Indices  # the binary variable that switches the row on; -1 if none
    trigger_value: Flags
    origin: Indices  # the constraint that a rewrite made this one from; -1 if not tracked
    keeps_margin: Flags  # a row whose added variables hold back a margin, which no tolerance may eat

    @classmethod
    def new(cls, count: int, kind: Any, **given: Any) -> Constraints:
        defaults = {
            "kind": (kind, np.int8),
            "size": (1, np.int64),
            "names": (b"", "S"),
            "width": (np.inf, float),
            "weights": (-1, np.int32),
            "implicit": (False, bool),
            "block": (0, np.int32),
            "trigger": (-1, np.int32),
            "trigger_value": (True, bool),
            "origin": (-1, np.int32),
            "keeps_margin": (False, bool),
        }
        return cls(**_filled(count, defaults, given))

    def where(self, *kinds: Kind) -> Indices:
        return np.flatnonzero(np.isin(self.kind, kinds))

    def derived(self, kind: Any, **given: Any) -> Constraints:
        """Nameless constraints, one in the service of each of these."""
        return Constraints.new(len(self), kind, origin=self.origin, **given)

    def recast(self, kind: Any, size: Any = None) -> Constraints:
        """The same constraints in another form, for a rewrite to put in their place."""
        size = self.size if size is None else np.broadcast_to(size, len(self))
        return replace(self, kind=np.full(len(self), kind, np.int8), size=size)

    @property
    def linear(self) -> Flags:
        return self.kind <= Kind.EQ


@dataclass(eq=False)
class Quadratic(Table):
    """Terms value·x[i]·x[j] with i >= j, each added to a linear constraint or to the objective."""

    owner: Indices = field(default_factory=lambda: np.zeros(0, int))
    i: Indices = field(default_factory=lambda: np.zeros(0, int))
    j: Indices = field(default_factory=lambda: np.zeros(0, int))
    value: Floats = field(default_factory=lambda: np.zeros(0))

    def summed(self) -> Quadratic:
        """One term for each owner and product, without zeros."""
        ordered = self[np.lexsort((self.j, self.i, self.owner))]
        first, count = runs(ordered.owner, ordered.i, ordered.j)
        terms = replace(ordered[first], value=sums(owners(count), ordered.value, len(first)))
        return terms[terms.value != 0]


@dataclass(frozen=True, eq=False)
class OrderedSet:
    """A special ordered set: at most `order` neighbouring variables are nonzero."""

    name: bytes
    order: int
    columns: Indices
    weights: Floats
    priority: bytes = b""


@dataclass(frozen=True, eq=False)
class Problem:
    variables: Variables
    constraints: Constraints
    A: sp.csr_array
    b: Floats
    c: Floats
    c0: float = 0.0
    maximize: bool = False
    quadratic: Quadratic = field(default_factory=Quadratic)
    sos: tuple[OrderedSet, ...] = ()
    weights: tuple[tuple[float, ...], ...] = ()
    matrix_variables: tuple[tuple[int, int], ...] = ()  # CBF's PSDVARs: first variable and order
    name: bytes = b""
    objective_name: bytes = b""
    format: str = "cbf"  # where it came from, which fixes the meaning of names and positions
    path: str | None = None
    warnings: tuple[str, ...] = ()
    is_counterpart: bool = False  # as the file's header says
    memo: dict[str, Any] = field(default_factory=dict, init=False, repr=False)  # costly results; a copy starts afresh

    @property
    def n(self) -> int:
        return len(self.c)

    @property
    def sense(self) -> float:
        """The factor that turns the objective into one to minimise."""
        return -1.0 if self.maximize else 1.0

    @cached_property
    def start(self) -> Indices:
        """Each constraint's first row, and the number of rows."""
        return offsets(self.constraints.size)

    @cached_property
    def row_owner(self) -> Indices:
        return owners(self.constraints.size)

    def rows(self, index: Indices) -> Indices:
        """The rows of these constraints, in order."""
        return ranges(self.start[index], self.constraints.size[index])

    def terms(self, rows: Indices) -> Terms:
        """The nonzeros of these rows, constants included, with rows renumbered from 0."""
        first = self.A.indptr[rows]
        count = self.A.indptr[rows + 1] - first
        consecutive = len(rows) and (np.diff(rows) == 1).all()
        at = slice(first[0], first[-1] + count[-1]) if consecutive else ranges(first, count)
        constant = np.flatnonzero(self.b[rows])
        return Terms(
            np.repeat(np.append(np.arange(len(rows)), constant), np.append(count, np.ones_like(constant))),
            np.concatenate([self.A.indices[at], np.full(len(constant), CONSTANT)], dtype=np.int64),
            np.concatenate([self.A.data[at], self.b[rows[constant]]], dtype=float),
        )

    def cone(self, k: int) -> Cone:
        table = self.constraints
        weights = self.weights[table.weights[k]] if table.weights[k] >= 0 else ()
        return make_cone(Kind(table.kind[k]), int(table.size[k]), weights)

    def cone_groups(self, index: Indices | None = None) -> Iterator[tuple[Cone, Indices, Indices]]:
        """Non-linear constraints by shape: the cone, the constraints, and their rows as a (count, size) array."""
        table = self.constraints
        index = np.flatnonzero(~table.linear) if index is None else index[~table.linear[index]]
        for group in groups(table.kind[index], table.size[index], table.weights[index]):
            cone = self.cone(index[group[0]])
            yield cone, index[group], self.start[index[group], None] + np.arange(cone.size)

    def row_limits(self) -> tuple[Floats, Floats]:
        """The interval that each linear constraint allows its row; infinite for cones."""
        kind = self.constraints.kind
        width = self.constraints.width
        lower = np.select([(kind == Kind.GE) | (kind == Kind.EQ), kind == Kind.LE], [0.0, -width], -np.inf)
        upper = np.select([(kind == Kind.LE) | (kind == Kind.EQ), kind == Kind.GE], [0.0, width], np.inf)
        return lower, upper

    def row_values(self, x: Floats) -> Floats:
        q = self.quadratic[self.quadratic.owner != OBJECTIVE]
        return self.A @ x + self.b + sums(self.start[q.owner], q.value * x[q.i] * x[q.j], len(self.b))

    def objective_value(self, x: Floats) -> float:
        q = self.quadratic[self.quadratic.owner == OBJECTIVE]
        return float(self.c @ x + self.c0 + q.value @ (x[q.i] * x[q.j]))

    def label(self, k: int) -> str:
        """Constraint k as a message names it."""
        if k == OBJECTIVE:
            return "the objective"
        name = self.constraints.names[k].decode()
        return f"'{name}'" if name else "a constraint of the counterpart"

    def refuse(self, message: str) -> InputError:
        return InputError(message, self.path)

    def warn(self, message: str) -> Problem:
        return replace(self, warnings=(*self.warnings, message))
