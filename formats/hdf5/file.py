"""An open HDF5 file. It checks each dataset that it hands out, and turns each failure into an InputError."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import h5py

from formats import limits
from formats.arrays import Floats, Indices
from formats.errors import InputError, suggestion
from formats.hdf5.cells import Cells
from formats.hdf5.dense import read_nonzeros
from formats.hdf5.links import FAILURES, UnreadableError, check_parts, follow, open_file
from formats.hdf5.writers import check_matlab_type

ORDER_ADVICE = "If MATLAB, Julia, R or Fortran wrote it, give it the attribute axis_order = 'column-major'."
_MOST_CANDIDATES = 5000  # names to compare with a missing one, so that a huge file is still refused quickly


class Hdf5File:
    def __init__(self, path: str, copy: str | None = None) -> None:
        """If `path` is a pipe, `copy` is a file with its content. Messages name `path`."""
        self.path = path
        try:
            self.root = open_file(copy or path)
        except UnreadableError as error:
            raise InputError(str(error), path) from None

    def close(self) -> None:
        self.root.close()

    def error(self, name: str, message: str) -> InputError:
        return InputError(f"{name}: {message}", self.path)

    @contextmanager
    def reading(self, name: str) -> Iterator[None]:
        """Blame any failure of h5py in this block on the object `name`."""
        try:
            yield
        except UnreadableError as error:
            raise self.error(name, str(error)) from None
        except FAILURES as error:
            message = f"Can't read {name} as HDF5: {error}. It may be damaged; write it again."
            raise InputError(message, self.path) from None

    def members(self, name: str) -> set[str]:
        """The names in a group."""
        group = self._find(name, h5py.Group)
        with self.reading(name):
            return set(map(str, group))

    def dataset(self, name: str, text: bool = False) -> Any:
        """An h5py dataset of real numbers, or of names if `text`, all of whose data can be reached."""
        dataset = self._find(name, h5py.Dataset, text)
        with self.reading(name):
            if dataset.shape is None or not _has_type(dataset, text):
                wanted = "names" if text else "real numbers"
                raise self.error(name, f"It must hold {wanted}, but its type is {dataset.dtype}.")
            limits.enforce("cells", math.prod(dataset.shape), f"{name}: The number of cells", self.path)
            check_parts(dataset)
        return dataset

    def nonzeros(self, name: str) -> Cells:
        """The nonzeros of a dense dataset of any shape."""
        dataset = self.dataset(name)
        with self.reading(name):
            return read_nonzeros(dataset, name, self.path)

    def matrix(self, name: str) -> tuple[Indices, Indices, Floats, tuple[int, ...]]:
        """The rows, columns and values of a dense matrix's nonzeros, and its shape."""
        cells = self.nonzeros(name)
        if len(cells.shape) != 2:
            raise self.error(name, f"A factor has two axes, not the shape {cells.shape}.")
        row, col = cells.index
        return row, col, cells.value, cells.shape

    def _find(self, name: str, kind: type, text: bool = False) -> Any:
        noun = kind.__name__.lower()
        with self.reading(name):
            found = follow(self.root, name)
            if found is None:
                raise self.error(name, f"There is no such {noun}.{suggestion(name, self._candidates())}")
            if kind is h5py.Dataset:
                check_matlab_type(found, text)
        if not isinstance(found, kind):
            raise self.error(name, f"This is not a {noun}.")
        return found

    def _candidates(self) -> list[str]:
        """The paths of the first objects in the file."""
        paths: list[str] = []

        def collect(name: str) -> bool | None:
            if len(paths) == _MOST_CANDIDATES:
                return True  # Anything but None ends the visit.
            paths.append(f"/{name}")
            return None

        self.root.visit(collect)
        return paths


def _has_type(dataset: Any, text: bool) -> bool:
    if text:
        return dataset.dtype.kind in "SO" or "MATLAB_class" in dataset.attrs  # MATLAB stores text as integers.
    return dataset.dtype.kind in "fiu"
