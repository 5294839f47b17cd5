"""Read `entries`, `directions`, `factor` and tables from HDF5. Except for a table, memory follows the nonzeros."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any

import h5py
import numpy as np

from formats import limits
from formats.arrays import CONSTANT, Array
from formats.errors import InputError, located, suggestion
from formats.hdf5.cells import Cells, plain_vectors
from formats.hdf5.links import FAILURES, UnreadableError, check_parts, follow, open_file
from formats.hdf5.writers import check_matlab_type, column_major, matlab_names
from formats.tables.grid import Grid
from rcli.sidecar.spec import ABSENT, Fits, Listed

_DENSE = ["coefficients", "constant"]
_SPARSE = ["direction", "variable", "value", "row", "col", "constraint"]
_TILE = 1 << 21  # cells read at a time
_ORDER = "If MATLAB, Julia, R or Fortran wrote it, give it the attribute axis_order = 'column-major'."
_SQUARE = (
    "Its shape fits both orders of axes, and it is read as row-major, as Python and C write. "
    f"{_ORDER} 'row-major' ends this warning."
)


class Hdf5File:
    def __init__(self, path: str, copy: str | None = None) -> None:
        """`copy` is a file with what came through the pipe `path`."""
        self.path = path
        try:
            self._file = open_file(copy or path)
        except UnreadableError as error:
            raise InputError(str(error), path) from None

    def close(self) -> None:
        self._file.close()

    def _error(self, name: str, message: str) -> InputError:
        return InputError(f"{name}: {message}", self.path)

    @contextmanager
    def _reading(self, name: str) -> Iterator[None]:
        try:
            yield
        except UnreadableError as error:
            raise self._error(name, str(error)) from None
        except InputError:
            raise
        except FAILURES as error:
            raise InputError(
                f"Can't read {name} as HDF5: {error}. It may be damaged; write it again.", self.path
            ) from None

    def _open(self, name: str, kind: type, names: bool = False) -> Any:
        with self._reading(name):
            found = follow(self._file, name)
            if found is None:
                known: list[str] = []
                self._file.visit(lambda found: known.append(f"/{found}") if len(known) < 5000 else True)
                raise self._error(name, f"There is no such {kind.__name__.lower()}.{suggestion(name, map(str, known))}")
            if kind is h5py.Dataset:
                check_matlab_type(found, names)
        if not isinstance(found, kind):
            raise self._error(name, f"This is not a {kind.__name__.lower()}.")
        return found

    def _dataset(self, name: str, names: bool = False) -> Any:
        dataset = self._open(name, h5py.Dataset, names)
        with self._reading(name):
            kinds = "SO" if names else "fiu"
            matlab_text = names and "MATLAB_class" in dataset.attrs
            if dataset.shape is None or not (dataset.dtype.kind in kinds or matlab_text):
                wanted = "names" if names else "real numbers"
                raise self._error(name, f"It must hold {wanted}, but its type is {dataset.dtype}.")
            limits.enforce("cells", math.prod(dataset.shape), f"{name}: The number of cells", self.path)
            check_parts(dataset)
        return dataset

    def matrix(self, name: str) -> tuple[Array, Array, Array, tuple[int, ...]]:
        """The rows, columns and values of a matrix's nonzeros, and its shape."""
        cells = self._cells(name)
        if len(cells.shape) != 2:
            raise self._error(name, f"A factor has two axes, not the shape {cells.shape}.")
        return cells.index[0], cells.index[1], cells.value, cells.shape

    def table(self, name: str | None, labelled: bool) -> Grid:
        """A dense table. Unless it is `labelled` already, its headings are the labels that the file gives it."""
        name = "/" + (name or self._only_table()).strip("/")
        dataset = self._dataset(name)
        if dataset.ndim not in (1, 2):
            raise self._error(name, f"A table has two axes, not the shape {dataset.shape}.")
        limits.enforce("bytes", 8 * dataset.size, f"{name}: The size in bytes", self.path)
        with self._reading(name):
            values = np.asarray(dataset[()], float)
            values = values[:, None] if values.ndim == 1 else values.T if column_major(dataset) else values
            headings = None if labelled else self._labels(name, dataset)
        if headings is not None and len(headings) != values.shape[1]:
            cure = _ORDER if len(headings) == len(values) else "Give one for each."
            raise self._error(name, f"It has {values.shape[1]} columns, but {len(headings)} labels. {cure}")
        epsilon = float(np.finfo(dataset.dtype).eps) if dataset.dtype.kind == "f" and dataset.dtype.itemsize < 8 else 0
        grid = Grid(self.path, headings, values, inside=name, epsilon=epsilon)
        grid.fault_infinities()
        return grid

    def _only_table(self) -> str:
        found: list[str] = []

        def note(name: str) -> None:
            item = None if name.startswith("#") or name.split("/")[-1] == "labels" else follow(self._file, name)
            if isinstance(item, h5py.Dataset) and item.ndim == 2 and item.dtype.kind in "fiu":
                found.append(f"/{name}")

        with self._reading("/"):
            names: list[str] = []
            self._file.visit(names.append)
            for name in sorted({*names, *self._file}):  # Links at the top count too.
                note(name)
        if len(found) != 1:
            held = f"several tables: {', '.join(found[:8])}" if found else "no dataset of numbers with two axes"
            raise InputError(f"It holds {held}. Name one with `dataset`.", self.path)
        return found[0]

    def _labels(self, name: str, dataset: Any) -> list[str] | None:
        sibling = f"{name.rpartition('/')[0]}/labels"
        if "labels" in dataset.attrs:
            labels = dataset.attrs["labels"]
        elif (found := follow(self._file, sibling)) is None:
            return None
        elif isinstance(found, h5py.Dataset) and found.dtype.kind in "iu" and "MATLAB_class" not in found.attrs:
            labels = self._dataset(sibling)[()]
        else:
            found = self._dataset(sibling, names=True)
            labels = found[()] if (names := matlab_names(found)) is None else names
        cells = np.ravel(labels).tolist()
        return [(cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)).strip() for cell in cells]

    def changes(self, name: str, directions: bool) -> Listed:
        group = self._open(name, h5py.Group)
        with self._reading(name):
            held = set(map(str, group))
        dense = held & set(_DENSE)
        sparse = held & set(_SPARSE)
        for stray in sorted(held - dense - sparse):
            # A misspelt dataset would leave its data unprotected.
            near = get_close_matches(stray.lower(), sorted(set(_DENSE + _SPARSE) - held), 1, 0.8)
            if near:
                raise self._error(f"{name.rstrip('/')}/{stray}", f"Unknown dataset. Did you mean '{near[0]}'?")
        if bool(dense) == bool(sparse):
            raise self._error(
                name,
                "A group holds either `coefficients` and `constant`, or `direction`, `variable` and `value`. "
                f"This one holds {', '.join(sorted(held)[:8]) or 'nothing'}. Check `group`.",
            )
        return self._dense(name, dense, directions) if dense else self._sparse(name, sparse, directions)

    def _cells(self, name: str) -> Cells:
        dataset = self._dataset(name)
        shape = dataset.shape
        flat = [np.zeros(0, int)]
        values = [np.zeros(0)]
        with self._reading(name):
            reverse = column_major(dataset)
            for corner, tile in _tiles(shape, dataset.chunks):
                cells = np.asarray(dataset[tile])
                found = np.flatnonzero(cells != 0)
                values.append(cells.ravel()[found].astype(float))
                if shape:
                    index = [axis + low for axis, low in zip(np.unravel_index(found, cells.shape), corner, strict=True)]
                    flat.append(np.ravel_multi_index(index, shape))
                limits.enforce("rows", sum(map(len, values)), f"{name}: The number of nonzeros", self.path)
        value = np.concatenate(values)
        index = list(np.unravel_index(np.concatenate(flat), shape)) if shape and len(value) else [flat[0]] * len(shape)
        if reverse:
            shape = shape[::-1]
            index = index[::-1]
        if not np.isfinite(value).all():
            at = np.argmin(np.isfinite(value))
            raise self._error(f"{name}{[int(axis[at]) for axis in index]}", _not_finite(value[at]))
        return Cells(name, shape, index, value, reverse, 1e-6 if dataset.dtype.itemsize < 8 else 1e-12)

    def _dense(self, group: str, names: set[str], directions: bool) -> Listed:
        held = {name: self._cells(f"{group.rstrip('/')}/{name}") for name in sorted(names)}
        held = plain_vectors(held, directions)
        listed = self._listed(group, held, directions)
        # The same reading must give the same object, as its directions are then shared.
        readings = {tuple(cells.shape for cells in held.values()): listed}

        def refit(fits: Fits) -> Listed:
            fitted = {name: cells.fitted(fits[name], int(directions)) for name, cells in held.items()}
            shapes = tuple(cells.shape for cells in fitted.values())
            if shapes not in readings:
                readings[shapes] = self._listed(group, fitted, directions)
            return readings[shapes]

        if any(cells.column_major or cells.vector for cells in held.values()):
            listed.refit = refit
        return listed

    def _listed(self, group: str, held: dict[str, Cells], directions: bool) -> Listed:
        parts = []
        shapes = {}
        counts = set()
        leading = 1 if directions else 0  # the axis that counts the directions
        for name, cells in held.items():
            shapes[name] = shape = cells.shape[leading:]
            variable_axes = 1 if name == "coefficients" else 0
            axes = len(cells.shape) - leading - variable_axes
            if not 0 <= axes <= 2 or (axes == 2 and shape[-1] != shape[-2]):
                raise self._error(cells.name, f"The shape {cells.shape} fits no row, cone or square matrix. {_ORDER}")
            counts.add(cells.shape[:leading])
            index, value = self._lower_triangle(cells) if axes == 2 else (list(cells.index), cells.value)
            direction = index.pop(0) if directions else np.zeros(len(value), int)
            absent = np.full(len(value), ABSENT)
            variable = index.pop(0 if axes == 2 else -1) if name == "coefficients" else np.full(len(value), CONSTANT)
            parts.append([direction, variable, *[*index, absent, absent][:2], value])
        if len(counts) > 1:
            raise self._error(
                group, f"`coefficients` and `constant` differ in their first axis, the number of directions. {_ORDER}"
            )
        direction, variable, row, col, value = (np.concatenate(column) for column in zip(*parts, strict=True))
        listed = Listed(
            self.path, variable, row, col, value, direction if directions else None, group=group, shapes=shapes
        )
        # A dataset that fits only one way settles the order for its group.
        if all(cells.shape == cells.shape[::-1] for cells in held.values()):
            listed.warnings = [
                located(f"{cells.name}: {_SQUARE}", self.path, None) for cells in held.values() if cells.ambiguous
            ]
        return listed

    def _lower_triangle(self, cells: Cells) -> tuple[list[Array], Array]:
        index = cells.index
        value = cells.value
        *outer, row, col = index
        lower = [*outer, np.maximum(row, col), np.minimum(row, col)]
        _, first, which = np.unique(np.ravel_multi_index(lower, cells.shape), return_index=True, return_inverse=True)
        skew = np.bincount(which, value * np.sign(row - col))
        lopsided = np.abs(skew) > cells.rounding * np.abs(value).max(initial=0)
        if lopsided.any():
            at = first[np.argmax(lopsided)]
            place = f"{cells.name}{[int(axis[at]) for axis in index]}"
            raise self._error(place, "The matrix is not symmetric. Fill both triangles alike.")
        return [axis[first] for axis in lower], value[first]

    def _sparse(self, group: str, held: set[str], directions: bool) -> Listed:
        prefix = group.rstrip("/") + "/"
        if not directions and "direction" in held:
            raise self._error(prefix + "direction", "`entries` has no directions. Name this group under `directions`.")
        needed = ["direction", "value", "variable"] if directions else ["value", "variable"]
        for name in needed:
            if name not in held:
                raise self._error(prefix + name, "The sparse layout needs this dataset.")
        columns = {name: self._column(prefix + name, name) for name in sorted(held)}
        count = len(columns["value"])
        for name, column in columns.items():
            if len(column) != count:
                raise self._error(prefix + name, f"It has {len(column)} elements, but `value` has {count}.")
        absent = np.broadcast_to(ABSENT, count)
        row = columns.get("row", absent)
        col = columns.get("col", absent)
        direction = columns.get("direction")
        constraint = columns.get("constraint")
        return Listed(self.path, columns["variable"], row, col, columns["value"], direction, constraint, group=group)

    def _column(self, path: str, name: str) -> Array:
        dataset = self._dataset(path, names=name == "constraint")
        limits.enforce("rows", dataset.size, f"{path}: The number of elements", self.path)
        with self._reading(path):
            if name == "constraint" and (names := matlab_names(dataset)) is not None:
                return names
            if dataset.ndim > 2 or (dataset.ndim == 2 and 1 not in dataset.shape):
                raise self._error(path, f"It must be a vector, not of the shape {dataset.shape}.")
            if name == "constraint":
                if dataset.ndim != 1:
                    return np.ravel(dataset[()]).astype("S")
                parts = [dataset[at : at + _TILE].astype("S") for at in range(0, len(dataset), _TILE)]
                return np.concatenate(parts) if parts else np.zeros(0, "S1")
            values = np.ravel(dataset[()])
        if not np.isfinite(values).all():
            at = np.argmin(np.isfinite(values))
            raise self._error(f"{path}[{at}]", _not_finite(values[at]))
        if name == "value":
            return values.astype(float, copy=False)
        bad = (values < (0 if name == "direction" else -1)) | (values > 1e15)
        if values.dtype.kind == "f":
            bad |= values % 1 != 0
        if bad.any():
            at = np.argmax(bad)
            raise self._error(f"{path}[{at}]", f"{values[at]} is out of range or not a whole number.")
        return values.astype(np.int64, copy=False)


def _not_finite(value: float) -> str:
    return f"It holds {'NaN' if np.isnan(value) else value}. Write a finite number, or 0 for none."


def _tiles(
    shape: tuple[int, ...], chunks: tuple[int, ...] | None
) -> Iterator[tuple[tuple[int, ...], tuple[slice, ...]]]:
    """Blocks of whole chunks, so that none is decompressed twice."""
    if 0 in shape:
        return
    tile = list(chunks or [1] * len(shape))
    for axis in reversed(range(len(shape))):
        tile[axis] = min(shape[axis], tile[axis] * max(_TILE // math.prod(tile), 1))
    for corner in itertools.product(*(range(0, size, step) for size, step in zip(shape, tile, strict=True))):
        yield corner, tuple(slice(low, low + step) for low, step in zip(corner, tile, strict=True))
