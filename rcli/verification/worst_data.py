"""A worst point, as changes to the numbers in the file, spelled like a sidecar's."""

from __future__ import annotations

import numpy as np

from formats.arrays import CONSTANT, Array, Terms, mask, unpacked
from formats.cones import Kind
from formats.registry import FORMATS
from rcli.common.reports import Report
from rcli.uncertainty.data import file_units
from rcli.verification.point import Point


def worst_data(point: Point, u: Array, chosen: Array) -> dict[int, list[Report]]:
    """For each chosen target, the `{variable, at, delta}` that make up its u."""
    uncertainty = point.uncertainty
    nominal, targets = uncertainty.nominal, uncertainty.targets
    terms = Terms(point.term_member, point.term_col, point.term_value * u[point.term_direction])
    terms = terms[mask(chosen, len(point))[point.member_owner[terms.row]]].summed()
    owner = point.member_owner[terms.row]
    member, quadratic = terms.row - point.start[owner], targets.quadratic[owner]
    linear = point.linear[owner] | (quadratic & (member == 0))
    delta = terms.value / file_units(nominal, terms.col, ~linear) / np.where(member == 0, targets.slope[owner], 1)
    matrix = uncertainty.problem.constraints.kind[targets.constraint][owner] == Kind.PSD
    entry = np.column_stack(unpacked(member)) + FORMATS[nominal.format].base
    changes: dict[int, list[Report]] = {int(k): [] for k in chosen}
    for at in range(len(terms)):
        change: Report = (
            {} if terms.col[at] == CONSTANT else {"variable": nominal.variables.names[terms.col[at]].decode()}
        )
        if not linear[at]:
            change["at"] = entry[at].tolist() if matrix[at] else int(member[at] - 2 * quadratic[at])
        changes[owner[at]].append(change | {"delta": float(delta[at])})
    return changes
