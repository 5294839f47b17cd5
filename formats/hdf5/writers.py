"""What differs between the programs that write HDF5: the order of axes, and MATLAB's types."""

from __future__ import annotations

from typing import Any

import h5py
import numpy as np

from formats.arrays import Array, Texts
from formats.hdf5.links import UnreadableError, first_bytes

_IS_COLUMN_MAJOR = {"row-major": False, "column-major": True}
_COLUMN_MAJOR_HEADERS = (b"MATLAB 7.3", b"HDF5-based Julia Data Format", b"Julia data file")
_MATLAB_NUMBERS = ("double", "single", "int", "uint", "logical")


def _text(holder: Any, attribute: str) -> str:
    """An attribute as text; empty if it is absent."""
    values = np.ravel(holder.attrs.get(attribute, ""))
    return "".join(value.decode(errors="replace") if isinstance(value, bytes) else str(value) for value in values)


def column_major(dataset: Any) -> bool | None:
    """Whether the axes are stored in reverse. None if the file doesn't say."""
    for holder in (dataset, dataset.parent, dataset.file):
        if order := _text(holder, "axis_order").strip():
            if order not in _IS_COLUMN_MAJOR:
                raise UnreadableError(f"The attribute `axis_order` is '{order}'. Write 'row-major' or 'column-major'.")
            return _IS_COLUMN_MAJOR[order]
    if "MATLAB_class" in dataset.attrs:
        return True
    if dataset.file.userblock_size and first_bytes(dataset.file.filename).startswith(_COLUMN_MAJOR_HEADERS):
        return True
    return None


def check_matlab_type(found: Any, names: bool) -> None:
    """Refuse a MATLAB array that doesn't hold what is wanted: `names`, or else numbers.

    MATLAB stores text, objects and the size of an empty array as integers, which must not pass for data.
    """
    kind = _text(found, "MATLAB_class")
    if "MATLAB_sparse" in found.attrs:
        raise UnreadableError("This is a MATLAB sparse matrix. Save full(...) of it.")
    if np.any(found.attrs.get("MATLAB_empty", 0)):
        raise UnreadableError("This MATLAB array is empty. Fill it, or leave it out.")
    if kind and names and kind not in ("cell", "char"):
        raise UnreadableError(f"It must hold names, but it is a MATLAB {kind}. Save cellstr(...) of it.")
    if kind and not names and not kind.startswith(_MATLAB_NUMBERS):
        raise UnreadableError(f"It must hold real numbers, but it is a MATLAB {kind}. Save a numeric array.")


def matlab_names(dataset: Any) -> Texts | None:
    """The names in a cell array or in the rows of a char matrix. None for any other dataset."""
    kind = _text(dataset, "MATLAB_class")
    if kind == "char":
        return np.array([_decode(row) for row in dataset[()].T], "S")
    if kind != "cell":
        return None
    file = dataset.file
    cells = [file[reference] for reference in dataset[()].ravel()]
    if any(not isinstance(cell, h5py.Dataset) or _text(cell, "MATLAB_class") != "char" for cell in cells):
        raise UnreadableError("Each cell must hold a name. Save cellstr(...) of it.")
    return np.array([b"" if "MATLAB_empty" in cell.attrs else _decode(cell[()]) for cell in cells], "S")


def _decode(codes: Array) -> bytes:
    """A name in UTF-8, from MATLAB's UTF-16 codes with their padding."""
    return codes.astype("<u2").tobytes().decode("utf-16-le").rstrip(" ").encode()
