"""The objective and the constraints of a CVXPY problem, by name."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import cvxpy as cp

from rcli.from_cvxpy.leaves import Leaf, Namer
from rcli.from_cvxpy.rewrite import settings_in

OBJECTIVE = "objective"


class Part(NamedTuple):
    name: str
    node: Any  # an objective or a constraint


def parts_of(problem: Any, variables: list[Leaf], namer: Namer) -> list[Part]:
    """The objective comes first."""
    parts = [Part(OBJECTIVE, problem.objective)]
    for k, constraint in enumerate(problem.constraints):
        label = getattr(constraint, "label", None) or f"constraints[{k}]"
        parts.append(Part(namer.name(label, constraint.shape), constraint))
    for leaf in variables:
        for kind, constraint in implied_constraints(leaf.node):
            parts.append(Part(namer.name(f"{leaf.name}.{kind}", constraint.shape), constraint))
    return parts


def implied_constraints(variable: Any) -> Iterator[tuple[str, Any]]:
    """The attributes that a number as a bound can't express."""
    if variable.attributes["PSD"]:
        yield "PSD", cp.PSD(variable)
    if variable.attributes["NSD"]:
        yield "NSD", cp.PSD(-variable)
    lower, upper = variable.bounds or (None, None)
    if isinstance(lower, cp.Expression):
        yield "lower", variable >= lower
    if isinstance(upper, cp.Expression):
        yield "upper", variable <= upper


def parameters_in(nodes: list[Any]) -> list[Any]:
    return list({each.id: each for node in nodes for each in (*node.parameters(), *settings_in(node))}.values())
