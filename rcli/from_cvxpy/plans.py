"""Complete a plan that is given in the user's variables, with values for the helpers."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from formats.arrays import Floats, Terms
from formats.builder import Builder
from formats.cones import Kind
from formats.errors import InputError
from formats.problem import Problem
from formats.solutions.files import open_solution
from formats.solutions.found import Named
from rcli.from_cvxpy.leaves import ZERO, Leaf, free_labels
from rcli.from_cvxpy.translate import Translation
from rcli.from_cvxpy.waiting import has_free_recourse
from rcli.sidecar.spec import Sidecar

_SAME = 1e-6  # of an array's largest entry
Solve = Callable[[Problem, Sidecar], Mapping[str, Any]]


def completed(solution: Any, translation: Translation, missing_zero: bool, solve: Solve) -> Any:
    """A report of `solve` brings its helpers. For any other plan they are found, as tight as the set allows."""
    found, _ = open_solution(solution, translation.problem)
    if not isinstance(found, Named):
        return solution
    values = dict(found.values)
    if len(values) < len(found.values):
        return solution  # to be refused where all repeats are
    for leaf in translation.variables:
        _fold(values, leaf)
    if isinstance(solution, Mapping) and isinstance(solution.get("helpers"), Mapping):
        values |= solution["helpers"]
    helpers_wait = translation.sidecar is not None and has_free_recourse(translation.sidecar)
    if not helpers_wait and any(name not in values for name in translation.helpers):
        labels = free_labels(translation.variables)
        missing = [label for label in labels if label not in values]
        if missing and not missing_zero:
            raise InputError(f"The solution has no value for '{missing[0]}'.")
        values |= _helpers_at(np.array([values.get(label, 0.0) for label in labels]), translation, solve)
    return {"solution": values, "objective": found.objective}


def _fold(values: dict[str, float], leaf: Leaf) -> None:
    """Keep only the free entries, and check that the others agree with them."""
    own = dict(zip(leaf.positions.tolist(), leaf.free_labels, strict=True))
    allowed = _SAME * max((abs(values.get(label, 0)) for label in leaf.labels), default=0)
    for label, source in zip(leaf.labels, leaf.source.tolist(), strict=True):
        if label in values and own.get(source) != label:
            value = values.pop(label)
            if abs(value - (0 if source == ZERO else values.setdefault(own[source], value))) > allowed:
                raise InputError(f"The value of '{label}' breaks the symmetry or the zeros of '{leaf.name}'.")


def _helpers_at(x: Floats, translation: Translation, solve: Solve) -> dict[str, float]:
    """Solve for the helpers alone. The user's constraints give way, since to judge those is the caller's job."""
    problem = translation.problem
    sidecar = translation.sidecar
    assert sidecar is not None
    if sidecar.adjustable:
        raise InputError("This plan lacks CVXPY's helper variables. Give the whole report of `rcli.solve`.")
    table = problem.constraints
    eased = ~translation.helper_constraints & (table.kind == Kind.GE)
    kept = (translation.helper_constraints | eased)[problem.row_owner]
    variables = replace(
        problem.variables,
        lower=np.append(x, problem.variables.lower[len(x) :]),
        upper=np.append(x, problem.variables.upper[len(x) :]),
        integer=problem.variables.integer & (np.arange(problem.n) >= len(x)),
    )
    matrix = sp.csr_array(sp.diags_array(kept * 1.0) @ problem.A)
    builder = Builder(replace(problem, variables=variables, A=matrix, b=problem.b * kept))
    slack = builder.add_variables(int(eased.sum()))
    builder.amend(Terms.of(problem.start[:-1][eased], slack, 1))
    builder.add_costs(Terms.of(0, slack, problem.sense))
    parameters = sidecar.parameters
    if parameters and parameters.effects:
        effects = parameters.effects
        stays = np.flatnonzero(np.append(kept, True)[effects.numbers.row])
        effects = replace(effects, numbers=effects.numbers[stays], matrix=effects.matrix[:, stays])
        sidecar = replace(sidecar, parameters=replace(parameters, effects=effects))
    report = solve(builder.build(), sidecar)
    if report["solution"] is None:
        raise InputError(
            f"CVXPY's helper variables have no values for this plan: the search ended as {report['status']}. "
            "Somewhere in the set, the plan may leave the domain of a function such as `log`."
        )
    return {name: report["solution"][name] for name in translation.helpers}
