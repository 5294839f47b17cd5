"""Read `entries` and `directions` from an HDF5 group, in the dense or the sparse layout.

The dense layout has these axes. For `directions`, one more stands in front and counts them.

                    linear row    cone                  matrix
    coefficients    (variable)    (member, variable)    (variable, row, col)
    constant        ()            (member)              (row, col)

The sparse layout has a vector for each of `Listed`'s columns.
"""

from __future__ import annotations

from difflib import get_close_matches

import numpy as np

from formats.arrays import CONSTANT, Array
from formats.errors import located
from formats.hdf5.cells import Cells, plain_vectors
from formats.hdf5.dense import lower_triangle
from formats.hdf5.file import ORDER_ADVICE, Hdf5File
from formats.hdf5.sparse import read_indices, read_names, read_values
from rcli.sidecar.spec import ABSENT, Fits, Listed

_DENSE = {"coefficients", "constant"}
_SPARSE = {"direction", "variable", "value", "row", "col", "constraint"}
_MISSPELT = 0.8  # the similarity to a known name from which another is refused, not passed over
_MOST_LISTED = 8  # names in a message
_AMBIGUOUS = (
    "Its shape fits both orders of axes, and it is read as row-major, as Python and C write. "
    f"{ORDER_ADVICE} 'row-major' ends this warning."
)


def read_hdf5(file: Hdf5File, group: str, directions: bool) -> Listed:
    members = file.members(group)
    _refuse_misspelt(file, group, members)
    dense = members & _DENSE
    sparse = members & _SPARSE
    if dense and not sparse:
        return _read_dense(file, group, dense, directions)
    if sparse and not dense:
        return _read_sparse(file, group, sparse, directions)
    held = ", ".join(sorted(members)[:_MOST_LISTED]) or "nothing"
    raise file.error(
        group,
        "A group holds either `coefficients` and `constant`, or `direction`, `variable` and `value`. "
        f"This one holds {held}. Check `group`.",
    )


def _inside(group: str, name: str) -> str:
    return f"{group.rstrip('/')}/{name}"


def _refuse_misspelt(file: Hdf5File, group: str, members: set[str]) -> None:
    """Refuse a name that is close to a missing one, since passing over it would leave its data unprotected."""
    known = _DENSE | _SPARSE
    missing = sorted(known - members)
    for unknown in sorted(members - known):
        near = get_close_matches(unknown.lower(), missing, n=1, cutoff=_MISSPELT)
        if near:
            raise file.error(_inside(group, unknown), f"Unknown dataset. Did you mean '{near[0]}'?")


def _read_dense(file: Hdf5File, group: str, names: set[str], directions: bool) -> Listed:
    datasets = {name: file.nonzeros(_inside(group, name)) for name in sorted(names)}
    datasets = plain_vectors(datasets, directions)
    listed = _list_dense(file, group, datasets, directions)
    # The same shapes must give the same object, as constraints share directions by its identity.
    by_shapes = {tuple(cells.shape for cells in datasets.values()): listed}
    leading_axes = 1 if directions else 0

    def refit(fits: Fits) -> Listed:
        fitted = {name: cells.fitted(fits[name], leading_axes) for name, cells in datasets.items()}
        shapes = tuple(cells.shape for cells in fitted.values())
        if shapes not in by_shapes:
            by_shapes[shapes] = _list_dense(file, group, fitted, directions)
        return by_shapes[shapes]

    if any(cells.column_major or cells.vector for cells in datasets.values()):
        listed.refit = refit
    return listed


def _list_dense(file: Hdf5File, group: str, datasets: dict[str, Cells], directions: bool) -> Listed:
    """The nonzeros of a group's dense datasets, as one list of changes."""
    leading_axes = 1 if directions else 0
    parts = [_dense_columns(file, cells, name == "coefficients", leading_axes) for name, cells in datasets.items()]
    if len({cells.shape[:leading_axes] for cells in datasets.values()}) > 1:
        message = "`coefficients` and `constant` differ in their first axis, the number of directions."
        raise file.error(group, f"{message} {ORDER_ADVICE}")
    direction, variable, row, col, value = (np.concatenate(column) for column in zip(*parts, strict=True))
    return Listed(
        file.path,
        variable,
        row,
        col,
        value,
        direction=direction if directions else None,
        group=group,
        shapes={name: cells.shape[leading_axes:] for name, cells in datasets.items()},
        warnings=_order_warnings(list(datasets.values()), file.path),
    )


def _dense_columns(file: Hdf5File, cells: Cells, has_variables: bool, leading_axes: int) -> list[Array]:
    """The direction, variable, row, col and value of each nonzero. A matrix gives its lower triangle."""
    variable_axes = 1 if has_variables else 0
    position_axes = len(cells.shape) - leading_axes - variable_axes
    is_matrix = position_axes == 2 and cells.shape[-1] == cells.shape[-2]
    if position_axes not in (0, 1) and not is_matrix:
        raise file.error(cells.name, f"The shape {cells.shape} fits no row, cone or square matrix. {ORDER_ADVICE}")
    if is_matrix:
        axes, value = lower_triangle(cells, file.path)
    else:
        axes = list(cells.index)
        value = cells.value
    count = len(value)
    direction = axes.pop(0) if leading_axes else np.zeros(count, int)
    variable_axis = 0 if is_matrix else -1
    variable = axes.pop(variable_axis) if has_variables else np.full(count, CONSTANT)
    absent = np.broadcast_to(ABSENT, count)
    row = axes[0] if axes else absent
    col = axes[1] if is_matrix else absent
    return [direction, variable, row, col, value]


def _order_warnings(datasets: list[Cells], path: str) -> list[str]:
    if any(cells.shape != cells.shape[::-1] for cells in datasets):
        return []  # A dataset that fits only one way settles the order for its group.
    return [located(f"{cells.name}: {_AMBIGUOUS}", path, None) for cells in datasets if cells.ambiguous]


def _read_sparse(file: Hdf5File, group: str, names: set[str], directions: bool) -> Listed:
    if not directions and "direction" in names:
        message = "`entries` has no directions. Name this group under `directions`."
        raise file.error(_inside(group, "direction"), message)
    needed = ["direction", "value", "variable"] if directions else ["value", "variable"]
    for name in needed:
        if name not in names:
            raise file.error(_inside(group, name), "The sparse layout needs this dataset.")
    columns = {name: _sparse_column(file, group, name) for name in sorted(names)}
    count = len(columns["value"])
    for name, column in columns.items():
        if len(column) != count:
            raise file.error(_inside(group, name), f"It has {len(column)} elements, but `value` has {count}.")
    absent = np.broadcast_to(ABSENT, count)
    return Listed(
        file.path,
        variable=columns["variable"],
        row=columns.get("row", absent),
        col=columns.get("col", absent),
        delta=columns["value"],
        direction=columns.get("direction"),
        constraint=columns.get("constraint"),
        group=group,
    )


def _sparse_column(file: Hdf5File, group: str, name: str) -> Array:
    dataset = _inside(group, name)
    if name == "constraint":
        return read_names(file, dataset)
    if name == "value":
        return read_values(file, dataset)
    lowest = 0 if name == "direction" else -1  # −1 stands for the constant, or for no position.
    return read_indices(file, dataset, lowest)
