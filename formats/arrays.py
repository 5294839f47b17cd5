"""Small array tools shared by everything that avoids a loop per row or per nonzero."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Indices = NDArray[np.signedinteger[Any]]  # positions, counts and other whole numbers
Flags = NDArray[np.bool_]
Texts = NDArray[np.bytes_]  # names, in UTF-8
Array = NDArray[Any]  # only where the kind varies
_FEW = 3000
CONSTANT = -1  # The column of a constant term: x[CONSTANT] is the 1 appended to x.


class Table:
    """A dataclass of equally long arrays, indexed and joined as a whole."""

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def __getitem__(self, index: Any) -> Self:
        if isinstance(index, np.ndarray) and index.dtype == bool:
            index = np.flatnonzero(index)
        return type(self)(**{name: column[index] for name, column in vars(self).items()})

    @classmethod
    def join(cls, tables: Sequence[Self]) -> Self:
        tables = [table for table in tables if len(table)] or [tables[0]]
        if len(tables) == 1:
            return tables[0]
        return cls(**{name: np.concatenate([vars(table)[name] for table in tables]) for name in vars(tables[0])})


@dataclass(eq=False)
class Terms(Table):
    """Affine rows as triplets: each term adds value·x[col] to its row."""

    row: Indices
    col: Indices
    value: Floats

    @classmethod
    def of(cls, row: Any = (), col: Any = (), value: Any = ()) -> Terms:
        """Terms from arrays or scalars, which are repeated."""
        arrays = np.asarray(row, np.int64), np.asarray(col, np.int64), np.asarray(value, float)
        shape = np.broadcast(*arrays).shape
        columns: list[Array] = [array if array.shape == shape else np.full(shape, array) for array in arrays]
        return cls(*(column.ravel() for column in columns))

    def scaled(self, factor: Any) -> Terms:
        return Terms(self.row, self.col, self.value * factor)

    def moved(self, new_row: Indices) -> Terms:
        """The same terms, with those of row r in row new_row[r]."""
        return Terms(new_row[self.row], self.col, self.value)

    def pick(self, rows: Indices) -> Terms:
        """Row k of the result is a copy of row rows[k]."""
        ordered = self[np.argsort(self.row, kind="stable")]
        first = np.searchsorted(ordered.row, rows)
        count = np.searchsorted(ordered.row, rows, side="right") - first
        return replace(ordered[ranges(first, count)], row=owners(count))

    def at(self, row: Indices, col: Indices) -> Floats:
        """The values in these places, where each has one term at most; 0 where it has none."""
        width = int(max(self.col.max(initial=0), col.max(initial=0))) + 2  # A place is packed into one key.
        keys = self.row * width + self.col
        order = np.argsort(keys, kind="stable")
        keys = np.append(keys[order], np.iinfo(np.int64).max)
        wanted = row * width + col
        found = np.searchsorted(keys, wanted)
        return np.where(keys[found] == wanted, np.append(self.value[order], 0)[found], 0)

    def summed(self) -> Terms:
        """One term per row and column, sorted, without zeros."""
        if not len(self):
            return self
        matrix = sp.coo_array((self.value, (self.row, self.col + 1))).tocsr()
        matrix.eliminate_zeros()
        return Terms.of(owners(np.diff(matrix.indptr)), matrix.indices - 1, matrix.data)

    def split(self, shape: tuple[int, int]) -> tuple[sp.csr_array, Floats]:
        """The matrix A and the constant b of Ax + b."""
        constant = self.col == CONSTANT
        linear = self[~constant] if constant.any() else self
        if len(linear) < _FEW:  # SciPy's conversion costs more in checks than sorting does here.
            ordered = linear[np.argsort(linear.row, kind="stable")]
            indptr = np.searchsorted(ordered.row, np.arange(shape[0] + 1))
            matrix = sp.csr_array((ordered.value, ordered.col, indptr), shape=shape)
            matrix.sum_duplicates()
        else:
            matrix = sp.coo_array((linear.value, (linear.row, linear.col)), shape=shape).tocsr()
        matrix.eliminate_zeros()
        return matrix, sums(self.row[constant], self.value[constant], shape[0])


def by_columns(matrix: sp.csr_array) -> sp.csc_array:
    """For writers. The indices have 32 bits if they fit, so don't compute with them."""
    if max(*matrix.shape, matrix.nnz) < 1 << 31:
        indices, indptr = (array.astype(np.int32, copy=False) for array in (matrix.indices, matrix.indptr))
        matrix = sp.csr_array((matrix.data, indices, indptr), shape=matrix.shape)
    return matrix.tocsc()


