"""Put the changes that `entries` and `directions` list into the slots of the selected constraints."""

from __future__ import annotations

import numpy as np

from formats import limits
from formats.arrays import CONSTANT, Indices, Terms, first_repeat, groups, mask, matrix_order, packed, ranges
from formats.cones import Kind
from formats.errors import InputError
from formats.registry import FORMATS
from rcli.resolve.select import Selector
from rcli.resolve.slots import Slots
from rcli.sidecar.spec import ABSENT, Fits, Listed


def named_constraints(listed: Listed, selector: Selector) -> Indices:
    """The constraint that each change names."""
    assert listed.constraint is not None
    found = selector.named(listed.constraint)
    each = np.arange(len(listed.delta))
    unknown = found < 0
    if unknown.any():
        name = listed.constraint[unknown][0].decode(errors="replace")
        listed.reject(unknown, each, "constraint", selector.constraints.unknown(name))
    unprotectable = ~selector.selectable(found)
    if unprotectable.any():
        listed.reject(unprotectable, each, "constraint", selector.unprotectable(found[unprotectable][0]))
    return found


def place(listed: Listed, slots: Slots, chosen: Indices, selector: Selector) -> tuple[Terms, Indices]:
    """The changes to the `chosen` owners, by slot and column, and where the source lists each."""
    _check_shapes(listed, slots, chosen)
    index, owner = _changes_to(listed, slots, chosen, selector)
    col = _columns_of(listed, selector)[index]
    slot = slots.start[owner] + member_positions(listed, slots, index, owner)
    message = "A factor has no constant. Name a variable, or drop `at`."
    listed.reject(slots.lacks_constant[slot] & (col == CONSTANT), index, "variable", message)
    if not listed.shapes:  # Dense data can't repeat an entry.
        _refuse_repeats(listed, index, slot, col)
    return Terms(slot, col, listed.delta[index]), index


def _changes_to(listed: Listed, slots: Slots, chosen: Indices, selector: Selector) -> tuple[Indices, Indices]:
    """Pairs of a change and a chosen owner that it applies to. A change that names no constraint applies to all."""
    count = len(listed.delta)
    if listed.constraint is None:
        what = "The number of changes times the constraints they serve"
        limits.enforce("rows", count * len(chosen), what, listed.path)
        return np.tile(np.arange(count), len(chosen)), np.repeat(chosen, count)
    if 2 * len(chosen) < len(slots.selected):  # Many items may share the source, each for a few constraints.
        return _changes_to_few(listed, slots, chosen, selector)
    owner = slots.owner_of(named_constraints(listed, selector))
    is_chosen = mask(chosen, len(slots.selected) + 1)  # The last is for the owner −1.
    index = np.flatnonzero(is_chosen[owner])
    return index, owner[index]


def _changes_to_few(listed: Listed, slots: Slots, chosen: Indices, selector: Selector) -> tuple[Indices, Indices]:
    if listed not in selector.listed_by_constraint:
        named = named_constraints(listed, selector)
        order = np.argsort(named, kind="stable")
        selector.listed_by_constraint[listed] = order, named[order]
    order, constraints = selector.listed_by_constraint[listed]
    first = constraints.searchsorted(slots.selected[chosen])
    count = constraints.searchsorted(slots.selected[chosen], side="right") - first
    index = order[ranges(first, count)]
    as_listed = np.argsort(index)
    return index[as_listed], np.repeat(chosen, count)[as_listed]


def _refuse_repeats(listed: Listed, index: Indices, slot: Indices, col: Indices) -> None:
    keys = [slot, col] if listed.direction is None else [listed.direction[index], slot, col]
    repeat = first_repeat(*keys)
    if repeat is not None:
        message = "This entry, or its mirror, is listed twice. Keep one."
        listed.reject(np.array([True]), index[[repeat]], "value", message)


def _columns_of(listed: Listed, selector: Selector) -> Indices:
    if listed not in selector.listed_columns:
        selector.listed_columns[listed] = _columns(listed, selector)
    return selector.listed_columns[listed]


def _columns(listed: Listed, selector: Selector) -> Indices:
    """The column of each change, whether the source gives its variable by name or by position."""
    variable = listed.variable
    each = np.arange(len(listed.delta))
    if variable.dtype.kind != "S":
        n = selector.problem.n
        message = f"The index is out of range. It must be from 0 to {n - 1}, or -1."
        listed.reject(variable >= n, each, "variable", message)
        return variable
    col = selector.variables.find(variable)  # The empty name gets −1, which is CONSTANT.
    unknown = (col < 0) & (variable != b"")
    if unknown.any():
        listed.reject(unknown, each, "variable", selector.variables.unknown(variable[unknown][0].decode()))
    return col


