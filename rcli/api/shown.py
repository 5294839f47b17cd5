"""What chosen constraints hold, number by number, and how a sidecar moves each."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np

from formats.arrays import CONSTANT, Array, Terms, unpacked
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

KINDS = np.array(["free", ">=", "<=", "=", "soc", "rotated soc", "psd", "exp", "dual exp", "pow", "dual pow"], "U11")
Numbers = dict[int, dict[int, Report]]  # by member, then by column


def count_by_part(model: UncertainModel) -> dict[str, int]:
    """How many numbers move. One that several errors move counts once."""
    changes = model.errors.changes()
    targets = model.targets
    width = model.problem.n + 1
    _, first = np.unique(changes.slot.astype(np.int64) * width + changes.col + 1, return_index=True)
    slot = changes.slot[first]
    constant = changes.col[first] == CONSTANT
    target = model.target_of_slot[slot]
    factor = targets.quadratic[target] & (slot > targets.first_slot[target]) & ~constant
    parts = {"coefficients": ~constant & ~factor, "constant": constant, "factor": factor}
    return {name: int(members.sum()) for name, members in parts.items()}


def shown(problem: Problem, model: UncertainModel | None, show: Any) -> list[Report]:
    chosen = _chosen(problem, show)
    moving = _uncertain(problem, model, chosen) if model else {}
    found = [moving[k] if k in moving else _certain(problem, k) for k in chosen.tolist()]
    return [record | {"formula": formula(record)} for record in found]


def _chosen(problem: Problem, show: Any) -> Array:
    selector = Selector(problem)
    found = [np.zeros(0, int)]
    try:
        for node in Names().read(from_python({"show": show}).fields(["show"])["show"], ""):
            word = node.text().encode()
            is_objective = word in (OBJECTIVE_NAME, problem.objective_name) and not isinstance(node, Regex)
            if is_objective:
                found.append(np.array([selector.objective]))
            if not is_objective or (problem.constraints.names == word).any():
                found.append(selector.constraints.match([node])[0][0])
    except InputError as error:
        raise InputError(f"--show: {error.message}") from None
    return np.unique(np.concatenate(found))


def _number(value: float = 0.0) -> Report:
    return {"value": value, "delta": None, "directions": {}}


def _numbers(terms: Terms) -> Numbers:
    numbers: Numbers = defaultdict(dict)
    for row, col, value in zip(terms.row.tolist(), terms.col.tolist(), terms.value.tolist(), strict=True):
        numbers[row].setdefault(col, _number())["value"] += value
    return numbers


def _certain(problem: Problem, k: int) -> Report:
    if k < len(problem.constraints):
        numbers = _numbers(problem.terms(problem.rows(np.array([k]))))
        return _record(problem, problem, k, k, numbers, int(problem.constraints.size[k]))
    terms = Terms.of(0, np.append(np.arange(problem.n), CONSTANT), np.append(problem.c, problem.c0))
    return _record(problem, problem, k, k, _numbers(terms[terms.value != 0]), 1)


def _uncertain(problem: Problem, model: UncertainModel, chosen: Array) -> dict[int, Report]:
    """The chosen targets as the sidecar sees them: after `expand`, and with the factor of a quadratic."""
    wanted = np.flatnonzero(np.isin(model.origin, chosen))
    numbers = _numbers(nominal_terms(model, wanted))
    changes = model.errors.changes()
    changes = changes[np.isin(model.target_of_slot[changes.slot], wanted)]
    deltas = changes.delta * row_units(model, changes.slot, changes.col)
    labels = error_labels(model, changes.error)
    for k, delta in enumerate(deltas.tolist()):
        number = numbers[int(changes.slot[k])].setdefault(int(changes.col[k]), _number())
        if changes.error[k] < len(model.errors.single):
            number["delta"] = abs(delta)
        else:
            number["directions"][labels[k].decode()] = delta

    targets = model.targets[wanted]
    records = {}
    for at, k in enumerate(model.origin[wanted].tolist()):
        size = int(targets.size[at])
        own = {member: numbers[targets.first_slot[at] + member] for member in range(size)}
        records[k] = _record(problem, model.row_form, k, int(targets.constraint[at]), own, size)
    return records


def _record(nominal: Problem, row_form: Problem, k: int, index: int, numbers: Numbers, size: int) -> Report:
    """Constraint k of `nominal`, which is constraint `index` of `row_form`."""
    names = nominal.variables.names
    table = row_form.constraints

    def terms(member: int) -> list[Report]:
        ordered = sorted(numbers[member].items(), key=lambda pair: (pair[0] == CONSTANT, pair[0]))
        return [{"variables": [] if col == CONSTANT else [names[col].decode()], **number} for col, number in ordered]

    objective = k == len(nominal.constraints)
    record: Report = {"name": "objective" if objective else nominal.constraints.names[k].decode()}
    if not objective and not table.linear[index]:
        kind = Kind(table.kind[index])
        places: Any = np.arange(size)
        if kind == Kind.PSD:
            places = np.column_stack(unpacked(places)) + FORMATS[nominal.format].base
        if table.weights[index] >= 0:
            record["weights"] = [float(weight) for weight in row_form.weights[table.weights[index]]]
        members = [{"at": at, "terms": terms(member)} for member, at in enumerate(places.tolist())]
        return record | {"kind": str(KINDS[kind]), "terms": [], "members": members}
    products = []
    if size == 1:  # Otherwise the factor's rows stand for them.
        q = nominal.quadratic[nominal.quadratic.owner == (OBJECTIVE if objective else k)]
        for i, j, value in zip(q.i, q.j, q.value.tolist(), strict=True):
            products.append({"variables": [names[j].decode(), names[i].decode()], **_number(value)})
    if objective:
        record["kind"] = "max" if nominal.maximize else "min"
    else:
        record["kind"] = str(KINDS[table.kind[index]])
        if np.isfinite(table.width[index]):
            record["width"] = float(table.width[index])
        if table.trigger[index] >= 0:
            record["if"] = {"variable": names[table.trigger[index]].decode(), "is": int(table.trigger_value[index])}
    factor = [{"at": member - 1, "terms": terms(member)} for member in range(1, size)]
    return record | {"terms": products + terms(0), "members": factor}
