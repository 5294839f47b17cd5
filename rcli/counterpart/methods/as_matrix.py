"""The last step of the exact forms on the l2 ball: a matrix inequality takes a constraint's place."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.arrays import Indices, Terms, packed
from formats.builder import Builder
from formats.cones import Kind
from formats.problem import Problem


def replace_by_matrix(builder: Builder, problem: Problem, index: Indices, order: int, *entries: Terms) -> None:
    """`index` holds one constraint. The rows of `entries` are places in the packed lower triangle."""
    matrix = problem.constraints[index].recast(Kind.PSD, packed(order, 0))
    builder.add(replace(matrix, implicit=np.zeros(1, bool)), *entries)
    builder.drop(index)
