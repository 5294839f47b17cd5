"""Read a dense dataset tile by tile, so that memory follows its nonzeros and not its shape."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from formats import limits
from formats.arrays import Floats, Indices
from formats.errors import InputError
from formats.hdf5.cells import Cells
from formats.hdf5.writers import column_major

TILE = 1 << 21  # cells read at a time
# Relative differences that count as a writer's rounding.
_SINGLE_ROUNDING = 1e-6
_DOUBLE_ROUNDING = 1e-12


def read_nonzeros(dataset: Any, name: str, path: str) -> Cells:
    """The nonzeros, with the axes in the order that the writer meant. `name` and `path` are for messages."""
    reverse = column_major(dataset)
    shape = dataset.shape
    index, value = _stored_nonzeros(dataset, name, path)
    if reverse:
        shape = shape[::-1]
        index = index[::-1]
    rounding = _SINGLE_ROUNDING if dataset.dtype.itemsize < 8 else _DOUBLE_ROUNDING
    cells = Cells(name, shape, index, value, reverse, rounding)
    if not np.isfinite(value).all():
        at = int(np.argmin(np.isfinite(value)))
        raise _cell_error(cells, at, not_finite(value[at]), path)
    return cells


def _stored_nonzeros(dataset: Any, name: str, path: str) -> tuple[list[Indices], Floats]:
    """The nonzeros' indices along each axis as it is stored, and their values."""
    shape = dataset.shape
    flat_positions = [np.zeros(0, int)]  # each nonzero's indices, packed into its position in the flattened dataset
    values = [np.zeros(0)]
    for tile in _tiles(shape, dataset.chunks):
        block = np.asarray(dataset[tile])
        found = np.flatnonzero(block != 0)
        values.append(block.ravel()[found].astype(float))
        if shape:  # A scalar has no axes.
            index = [axis + cut.start for axis, cut in zip(np.unravel_index(found, block.shape), tile, strict=True)]
            flat_positions.append(np.ravel_multi_index(index, shape))
        limits.enforce("rows", sum(map(len, values)), f"{name}: The number of nonzeros", path)
    value = np.concatenate(values)
    if not shape or not len(value):
        return [np.zeros(0, int)] * len(shape), value
    return list(np.unravel_index(np.concatenate(flat_positions), shape)), value


def _tiles(shape: tuple[int, ...], chunks: tuple[int, ...] | None) -> Iterator[tuple[slice, ...]]:
    """Blocks of about TILE cells that cover the shape. They hold whole chunks, so that none is decompressed twice."""
    if 0 in shape:
        return
    sides = list(chunks or [1] * len(shape))
    for axis in reversed(range(len(shape))):
        growth = max(TILE // math.prod(sides), 1)
        sides[axis] = min(shape[axis], sides[axis] * growth)
    starts = [range(0, size, side) for size, side in zip(shape, sides, strict=True)]
    for corner in itertools.product(*starts):
        yield tuple(slice(start, start + side) for start, side in zip(corner, sides, strict=True))


def lower_triangle(cells: Cells, path: str) -> tuple[list[Indices], Floats]:
    """The indices and values with row ≥ col, where the last two axes are the rows and columns of matrices A.

    Each must be symmetric: skew = A[row, col] − A[col, row] is at most the rounding of the largest value.
    """
    *outer, row, col = cells.index
    lower = [*outer, np.maximum(row, col), np.minimum(row, col)]
    # Packed into one integer, the lower indices are the same for a cell and its mirror image.
    _, first, pair = np.unique(np.ravel_multi_index(lower, cells.shape), return_index=True, return_inverse=True)
    skew = np.bincount(pair, cells.value * np.sign(row - col))
    asymmetric = np.abs(skew) > cells.rounding * np.abs(cells.value).max(initial=0)
    if asymmetric.any():
        at = first[np.argmax(asymmetric)]
        raise _cell_error(cells, at, "The matrix is not symmetric. Fill both triangles alike.", path)
    return [axis[first] for axis in lower], cells.value[first]


def not_finite(value: float) -> str:
    """The message for a NaN or an infinity."""
    return f"It holds {'NaN' if np.isnan(value) else value}. Write a finite number, or 0 for none."


def _cell_error(cells: Cells, at: int, message: str, path: str) -> InputError:
    index = [int(axis[at]) for axis in cells.index]
    return InputError(f"{cells.name}{index}: {message}", path)
