"""A bound that must hold for a whole set becomes a row, named by its label."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.arrays import CONSTANT, Indices, Terms, Texts, mask
from formats.builder import Builder
from formats.cones import Kind
from formats.names import compose
from formats.problem import Constraints, Problem
from formats.registry import FORMATS
from rcli.sidecar.tree import Node


def with_bound(problem: Problem, side: str, node: Node, found: Indices) -> Indices:
    """The variables that have a bound on this side, among those that `node` found."""
    variables = problem.variables
    chosen = found[np.isfinite(getattr(variables, side)[found])]
    if not len(chosen):
        cure = ""
        if problem.format in ("cbf", "sdpa"):
            cure = " This format holds most bounds as rows, so select those with `constraints`."
        raise node.error(f"'{variables.names[found[0]].decode()}' has no {side} bound.{cure}")
    switching = chosen[variables.semi[chosen] | np.isin(chosen, problem.constraints.trigger)]
    if len(switching):
        name = variables.names[switching[0]].decode()
        raise node.error(f"'{name}' is semi-continuous or switches a row, so its bounds can't be uncertain.")
    return chosen


def as_rows(problem: Problem, side: str, columns: Indices) -> Problem:
    """The problem with these variables' bounds on one side as rows instead.

    Each row is sign·(bound − x), with the sign that makes the bound itself its constant in the file's format.
    """
    variables = problem.variables
    names = _labels(problem, side, columns)
    bound = getattr(variables, side)
    no_bound = np.inf if side == "upper" else -np.inf
    freed = np.where(mask(columns, problem.n), no_bound, bound)
    builder = Builder(replace(problem, variables=replace(variables, **{side: freed})))

    sign = FORMATS[problem.format].constant_sign
    kind = Kind.GE if (side == "upper") == (sign > 0) else Kind.LE
    each = np.arange(len(columns))
    rows = Constraints.new(len(columns), kind, names=names)
    builder.add(rows, Terms.of(each, columns, -sign), Terms.of(each, CONSTANT, sign * bound[columns]))
    return builder.build()


def _labels(problem: Problem, side: str, columns: Indices) -> Texts:
    """Such as `upper:x`. Refuses one that a constraint has as its name."""
    prefix = f"{side}:".encode()
    labels = compose(prefix, problem.variables.names[columns])
    with_prefix = problem.constraints.names[np.strings.startswith(problem.constraints.names, prefix)]
    if len(with_prefix):  # That is rare, and otherwise the labels need no sorting.
        taken = np.intersect1d(with_prefix, labels)
        if len(taken):
            raise problem.refuse(
                f"'{taken[0].decode()}' names a constraint, and is the label of a bound too. Rename the constraint."
            )
    return labels
