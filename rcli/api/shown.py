"""What chosen constraints hold, number by number, and how a sidecar moves each."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np

from formats.arrays import CONSTANT, Indices, Terms, unpacked
from formats.cones import Kind
from formats.errors import InputError
from formats.problem import OBJECTIVE, Problem
from formats.registry import FORMATS
from rcli.api.formula import formula
from rcli.model.labels import error_labels
from rcli.model.numbers import nominal_terms, row_units
from rcli.model.uncertain import UncertainModel
from rcli.resolve.select import OBJECTIVE_NAME, Selector
from rcli.runtime.reports import Report
from rcli.sidecar.names import Names, Regex
from rcli.sidecar.tree import from_python

# What reports call each `Kind`.
KINDS = np.array(["free", ">=", "<=", "=", "soc", "rotated soc", "psd", "exp", "dual exp", "pow", "dual pow"], "U11")

Numbers = dict[int, Report]  # of one member, by column


def shown(problem: Problem, model: UncertainModel | None, show: Any) -> list[Report]:
    """A record for each constraint that `show` names. Here the objective is the constraint after the last."""
    chosen = _chosen(problem, show)
    uncertain = _uncertain_records(problem, model, chosen) if model else {}
    found = [uncertain[k] if k in uncertain else _certain_record(problem, k) for k in chosen.tolist()]
    return [record | {"formula": formula(record)} for record in found]


def _chosen(problem: Problem, show: Any) -> Indices:
    """A name that both the objective and a constraint have selects the two."""
    selector = Selector(problem)
    found = [np.zeros(0, int)]
    try:
        given = from_python({"show": show}).fields(["show"])["show"]
        for node in Names().read(given, ""):
            word = node.text().encode()
            is_objective = word in (OBJECTIVE_NAME, problem.objective_name) and not isinstance(node, Regex)
            if is_objective:
                found.append(np.array([selector.objective]))
            if not is_objective or (problem.constraints.names == word).any():
                found.append(selector.constraints.all([node]))
    except InputError as error:
        raise InputError(f"--show: {error.message}") from None
    return np.unique(np.concatenate(found))


def _number(value: float = 0.0) -> Report:
    return {"value": value, "delta": None, "directions": {}}


def _numbers_by_row(terms: Terms) -> defaultdict[int, Numbers]:
    numbers: defaultdict[int, Numbers] = defaultdict(dict)
    for row, col, value in zip(terms.row.tolist(), terms.col.tolist(), terms.value.tolist(), strict=True):
        numbers[row].setdefault(col, _number())["value"] += value
    return numbers


def _certain_record(problem: Problem, k: int) -> Report:
    if k < len(problem.constraints):
        terms = problem.terms(problem.rows(np.array([k])))
        size = int(problem.constraints.size[k])
    else:
        terms = Terms.of(0, np.append(np.arange(problem.n), CONSTANT), np.append(problem.c, problem.c0))
        terms = terms[terms.value != 0]
        size = 1
    numbers = _numbers_by_row(terms)
    return _record(problem, k, problem, k, [numbers[member] for member in range(size)])


def _uncertain_records(problem: Problem, model: UncertainModel, chosen: Indices) -> dict[int, Report]:
    """The chosen constraints that are targets, as the sidecar sees them: after `expand`, and with their factors."""
    wanted = np.flatnonzero(np.isin(model.origin, chosen))
    numbers = _numbers_with_errors(model, wanted)
    targets = model.targets
    records = {}
    for target, k in zip(wanted.tolist(), model.origin[wanted].tolist(), strict=True):
        first = int(targets.first_slot[target])
        members = [numbers[slot] for slot in range(first, first + targets.size[target])]
        of_products = {col: members[0].pop(col) for col in list(members[0]) if col >= problem.n}
        records[k] = _record(problem, k, model.row_form, int(targets.constraint[target]), members)
        for col, number in of_products.items():
            _product_in(records[k], model.variables_of(col))["directions"] = number["directions"]
    return records


def _product_in(record: Report, variables: list[str]) -> Report:
    """The record's term for this product of variables. It is added if the model has none."""
    terms: list[Report] = record["terms"]
    if not any(term["variables"] == variables for term in terms):
        terms.insert(0, {"variables": variables, **_number()})
    return next(term for term in terms if term["variables"] == variables)


