"""Read the vectors of a sparse layout: names, values and indices, with an element for each nonzero."""

from __future__ import annotations

from typing import Any

import numpy as np

from formats import limits
from formats.arrays import Array, Floats, Indices, Texts
from formats.hdf5.dense import TILE, not_finite
from formats.hdf5.file import Hdf5File
from formats.hdf5.writers import matlab_names

_LARGEST_INDEX = 1e15  # A double holds every whole number up to this.


def read_names(file: Hdf5File, name: str) -> Texts:
    dataset = _dataset(file, name, text=True)
    with file.reading(name):
        names = matlab_names(dataset)
        if names is not None:
            return names
        _check_vector(file, name, dataset)
        if dataset.ndim != 1:
            return np.ravel(dataset[()]).astype("S")
        # In parts, as h5py makes a Python object of each string.
        parts = [dataset[at : at + TILE].astype("S") for at in range(0, len(dataset), TILE)]
        return np.concatenate(parts) if parts else np.zeros(0, "S1")


def read_values(file: Hdf5File, name: str) -> Floats:
    return _finite_numbers(file, name).astype(float, copy=False)


def read_indices(file: Hdf5File, name: str, lowest: int) -> Indices:
    """Whole numbers from `lowest` up. They may be stored as floats, as MATLAB's are."""
    numbers = _finite_numbers(file, name)
    bad = (numbers < lowest) | (numbers > _LARGEST_INDEX)
    if numbers.dtype.kind == "f":
        bad |= numbers % 1 != 0
    if bad.any():
        at = np.argmax(bad)
        raise file.error(f"{name}[{at}]", f"{numbers[at]} is out of range or not a whole number.")
    return numbers.astype(np.int64, copy=False)


def _finite_numbers(file: Hdf5File, name: str) -> Array:
    """Integers or floats, as they are stored."""
    dataset = _dataset(file, name, text=False)
    with file.reading(name):
        _check_vector(file, name, dataset)
        numbers = np.ravel(dataset[()])
    if not np.isfinite(numbers).all():
        at = np.argmin(np.isfinite(numbers))
        raise file.error(f"{name}[{at}]", not_finite(numbers[at]))
    return numbers


def _dataset(file: Hdf5File, name: str, text: bool) -> Any:
    dataset = file.dataset(name, text)
    limits.enforce("rows", dataset.size, f"{name}: The number of elements", file.path)
    return dataset


def _check_vector(file: Hdf5File, name: str, dataset: Any) -> None:
    if dataset.ndim > 2 or (dataset.ndim == 2 and 1 not in dataset.shape):
        raise file.error(name, f"It must be a vector, not of the shape {dataset.shape}.")