def column_runs(indptr: Indices, size: int) -> Iterator[tuple[int, int]]:
    """The first and the end of consecutive runs of columns, each with about `size` entries."""
    count = len(indptr) - 1
    edges = np.unique(np.append(np.searchsorted(indptr, np.arange(size, indptr[-1], size)), [0, count]))
    return pairwise(edges.tolist())


def offsets(sizes: Any) -> Indices:
    """Where each of some consecutive runs starts, and where the last one ends."""
    return np.concatenate(([0], np.cumsum(sizes, dtype=np.int64)))


def owners(sizes: Indices) -> Indices:
    """For each element of some consecutive runs, the number of its run."""
    return np.repeat(np.arange(len(sizes)), sizes)


def ranges(first: Any, sizes: Indices) -> Indices:
    """first[k], first[k] + 1, ... (sizes[k] numbers) for each k, joined."""
    start = offsets(sizes)
    return np.repeat(first - start[:-1], sizes) + np.arange(start[-1])


def ranks(group: Indices) -> Indices:
    """Each element's position within its group. The groups are sorted."""
    return ranges(0, runs(group)[1])


def run_starts(*columns: Array) -> Flags:
    """Which rows differ from the one before."""
    changed = np.zeros(len(columns[0]), bool)
    changed[:1] = True
    for column in columns:
        changed[1:] |= column[1:] != column[:-1]
    return changed


def runs(*columns: Array) -> tuple[Indices, Indices]:
    """The start and length of each run of equal rows."""
    changed = run_starts(*columns)
    first = np.flatnonzero(changed)
    return first, np.concatenate([first[1:], [len(changed)]])[: len(first)] - first


def sums(group: Indices, values: Array, count: int) -> Floats:
    return np.bincount(group, values, minlength=count).astype(float, copy=False)


def maxima(group: Indices, values: Array, count: int) -> Floats:
    """The largest value of each group, or zero if that is larger."""
    result = np.zeros(count)
    np.maximum.at(result, group, values)
    return result


def power_of_two(values: Floats) -> Floats:
    """A scale near each value. Multiplying by it rounds nothing."""
    return np.ldexp(0.5, np.frexp(values)[1])


def mask(index: Indices, count: int) -> Flags:
    result = np.zeros(count, bool)
    result[index] = True
    return result


def positions(index: Indices, count: int) -> Indices:
    """The inverse of `index`: where each of range(count) stands in it, or -1."""
    result = np.full(count, -1)
    result[index] = np.arange(len(index))
    return result


def groups(*keys: Array) -> Iterator[Indices]:
    """The positions that share each distinct combination of keys."""
    order = np.lexsort(keys[::-1])
    for first, size in zip(*runs(*(key[order] for key in keys)), strict=True):
        yield order[first : first + size]


def first_repeat(*keys: Indices) -> int | None:
    """The earliest position whose keys occurred before it. Keys are integers from -1 up."""
    if len(keys[0]) < 2:
        return None
    shape = [int(key.max()) + 2 for key in keys]
    if np.prod(shape, dtype=float) < 2.0**62:
        joined = np.zeros(len(keys[0]), np.int64)
        for key, size in zip(keys, shape, strict=True):
            joined *= size
            joined += key
        joined.sort()
        if (joined[1:] != joined[:-1]).all():
            return None
    order = np.lexsort(keys)
    repeats = np.delete(order, runs(*(key[order] for key in keys))[0])
    return int(repeats.min()) if len(repeats) else None


def packed(row: Any, col: Any) -> Any:
    """The position of a symmetric matrix's entry in its lower triangle, stored by rows."""
    high = np.maximum(row, col)
    low = np.minimum(row, col)
    return high * (high + 1) // 2 + low


def unpacked(position: Any) -> tuple[Indices, Indices]:
    """The inverse of `packed`, with row >= col."""
    row = matrix_order(position)
    return row, position - row * (row + 1) // 2


def matrix_order(size: Any) -> Indices:
    """The order of the matrix whose triangle has `size` entries."""
    return ((np.sqrt(8.0 * np.asarray(size) + 1) - 1) // 2).astype(np.int64)
