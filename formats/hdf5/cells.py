"""The nonzeros of a dense dataset, and the shapes that they can be read in."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from formats.arrays import Floats, Indices


@dataclass(frozen=True)
class Cells:
    """A dataset's nonzeros: `value[k]` stands at `index[0][k], index[1][k], ...`."""

    name: str
    shape: tuple[int, ...]
    index: list[Indices]  # for each axis
    value: Floats
    column_major: bool | None  # of the file; the axes here are already in the writer's order
    rounding: float  # relative; values this close count as equal

    def transposed(self) -> Cells:
        return replace(self, shape=self.shape[::-1], index=self.index[::-1])

    def reshaped(self, shape: tuple[int, ...]) -> Cells:
        """With axes of length 1 added or removed."""
        long_axes = iter([axis for axis, size in zip(self.index, self.shape, strict=True) if size != 1])
        zeros = np.zeros(len(self.value), int)
        return replace(self, shape=shape, index=[zeros if size == 1 else next(long_axes) for size in shape])

    @property
    def vector(self) -> bool:
        """Whether it is a matrix of one row or one column."""
        return len(self.shape) == 2 and 1 in self.shape

    def fitted(self, fits: list[tuple[int, ...]], leading: int) -> Cells:
        """In a shape that fits after the `leading` axes, if the writer may have meant one. Otherwise as it is."""
        readings = [self]
        if self.column_major:  # MATLAB drops trailing axes of length 1.
            readings += [self.reshaped(self.shape + (1,) * count) for count in (1, 2)]
        if self.vector:
            readings.append(self.reshaped((self.shape[0] * self.shape[1],)))
        if self.column_major:  # The writer may have reversed the axes to suit a row-major reader.
            readings.append(self.transposed())
        return next((cells for cells in readings if cells.shape[leading:] in fits), self)

    @property
    def ambiguous(self) -> bool:
        """Whether the other order of axes would fit as well and mean something else, with nothing to tell."""
        if self.column_major is not None or len(self.shape) < 2 or self.shape != self.shape[::-1]:
            return False
        stored = np.ravel_multi_index(self.index, self.shape)
        mirrored = np.ravel_multi_index(self.index[::-1], self.shape)
        first = np.argsort(stored)
        second = np.argsort(mirrored)
        same_places = np.array_equal(stored[first], mirrored[second])
        return not (same_places and np.allclose(self.value[first], self.value[second], rtol=self.rounding, atol=0))


def plain_vectors(held: dict[str, Cells], directions: bool) -> dict[str, Cells]:
    """Drop the second axis of (k, 1) and (1, k), where the group leaves no doubt that a vector is meant."""
    held = dict(held)
    coefficients = held.get("coefficients")
    constant = held.get("constant")
    if constant and constant.vector:
        rows, columns = constant.shape
        has_one_for_each_direction = columns == 1 or (coefficients and coefficients.shape[:1] == (columns,))
        if not directions and rows == columns:
            held["constant"] = constant.reshaped(())
        elif not directions or has_one_for_each_direction:
            held["constant"] = constant.reshaped((rows * columns,))
    if coefficients and coefficients.column_major and not directions and coefficients.shape[1:] == (1,):
        held["coefficients"] = coefficients.reshaped(coefficients.shape[:1])
    return held