def member_positions(listed: Listed, slots: Slots, index: Indices, owner: Indices) -> Indices:
    """Which of its owner's slots each of the changes `index` addresses, counted from 0. A bad `at` is refused."""
    single = slots.size[owner] == 1
    if single.all() and (listed.row[index] == ABSENT).all() and (listed.col[index] == ABSENT).all():
        return np.zeros(len(index), np.int8)
    from_text = listed.lines is not None
    base = FORMATS[slots.with_bound_rows.format].base if from_text else 0
    matrix = slots.table.kind[owner] == Kind.PSD
    quadratic = slots.quadratic[owner]
    row = listed.row[index]
    col = listed.col[index]
    if not from_text:  # One table may serve rows, cones and matrices, with zeros where a column doesn't apply.
        col = np.where(~matrix & (col == 0), ABSENT, col)

    end = base + _extents(slots, owner)
    row_fits = (row >= base) & (row < end)
    col_fits = (col >= base) & (col < end)
    no_row = row == ABSENT
    no_col = col == ABSENT
    valid = np.select(
        [single, matrix, quadratic],
        [(row_fits | no_row) & (col_fits | no_col), row_fits & col_fits, (row_fits | no_row) & no_col],
        row_fits & no_col,
    )
    if not valid.all():
        first = int(np.argmin(valid))
        message = _bad_position(slots, owner[first], base, key="`at`" if from_text else "`row`")
        listed.reject(~valid, index, "col" if row_fits[first] else "row", message)
    # A factor's rows come after the linear part, whose row is ABSENT.
    return np.select([single, matrix, quadratic], [0, packed(row - base, col - base), row + 1], row - base)


def _extents(slots: Slots, owner: Indices) -> Indices:
    """How many values a position can take in each: a matrix's order, a factor's rows or a cone's members."""
    size = slots.size[owner]
    return np.select(
        [slots.table.kind[owner] == Kind.PSD, slots.quadratic[owner]], [matrix_order(size), size - 1], size
    )


def _bad_position(slots: Slots, owner: int, base: int, key: str) -> str:
    span = f"from {base} to {base + _extents(slots, np.array([owner]))[0] - 1}"
    if slots.size[owner] == 1:
        wanted = f"is a linear row, so it takes no {key}"
    elif slots.table.kind[owner] == Kind.PSD:
        wanted = f"is a matrix, so it needs a row and a column, each {span}"
    elif slots.quadratic[owner]:
        wanted = f"has a factor with rows {span}, so {key} must be one of those or absent"
    else:
        wanted = f"has members {span}, so {key} must be one of those numbers"
    return f"The position is missing or out of range: '{slots.names[owner].decode()}' {wanted}."


def _dense_shapes(slots: Slots, owner: int) -> Fits:
    """The shapes that this constraint takes for each dense dataset. Messages give the first."""
    n = slots.n
    size = int(slots.size[owner])
    if slots.quadratic[owner]:
        return {"coefficients": [(n,), (size - 1, n)], "constant": [()]}
    if size == 1:
        return {"coefficients": [(n,), (1, n), (n, 1, 1)], "constant": [(), (1,), (1, 1)]}
    if slots.table.kind[owner] == Kind.PSD:
        order = int(matrix_order(size))
        return {"coefficients": [(n, order, order)], "constant": [(order, order)]}
    return {"coefficients": [(size, n)], "constant": [(size,)]}


def refitted(listed: Listed, slots: Slots, chosen: Indices) -> Listed:
    """Dense data of an ambiguous shape, as the first chosen constraint reads it. `place` checks the others."""
    if listed.refit and len(chosen):
        return listed.refit(_dense_shapes(slots, chosen[0]))
    return listed


def _check_shapes(listed: Listed, slots: Slots, chosen: Indices) -> None:
    if not listed.shapes:
        return
    for alike in groups(slots.table.kind[chosen], slots.size[chosen]):
        owner = chosen[alike[0]]
        allowed = _dense_shapes(slots, owner)
        for dataset, shape in listed.shapes.items():
            if shape not in allowed[dataset]:
                found = _shape_text(listed, shape)
                needed = _shape_text(listed, allowed[dataset][0])
                message = f"Its shape is {found}, but '{slots.names[owner].decode()}' needs {needed}."
                raise InputError(f"{listed.group.rstrip('/')}/{dataset}: {message}", listed.path)


def _shape_text(listed: Listed, shape: tuple[int, ...]) -> str:
    """Directions have a first axis N, which `shape` leaves out."""
    axes = shape if listed.direction is None else ("N", *shape)
    return f"({', '.join(map(str, axes))})"
