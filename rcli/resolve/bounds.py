"""A bound that must hold for a whole set becomes a row, named by its label."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.arrays import CONSTANT, Array, Terms, mask
from formats.builder import Builder
from formats.cones import Kind
from formats.names import compose
from formats.problem import Constraints, Problem
from formats.registry import FORMATS
from rcli.sidecar.tree import Node


def with_bound(problem: Problem, side: str, node: Node, found: Array) -> Array:
    """Those of the variables that `node` found which have a bound on this side."""
    variables = problem.variables
    chosen = found[np.isfinite(getattr(variables, side)[found])]
    if not len(chosen):
        cure = ""
        if problem.format in ("cbf", "sdpa"):
            cure = " This format holds most bounds as rows, so select those with `constraints`."
        raise node.error(f"'{variables.names[found[0]].decode()}' has no {side} bound.{cure}")
    special = chosen[variables.semi[chosen] | np.isin(chosen, problem.constraints.trigger)]
    if len(special):
        name = variables.names[special[0]].decode()
        raise node.error(f"'{name}' is semi-continuous or switches a row, so its bounds can't be uncertain.")
    return chosen


def as_rows(problem: Problem, side: str, columns: Array) -> Problem:
    """Each row's constant is the bound itself, in the way that the format writes constants."""
    variables = problem.variables
    each = np.arange(len(columns))
    bound = getattr(variables, side)
    sign = FORMATS[problem.format].constant_sign
    names = compose(f"{side}:".encode(), variables.names[columns])
    alike = problem.constraints.names[np.strings.startswith(problem.constraints.names, f"{side}:".encode())]
    if len(alike) and len(taken := np.intersect1d(alike, names)):
        name = taken[0].decode()
        raise problem.refuse(f"'{name}' names a constraint, and is the label of a bound too. Rename the constraint.")
    freed = np.where(mask(columns, problem.n), np.inf if side == "upper" else -np.inf, bound)
    builder = Builder(replace(problem, variables=replace(variables, **{side: freed})))
    kind = Kind.GE if (side == "upper") == (sign > 0) else Kind.LE
    terms = Terms.of(each, columns, -sign), Terms.of(each, CONSTANT, sign * bound[columns])
    builder.add(Constraints.new(len(each), kind, names=names), *terms)
    return builder.build()
