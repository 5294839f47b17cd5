"""What every solver's module provides."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any, ClassVar

import numpy as np
import scipy.sparse as sp

from formats.arrays import Array
from formats.cones import Kind
from formats.problem import Problem
from formats.rewrites.linear import bounds_to_rows, nonnegative_rows
from formats.rewrites.rewritten import Rewritten

Options = dict[str, Any]
_FEATURES = {
    "second-order cones": (Kind.Q, Kind.QR),
    "matrix inequalities": (Kind.PSD,),
    "exponential cones": (Kind.EXP, Kind.EXP_DUAL),
    "power cones": (Kind.POW, Kind.POW_DUAL),
}
CONES = frozenset(_FEATURES)
INTEGERS = "integers"
LOGIC = "SOS or indicators"
QUADRATIC = "a quadratic objective"


def features(problem: Problem) -> frozenset[str]:
    present = {name: len(problem.constraints.where(*kinds)) for name, kinds in _FEATURES.items()} | {
        INTEGERS: problem.variables.integer.any(),
        LOGIC: len(problem.sos) or (problem.constraints.trigger >= 0).any(),
        QUADRATIC: len(problem.quadratic),
    }
    return frozenset(name for name, found in present.items() if found)


@dataclass
class Claim:
    """What a solver says of the problem that it was given.

    The multipliers z, one for each row, belong to the Lagrangian c·x − z·(Ax + b). With `infeasible` they are the
    certificate, and with `unbounded` x is the ray.
    """

    status: str  # solved, infeasible, unbounded, limit or failed
    x: Array | None = None
    z: Array | None = None
    bound: float | None = None  # a lower bound from branch and bound, which has no multipliers
    detail: str = ""


class Solver(ABC):
    """Receives problems that minimise, with no quadratic rows and no semi-continuous variables."""

    name: str
    module: ClassVar[str]
    extra: ClassVar[str | None] = None
    attempts: ClassVar[tuple[Options, ...]] = ({},)  # settings to try in turn until an answer passes the check

    def available(self) -> bool:
        return find_spec(self.module) is not None

    @abstractmethod
    def takes(self, needs: frozenset[str]) -> bool: ...

    def lower(self, problem: Problem) -> Rewritten:
        """Rewrite the problem in the solver's terms."""
        return Rewritten.unchanged(problem)

    @abstractmethod
    def run(self, problem: Problem, options: Options, seconds: float) -> Claim: ...


def equalities_and_nonnegative_rows(problem: Problem) -> Problem:
    return nonnegative_rows(problem, keep_equalities=True)


def with_bound_rows(problem: Problem) -> Problem:
    """For a solver without bounds. The rows come last, so that their multipliers can be cut off."""
    return equalities_and_nonnegative_rows(bounds_to_rows(problem))


def upper_hessian(problem: Problem) -> sp.csc_matrix:
    """The upper triangle of P in ½x'Px."""
    q = problem.quadratic
    return sp.csc_matrix((np.where(q.i == q.j, 2, 1) * q.value, (q.j, q.i)), shape=(problem.n, problem.n))


def thread_limit() -> int:
    """How many threads a solver may use; 0 leaves it the choice. `rcli batch` sets the variable for its jobs."""
    text = os.environ.get("OMP_NUM_THREADS", "")
    return int(text) if text.isdecimal() else 0
