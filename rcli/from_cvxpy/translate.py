"""From a CVXPY problem and a sidecar to those that the rest of rcli takes."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import cvxpy as cp
import numpy as np

from formats.arrays import Flags
from formats.errors import InputError
from formats.names import decoded, encoded
from formats.problem import Problem
from rcli.from_cvxpy.assemble import assemble
from rcli.from_cvxpy.canonical import Canonical
from rcli.from_cvxpy.caution import cautions
from rcli.from_cvxpy.convexity import stand_ins_for
from rcli.from_cvxpy.leaves import Leaf, Namer, free_labels, leaves_of, value_of
from rcli.from_cvxpy.parts import OBJECTIVE, parameters_in, parts_of
from rcli.from_cvxpy.rewrite import Rewriter
from rcli.from_cvxpy.selection import Families, selected, spelled_out, with_entries
from rcli.from_cvxpy.waiting import has_free_recourse, with_waiting_helpers
from rcli.resolve.select import Names
from rcli.sidecar.spec import Item, Parameters, Places, Sidecar


@dataclass(frozen=True, eq=False)
class Translation:
    problem: Problem  # The user's variables come first, and then the helpers.
    sidecar: Sidecar | None
    variables: list[Leaf]  # the user's
    parameters: list[Leaf]
    signed: list[Leaf]  # the uncertain parameters on whose declared sign convexity rests
    helper_constraints: Flags

    @property
    def own_count(self) -> int:
        return sum(len(leaf.free) for leaf in self.variables)

    @property
    def helpers(self) -> list[str]:
        return decoded(self.problem.variables.names[self.own_count :])


def translate(source: Any, sidecar: Sidecar | None) -> Translation:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Reading from a sparse CVXPY expression")
        return _translate(source, sidecar)


def _translate(source: Any, sidecar: Sidecar | None) -> Translation:
    if not source.variables():
        raise InputError("The CVXPY problem has no variables.")
    variable_namer = Namer()
    constraint_namer = Namer(OBJECTIVE)
    variables = leaves_of(((each, each.name()) for each in source.variables()), variable_namer)
    parts = parts_of(source, variables, constraint_namer)
    parameters = leaves_of(((each, each.name()) for each in parameters_in([part.node for part in parts])), Namer())
    values = np.concatenate([np.zeros(0), *(leaf.of_free(value_of(leaf.node)) for leaf in parameters)])
    sidecar = sidecar and with_entries(sidecar, variables, parameters)
    uncertain = selected(sidecar, parameters) if sidecar else []
    stand_ins = stand_ins_for(parts, uncertain)

    reacts = bool(sidecar and (sidecar.adjustable or any(item.implemented for item in sidecar.items)))
    canonical = Canonical(Rewriter(stand_ins, reacts), constraint_namer, {leaf.node.id for leaf in variables})
    for part in parts:
        canonical.add(part)
    own_count = sum(len(leaf.free) for leaf in variables)
    helpers = leaves_of(canonical.helpers, variable_namer, own_count)
    by_stand_in = {stand_ins[leaf.node.id].id: leaf for leaf in uncertain}
    problem, effects, piece_of = assemble(canonical, variables + helpers, by_stand_in, values)
    pieces = [canonical.pieces[k] for k in piece_of.tolist()]
    is_helper = np.array([piece.is_helper for piece in pieces], bool)
    part_of = [piece.part for piece in pieces]

    notes = list(_renamed(variables + parameters))
    if sidecar:
        names = encoded(free_labels(parameters))
        given = Parameters(
            names, values, np.full(len(names), None), Places.none(), [sidecar.node.path], effects=effects
        )
        items = _with_rows(sidecar.items, problem, part_of, is_helper)
        sidecar = replace(sidecar, items=items, parameters=given if parameters else None)
        if helpers and has_free_recourse(sidecar):
            sidecar = with_waiting_helpers(sidecar, free_labels(helpers))
        else:
            notes += cautions(problem, sidecar, own_count, part_of, is_helper)
    declared = [(leaf, stand_ins[leaf.node.id]) for leaf in uncertain]
    return Translation(
        problem=replace(problem, maximize=isinstance(source.objective, cp.Maximize), warnings=tuple(notes)),
        sidecar=sidecar,
        variables=variables,
        parameters=parameters,
        signed=[leaf for leaf, each in declared if each.is_nonneg() or each.is_nonpos()],
        helper_constraints=is_helper,
    )


def _renamed(leaves: list[Leaf]) -> Iterator[str]:
    for leaf in leaves:
        if leaf.name != leaf.node.name():
            yield f"The name '{leaf.node.name()}' is used more than once, so a later one is labelled '{leaf.name}'."


def _with_rows(items: list[Item], problem: Problem, part_of: list[str], is_helper: Flags) -> list[Item]:
    """An item may select a constraint's own numbers only if those stand in its own rows, with none of CVXPY's."""
    families: Families = {}
    for name, part in zip(decoded(problem.constraints.names), part_of, strict=True):
        families.setdefault(part, []).append(name)
    rewritten = {part_of[k] for k in np.flatnonzero(is_helper)}
    names = Names(problem.constraints.names, "constraint")
    items = [replace(item, constraints=spelled_out(item.constraints, families)) for item in items]
    for item in items:
        parts = [part_of[k] for k in names.all(item.constraints)] + [OBJECTIVE] * item.objective
        refused = [part for part in parts if part in rewritten]
        if refused:
            raise item.node.error(
                f"CVXPY rewrites '{refused[0]}' with helper variables, so its numbers can't be selected as they stand. "
                "Make the uncertain data a Parameter, and select it with `parameters`."
            )
    return items
