"""Read a dataset as a table of numbers, with the labels that the file gives its columns."""

from __future__ import annotations

from typing import Any

import h5py
import numpy as np

from formats import limits
from formats.errors import InputError
from formats.hdf5.file import ORDER_ADVICE, Hdf5File
from formats.hdf5.links import follow
from formats.hdf5.writers import column_major, matlab_names
from formats.tables.expected import Expected
from formats.tables.grid import Grid

_MOST_LISTED = 8  # names in a message


def read_table(file: Hdf5File, name: str | None, expected: Expected) -> Grid:
    """The dataset `name`, or else the file's only table. If the caller has labels for it, it gets no headings."""
    name = "/" + (name or _only_table(file)).strip("/")
    dataset = file.dataset(name)
    if dataset.ndim not in (1, 2):
        raise file.error(name, f"A table has two axes, not the shape {dataset.shape}.")
    limits.enforce("bytes", 8 * dataset.size, f"{name}: The size in bytes", file.path)
    with file.reading(name):
        values = np.asarray(dataset[()], float)
        if values.ndim == 1:
            values = values[:, None]
        elif column_major(dataset):
            values = values.T
        headings = None if expected.labels else _headings(file, name, dataset)
    rows, columns = values.shape
    levels = []
    if expected.layout == "transposed" and headings is not None and len(headings) == rows:
        levels = [("label", headings)]
        headings = None
    if headings is not None and len(headings) != columns:
        if_rows = f"If they name its rows, give `layout: transposed`. {ORDER_ADVICE}"
        cure = if_rows if len(headings) == rows else "Give one for each."
        raise file.error(name, f"It has {columns} columns, but {len(headings)} labels. {cure}")
    narrow_float = dataset.dtype.kind == "f" and dataset.dtype.itemsize < 8
    epsilon = float(np.finfo(dataset.dtype).eps) if narrow_float else 0
    grid = Grid(file.path, headings, values, levels=levels, inside=name, epsilon=epsilon)
    grid.fault_infinities()
    return grid


def _only_table(file: Hdf5File) -> str:
    """The name of the file's one table. None or several are refused."""
    with file.reading("/"):
        names: list[str] = []
        file.root.visit(names.append)
        names += file.root  # A visit passes over links, but those at the top count.
        tables = [f"/{name}" for name in sorted(set(names)) if _is_table(file, name)]
    if len(tables) == 1:
        return tables[0]
    held = f"several tables: {', '.join(tables[:_MOST_LISTED])}" if tables else "no dataset of numbers with two axes"
    raise InputError(f"It holds {held}. Name one with `dataset`.", file.path)


def _is_table(file: Hdf5File, name: str) -> bool:
    if name.startswith("#") or name.split("/")[-1] == "labels":  # MATLAB keeps its own data under #refs#.
        return False
    found = follow(file.root, name)
    return isinstance(found, h5py.Dataset) and found.ndim == 2 and found.dtype.kind in "fiu"


def _headings(file: Hdf5File, name: str, dataset: Any) -> list[str] | None:
    """The attribute `labels`, or else the dataset `labels` beside the table."""
    if "labels" in dataset.attrs:
        return _as_text(dataset.attrs["labels"])
    group = name.rpartition("/")[0]
    sibling = f"{group}/labels"
    found = follow(file.root, sibling)
    if found is None:
        return None
    if isinstance(found, h5py.Dataset) and found.dtype.kind in "iu" and "MATLAB_class" not in found.attrs:
        return _as_text(file.dataset(sibling)[()])
    labels = file.dataset(sibling, text=True)
    names = matlab_names(labels)
    return _as_text(labels[()] if names is None else names)


def _as_text(labels: Any) -> list[str]:
    cells = np.ravel(labels).tolist()
    texts = [cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell) for cell in cells]
    return [text.strip() for text in texts]
