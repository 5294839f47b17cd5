"""Put the changes that `entries` and `directions` list into the slots of the selected constraints."""

from __future__ import annotations

import numpy as np

from formats import limits
from formats.arrays import CONSTANT, Array, Terms, first_repeat, groups, mask, matrix_order, packed, positions
from formats.cones import Kind
from formats.errors import InputError
from formats.registry import FORMATS
from rcli.resolve.select import Selector
from rcli.resolve.slots import Slots
from rcli.sidecar.spec import ABSENT, Fits, Listed


def named_constraints(listed: Listed, selector: Selector) -> Array:
    """The constraint that each change names."""
    assert listed.constraint is not None
    found = selector.named(listed.constraint)
    each = np.arange(len(listed.delta))
    if (unknown := found < 0).any():
        name = listed.constraint[unknown][0].decode(errors="replace")
        listed.reject(unknown, each, "constraint", selector.constraints.unknown(name))
    kind = np.append(selector.problem.constraints.kind, Kind.GE)[found]
    if (bad := ~selector.selectable(kind)).any():
        listed.reject(bad, each, "constraint", selector.unprotectable(found[bad][0]))
    return found


def place(listed: Listed, slots: Slots, chosen: Array, selector: Selector) -> tuple[Terms, Array]:
    """The changes to the `chosen` selected constraints, by slot and column, and where the source lists each."""
    _check_shapes(listed, slots, chosen)
    count = len(listed.delta)
    if listed.constraint is None:
        limits.enforce(
            "rows", count * len(chosen), "The number of changes times the constraints they serve", listed.path
        )
        index = np.tile(np.arange(count), len(chosen))
        owner = np.repeat(chosen, count)
    else:
        owner = positions(slots.selected, selector.objective + 1)[named_constraints(listed, selector)]
        index = np.flatnonzero(np.append(mask(chosen, len(slots.selected)), False)[owner])
        owner = owner[index]
    col = _columns(listed, selector)[index]
    slot = slots.start[owner] + member_positions(listed, slots, index, owner)
    listed.reject(
        slots.in_factor[slot] & (col == CONSTANT) & (slots.substituted == 0)[owner],
        index,
        "variable",
        "A factor has no constant. Name a variable, or drop `at`.",
    )
    if not listed.shapes:
        keys = [slot, col] if listed.direction is None else [listed.direction[index], slot, col]
        if (at := first_repeat(*keys)) is not None:
            listed.reject(
                np.array([True]), index[at:], "value", "This entry, or its mirror, is listed twice. Keep one."
            )
    return Terms(slot, col, listed.delta[index]), index


def _columns(listed: Listed, selector: Selector) -> Array:
    variable = listed.variable
    each = np.arange(len(listed.delta))
    if variable.dtype.kind != "S":
        n = selector.problem.n
        listed.reject(
            variable >= n, each, "variable", f"The index is out of range. It must be from 0 to {n - 1}, or -1."
        )
        return variable
    col = selector.variables.index.find(variable)
    if (unknown := (col < 0) & (variable != b"")).any():
        listed.reject(unknown, each, "variable", selector.variables.unknown(variable[unknown][0].decode()))
    return col


def member_positions(listed: Listed, slots: Slots, index: Array, owner: Array) -> Array:
    from_text = listed.lines is not None
    base = FORMATS[slots.nominal.format].base if from_text else 0
    if (slots.size == 1).all() and (listed.row == ABSENT).all() and (listed.col == ABSENT).all():
        return np.zeros(len(index), np.int8)
    row = listed.row[index]
    col = listed.col[index]
    matrix = slots.table.kind == Kind.PSD
    extent = np.where(matrix, matrix_order(slots.size), slots.size - slots.quadratic)
    single = (slots.size == 1)[owner]
    matrix = matrix[owner]
    quadratic = slots.quadratic[owner]
    if not from_text:  # One table may serve rows, cones and matrices, with zeros where a column doesn't apply.
        col = np.where(~matrix & (col == 0), ABSENT, col)
    row_fits = (row >= base) & (row < base + extent[owner])
    col_fits = (col >= base) & (col < base + extent[owner])
    good = np.where(
        single,
        (row_fits | (row == ABSENT)) & (col_fits | (col == ABSENT)),
        np.where(matrix, row_fits & col_fits, (row_fits | (quadratic & (row == ABSENT))) & (col == ABSENT)),
    )
    if not good.all():
        at = int(np.argmin(good))
        span = f"from {base} to {base + extent[owner[at]] - 1}"
        place = "`at`" if from_text else "`row`"
        wanted = f"is a linear row, so it takes no {place}"
        if not single[at]:
            wanted = f"has members {span}, so {place} must be one of those numbers"
            wanted = (
                f"has a factor with rows {span}, so {place} must be one of those or absent" if quadratic[at] else wanted
            )
            wanted = f"is a matrix, so it needs a row and a column, each {span}" if matrix[at] else wanted
        message = f"The position is missing or out of range: '{slots.names[owner[at]].decode()}' {wanted}."
        listed.reject(~good, index, "col" if row_fits[at] else "row", message)
    return np.select([single, matrix, quadratic], [0, packed(row - base, col - base), row + 1], row - base)


def _fits(slots: Slots, k: int) -> Fits:
    n, size, order = slots.nominal.n, int(slots.size[k]), int(matrix_order(slots.size[k]))
    if slots.quadratic[k]:
        return {"coefficients": [(n,), (size - 1, n)], "constant": [()]}
    if size == 1:
        return {"coefficients": [(n,), (1, n), (n, 1, 1)], "constant": [(), (1,), (1, 1)]}
    if slots.table.kind[k] == Kind.PSD:
        return {"coefficients": [(n, order, order)], "constant": [(order, order)]}
    return {"coefficients": [(size, n)], "constant": [(size,)]}


def fitted(listed: Listed, slots: Slots, chosen: Array) -> Listed:
    """The source as its first constraint reads it. `place` checks that the others agree."""
    return listed.refit(_fits(slots, chosen[0])) if listed.refit and len(chosen) else listed


def _check_shapes(listed: Listed, slots: Slots, chosen: Array) -> None:
    for group in groups(slots.table.kind[chosen], slots.size[chosen]) if listed.shapes else ():
        k = chosen[group[0]]
        fits = _fits(slots, k)
        for name, shape in listed.shapes.items():
            if shape not in fits[name]:
                lead = () if listed.direction is None else ("N",)
                found, needed = (f"({', '.join(map(str, lead + axes))})" for axes in (shape, fits[name][0]))
                message = f"Its shape is {found}, but '{slots.names[k].decode()}' needs {needed}."
                raise InputError(f"{listed.group.rstrip('/')}/{name}: {message}", listed.path)
