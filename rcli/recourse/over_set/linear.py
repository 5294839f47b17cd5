"""What the searches share: plain LPs from matrices, and the way to give up."""

from __future__ import annotations

from typing import Any

import scipy.sparse as sp

from formats.arrays import Floats
from formats.cones import Kind
from formats.problem import Constraints, Problem, Variables
from rcli.solvers.answer import OUT_OF_TIME
from rcli.solvers.backends.highs import TIGHT_LP, loaded_in_this_thread
from rcli.solvers.engine import Engine


class Stopped(Exception):
    """The work can't go on. It has a status of `Answer`."""

    def __init__(self, status: str, message: str) -> None:
        super().__init__(message)
        self.status = status


def check_time(engine: Engine) -> None:
    if engine.seconds <= 0:
        raise Stopped("limit", OUT_OF_TIME)


def warm_lp(A: sp.sparray, b: Floats, c: Floats, lower: Floats | float, upper: Floats | float) -> Any:
    """A `Highs` that minimises c·x subject to A·x + b ≥ 0."""
    variables = Variables.new(len(c), lower=lower, upper=upper)
    problem = Problem(variables, Constraints.new(len(b), Kind.GE), sp.csr_array(A), b, c)
    return loaded_in_this_thread(problem, TIGHT_LP | {"presolve": "off"})
