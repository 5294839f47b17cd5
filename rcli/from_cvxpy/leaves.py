"""The entries of CVXPY's variables and parameters, and their labels."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np
import scipy.sparse as sp

from formats.arrays import Flags, Floats, Indices
from formats.errors import InputError

ZERO = -1  # the source of an entry that `diag` or `sparsity` holds at zero


def labels_of(name: str, shape: tuple[int, ...]) -> list[str]:
    """`w[2]` or `A[1,0]`, row by row."""
    return [f"{name}[{','.join(map(str, index))}]" for index in np.ndindex(shape)] if shape else [name]


class Namer:
    """Gives out names whose labels are all new. A second `x` is `x#2`."""

    def __init__(self, *reserved: str) -> None:
        self._taken = set(reserved)

    def name(self, wanted: str, shape: tuple[int, ...] = ()) -> str:
        names = (f"{wanted}#{k}" if k > 1 else wanted for k in count(1))
        name = next(each for each in names if self._taken.isdisjoint([each, *labels_of(each, shape)]))
        self._taken.update([name, *labels_of(name, shape)])
        return name


@dataclass(frozen=True, eq=False)
class Leaf:
    """A variable or a parameter. Its entries go row by row. A *free* one is neither a mirror image nor a fixed zero."""

    node: Any
    name: str
    labels: list[str]  # of all entries
    free: Indices
    source: Indices  # for each entry, the free one that it equals, counted over all leaves; or ZERO

    @property
    def positions(self) -> Indices:
        return self.source[self.free]

    @property
    def free_labels(self) -> list[str]:
        return [self.labels[k] for k in self.free.tolist()]

    def whole(self, values: Floats) -> Floats:
        """Its array, from the values of all leaves' free entries."""
        return np.where(self.source == ZERO, 0.0, values[self.source]).reshape(self.node.shape)

    def of_free(self, array: Any) -> Floats:
        return np.broadcast_to(dense(array), self.node.shape).ravel()[self.free]

    def marked(self, attribute: str) -> Flags:
        """The free entries that are `boolean` or `integer`."""
        marks = np.zeros(self.node.shape or (1,), bool)
        if self.node.attributes[attribute]:
            index = getattr(self.node, f"{attribute}_idx")
            marks[tuple(np.asarray(index).reshape(marks.ndim, -1))] = True
        return np.isin(self.positions, self.source[marks.ravel()])


def leaves_of(nodes: Iterable[tuple[Any, str]], namer: Namer, first: int = 0) -> list[Leaf]:
    """For pairs of a node and the name that it should have. Their free entries are counted from `first`."""
    leaves = []
    for node, wanted in nodes:
        if node.is_complex():
            raise InputError(f"'{wanted}' is complex. State the problem in real and imaginary parts.")
        twin = _twins(node)
        free = np.flatnonzero(twin == np.arange(node.size))
        source = np.where(twin == ZERO, ZERO, first + np.searchsorted(free, twin))
        name = namer.name(wanted, node.shape)
        leaves.append(Leaf(node, name, labels_of(name, node.shape), free, source))
        first += len(free)
    return leaves


def free_labels(leaves: Iterable[Leaf]) -> list[str]:
    return [label for leaf in leaves for label in leaf.free_labels]


def is_symmetric(node: Any) -> bool:
    return any(node.attributes[key] for key in ("symmetric", "PSD", "NSD"))


def dense(value: Any) -> Floats:
    return np.asarray(value.toarray() if sp.issparse(value) else value, float)


def value_of(parameter: Any) -> Floats:
    value = parameter.value
    if value is None:
        raise InputError(f"The parameter '{parameter.name()}' has no value. Set its `.value` to the expected data.")
    return dense(value)


def _twins(node: Any) -> Indices:
    """For each entry, the one that stands for it: itself, its mirror image in the lower triangle, or ZERO."""
    entry = np.arange(node.size).reshape(node.shape)
    if is_symmetric(node):
        return np.maximum(entry, np.swapaxes(entry, -1, -2)).ravel()
    if node.attributes["diag"]:
        return np.where(np.eye(node.shape[-1], dtype=bool), entry, ZERO).ravel()
    if node.sparse_idx is not None:
        return np.where(np.isin(entry, entry[tuple(node.sparse_idx)]), entry, ZERO).ravel()
    return entry.ravel()