def _numbers_with_errors(model: UncertainModel, targets: Indices) -> defaultdict[int, Numbers]:
    """By slot, the numbers of these targets, each with its own Δ and with what the named errors do to it."""
    numbers = _numbers_by_row(nominal_terms(model, targets))
    changes = model.errors.changes()
    changes = changes[np.isin(model.target_of_slot[changes.slot], targets)]
    deltas = changes.delta * row_units(model, changes.slot, changes.col)
    labels = error_labels(model, changes.error)
    for i, delta in enumerate(deltas.tolist()):
        number = numbers[int(changes.slot[i])].setdefault(int(changes.col[i]), _number())
        if changes.error[i] < len(model.errors.single):
            number["delta"] = abs(delta)
        else:
            number["directions"][labels[i].decode()] = delta
    return numbers


def _record(problem: Problem, k: int, row_form: Problem, index: int, members: list[Numbers]) -> Report:
    """The record of constraint k of `problem`, which is constraint `index` of `row_form`."""
    terms = [_terms(problem, numbers) for numbers in members]
    if k == len(problem.constraints):
        kind = "max" if problem.maximize else "min"
        return {"name": "objective", "kind": kind, **_row_content(problem, OBJECTIVE, terms)}
    name = problem.constraints.names[k].decode()
    if row_form.constraints.linear[index]:
        return {"name": name, **_row_kind(row_form, index), **_row_content(problem, k, terms)}
    return {"name": name, **_cone_content(row_form, index, terms)}


def _terms(problem: Problem, numbers: Numbers) -> list[Report]:
    """In the order of the variables, with the constant last."""
    names = problem.variables.names
    terms = [{"variables": [names[col].decode()], **numbers[col]} for col in sorted(numbers) if col != CONSTANT]
    if CONSTANT in numbers:
        terms.append({"variables": [], **numbers[CONSTANT]})
    return terms


def _row_kind(row_form: Problem, index: int) -> Report:
    """A linear row's sense, and its range and indicator if it has them."""
    table = row_form.constraints
    record: Report = {"kind": str(KINDS[table.kind[index]])}
    if np.isfinite(table.width[index]):
        record["width"] = float(table.width[index])
    if table.trigger[index] >= 0:
        variable = row_form.variables.names[table.trigger[index]].decode()
        record["if"] = {"variable": variable, "is": int(table.trigger_value[index])}
    return record


def _row_content(problem: Problem, owner: int, terms: list[list[Report]]) -> Report:
    """`terms` are those of the row's linear part, and then those of each row of its factor if that is uncertain."""
    linear, *factor = terms
    products = [] if factor else _products(problem, owner)
    return {"terms": products + linear, "members": [{"at": at, "terms": row} for at, row in enumerate(factor)]}


def _products(problem: Problem, owner: int) -> list[Report]:
    """The quadratic terms of a constraint or of the objective."""
    names = problem.variables.names
    q = problem.quadratic[problem.quadratic.owner == owner]
    return [
        {"variables": [names[j].decode(), names[i].decode()], **_number(value)}
        for i, j, value in zip(q.i, q.j, q.value.tolist(), strict=True)
    ]


def _cone_content(row_form: Problem, index: int, terms: list[list[Report]]) -> Report:
    table = row_form.constraints
    record: Report = {}
    if table.weights[index] >= 0:
        record["weights"] = [float(weight) for weight in row_form.weights[table.weights[index]]]
    places: Indices = np.arange(len(terms))
    if table.kind[index] == Kind.PSD:
        places = np.column_stack(unpacked(places)) + FORMATS[row_form.format].base
    members = [{"at": at, "terms": member} for at, member in zip(places.tolist(), terms, strict=True)]
    return record | {"kind": str(KINDS[table.kind[index]]), "terms": [], "members": members}
