"""The numbers of affine CVXPY expressions, each as an affine function of the parameters."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.reductions.inverse_data import InverseData
from cvxpy.utilities.coeff_extractor import CoeffExtractor

from formats.arrays import CONSTANT, Indices
from rcli.from_cvxpy.leaves import ZERO, Leaf

CERTAIN = -1  # the parameter of a number's part that never moves
_CANCELLED = 1e-14  # A sum that is this share of its terms is only their rounding.


@dataclass(frozen=True, eq=False)
class Coefficients:
    """Row r is Σ matrix[r, k]·x[col[k]]·p[parameter[k]], where x[CONSTANT] and p[CERTAIN] are 1."""

    matrix: sp.csr_array
    col: Indices
    parameter: Indices

    def combined(self, rows: sp.csr_array) -> Coefficients:
        matrix = sp.csr_array(rows @ self.matrix)
        matrix.eliminate_zeros()
        return replace(self, matrix=matrix)


def coefficients_of(expressions: list[Any], variables: dict[int, Leaf], parameters: dict[int, Leaf]) -> Coefficients:
    """A row for each entry of the expressions. The leaves go by the ids that they have there."""
    layout = InverseData(cp.Problem(cp.Minimize(0), [cp.Zero(each) for each in expressions]))
    fast = all(each._all_support_cpp() and each._max_ndim() <= 2 for each in expressions)
    tensor = sp.coo_array(CoeffExtractor(layout, "CPP" if fast else "SCIPY").affine(expressions))
    count = sum(each.size for each in expressions)
    # The tensor's rows run through all the expressions' entries once for each entry of a variable, and then once for
    # the constant. Its columns are the parameters' entries, and then the part that is certain.
    entry, row = np.divmod(tensor.row.astype(np.int64), count)
    col = _sources(layout.var_offsets, variables, layout.x_length)[entry]
    parameter = _sources(layout.param_id_map, parameters, tensor.shape[1] - 1)[tensor.col]
    kept = (col != ZERO) & (parameter != ZERO)
    col[entry == layout.x_length] = CONSTANT
    parameter[tensor.col == tensor.shape[1] - 1] = CERTAIN

    width = int(parameter.max(initial=0)) + 2  # A column and a parameter are packed into one key.
    keys, key = np.unique(((col + 1) * width + parameter + 1)[kept], return_inverse=True)
    matrix = sp.csr_array((tensor.data[kept], (row[kept], key)), shape=(count, len(keys)))
    sizes = sp.csr_array((np.abs(tensor.data[kept]), (row[kept], key)), shape=matrix.shape)
    matrix.data[np.abs(matrix.data) < _CANCELLED * sizes.data] = 0
    return Coefficients(matrix, keys // width - 1, keys % width - 1)


def _sources(offsets: dict[int, int], leaves: dict[int, Leaf], count: int) -> Indices:
    """For each of CVXPY's columns, the free entry behind it. One more column is for the constant."""
    sources = np.zeros(count + 1, np.int64)
    for key in offsets.keys() & leaves.keys():
        leaf = leaves[key]
        sources[offsets[key] : offsets[key] + leaf.node.size] = leaf.source.reshape(leaf.node.shape).ravel(order="F")
    return sources
