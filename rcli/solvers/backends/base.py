"""What every solver's module provides."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any, ClassVar

import numpy as np
import scipy.sparse as sp

from formats.arrays import Floats
from formats.cones import Kind
from formats.problem import Problem
from formats.rewrites.linear import bounds_to_rows, nonnegative_rows
from formats.rewrites.rewritten import Rewritten

Options = dict[str, Any]
LONGEST_LIMIT = 1e9  # seconds, or 30 years; solvers refuse or overflow on much longer limits

# What a problem may need of a solver, in the words of our messages.
SECOND_ORDER = "second-order cones"
MATRICES = "matrix inequalities"
EXPONENTIALS = "exponential cones"
POWERS = "power cones"
INTEGERS = "integers"
LOGIC = "SOS or indicators"
QUADRATIC = "a quadratic objective"
_KINDS = {
    SECOND_ORDER: (Kind.Q, Kind.QR),
    MATRICES: (Kind.PSD,),
    EXPONENTIALS: (Kind.EXP, Kind.EXP_DUAL),
    POWERS: (Kind.POW, Kind.POW_DUAL),
}
CONES = frozenset(_KINDS)


def features(problem: Problem) -> frozenset[str]:
    """What the problem needs of a solver. It is empty for an LP."""
    table = problem.constraints
    needs = {name for name, kinds in _KINDS.items() if len(table.where(*kinds))}
    if problem.variables.integer.any():
        needs.add(INTEGERS)
    if problem.sos or (table.trigger >= 0).any():
        needs.add(LOGIC)
    if len(problem.quadratic):
        needs.add(QUADRATIC)
    return frozenset(needs)


@dataclass
class Claim:
    """What a solver says of the problem that it was given.

    The multipliers z, one for each row, belong to the Lagrangian c·x − z·(Ax + b). With `infeasible` they are the
    certificate, and with `unbounded` x is the ray.
    """

    status: str  # solved, infeasible, unbounded, limit or failed
    x: Floats | None = None
    z: Floats | None = None
    bound: float | None = None  # a lower bound from branch and bound, which has no multipliers
    detail: str = ""


class Solver(ABC):
    """Receives problems that minimise, with no quadratic rows and no semi-continuous variables."""

    name: str
    module: ClassVar[str]  # the Python module that it needs
    extra: ClassVar[str | None] = None  # the extra of rcli that installs that module
    attempts: ClassVar[tuple[Options, ...]] = ({},)  # settings to try in turn until an answer passes the check

    def available(self) -> bool:
        return find_spec(self.module) is not None

    @abstractmethod
    def takes(self, needs: frozenset[str]) -> bool:
        """Whether it solves problems with these `features`."""

    def lower(self, problem: Problem) -> Rewritten:
        """Rewrite the problem in the solver's terms."""
        return Rewritten.unchanged(problem)

    @abstractmethod
    def run(self, problem: Problem, options: Options, seconds: float) -> Claim:
        """Solve a problem that `lower` gave. Call it through `run_solver`."""


def equalities_and_nonnegative_rows(problem: Problem) -> Problem:
    return nonnegative_rows(problem, keep_equalities=True)


def with_bound_rows(problem: Problem) -> Problem:
    """The problem with rows in place of its bounds. They come last, so that their multipliers can be cut off."""
    return equalities_and_nonnegative_rows(bounds_to_rows(problem))


def upper_hessian(problem: Problem) -> sp.csc_matrix:
    """The upper triangle of P in ½x'Px."""
    q = problem.quadratic
    return sp.csc_matrix((np.where(q.i == q.j, 2, 1) * q.value, (q.j, q.i)), shape=(problem.n, problem.n))


def thread_limit() -> int:
    """How many threads a solver may use; 0 leaves it the choice. `rcli batch` sets the variable for its jobs."""
    text = os.environ.get("OMP_NUM_THREADS", "")
    return int(text) if text.isdecimal() else 0
