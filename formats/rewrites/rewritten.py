"""A rewritten problem with its way back to the variables of the original."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from formats.arrays import Array, Indices
from formats.problem import Problem


@dataclass(frozen=True, eq=False)
class Rewritten:
    """Variable j of the original is variable `columns[j]` of `problem`."""

    problem: Problem
    columns: Indices

    @classmethod
    def extending(cls, original: Problem, problem: Problem) -> Rewritten:
        """The result of a rewrite that only appends variables, or adds none."""
        return cls(problem, np.arange(original.n))

    @classmethod
    def unchanged(cls, problem: Problem) -> Rewritten:
        return cls.extending(problem, problem)

    def back(self, x: Array) -> Array:
        """The original's variables at the point `x` of `problem`."""
        return np.asarray(x)[self.columns]

    def then(self, later: Rewritten) -> Rewritten:
        """This rewrite followed by `later`, which is a rewrite of `self.problem`."""
        return Rewritten(later.problem, later.columns[self.columns])


def chain(problem: Problem, *steps: Callable[[Problem], Problem | Rewritten]) -> Rewritten:
    """Apply the steps in turn. A step that returns a bare `Problem` must leave the variables where they are."""
    done = Rewritten.unchanged(problem)
    for step in steps:
        result = step(done.problem)
        if isinstance(result, Rewritten):
            done = done.then(result)
        else:
            assert result.n == done.problem.n, "a step that adds variables must return its way back"
            done = Rewritten(result, done.columns)
    return done
