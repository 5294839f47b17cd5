"""Positive semidefinite matrices. The members are the lower triangle by rows, unscaled."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from formats.arrays import (
    Array,
    Flags,
    Floats,
    Indices,
    matrix_order,
    owners,
    packed,
    ranges,
    ranks,
    runs,
    unpacked,
)
from formats.cones.base import Cone

_LARGEST_BATCHED_ORDER = 12  # Above it, a LAPACK call for each matrix is faster than eliminating in all at once.


class Semidefinite(Cone):
    title = "matrix inequality"

    @property
    def order(self) -> int:
        return int(matrix_order(self.size))

    @cached_property
    def entries(self) -> tuple[Indices, Indices]:
        """The row and the column of each member."""
        return unpacked(np.arange(self.size))

    @property
    def nonnegative(self) -> Flags:
        return self.entries[0] == self.entries[1]

    @property
    def center(self) -> Floats:
        return self.nonnegative.astype(float)

    @property
    def alpha(self) -> float:
        return float(np.sqrt(self.order))

    @property
    def rank(self) -> int:
        return self.order

    def unit_exponents(self) -> sp.csr_array:
        member = np.tile(np.arange(self.size), 2)
        return sp.csr_array((np.full(len(member), 0.5), (member, np.concatenate(self.entries))))

    def eased(self, points: Floats, allowance: Floats) -> Floats:
        return points + allowance * self.nonnegative

    def matrices(self, points: Array) -> Array:
        """The points as full symmetric matrices."""
        index = np.arange(self.order)
        return points[..., packed(index[:, None], index)]

    def members(self, matrices: Floats) -> Floats:
        """The inverse of `matrices`."""
        return matrices[..., self.entries[0], self.entries[1]]

    def whitener(self, center: Floats) -> Floats:
        """L⁻¹ for the center V = LL'. It takes V to the identity: L⁻¹VL⁻ᵀ = I."""
        return np.linalg.inv(np.linalg.cholesky(self.matrices(center)))

    def _eigenvalues(self, points: Floats, center: Floats) -> Floats:
        """The eigenvalues of L⁻¹XL⁻ᵀ for each point X, in ascending order."""
        matrices = self.matrices(points)
        if (center != self.center).any():
            whitener = self.whitener(center)
            matrices = whitener @ matrices @ whitener.mT
        return np.linalg.eigvalsh(matrices)

    def depth(self, points: Floats, center: Floats) -> Floats:
        return self._eigenvalues(points, center)[..., 0]

    def contains(self, points: Floats) -> Flags:
        """By Cholesky's method, which is many times as fast as eigenvalues, but needs them for a zero diagonal."""
        flat = points.reshape(-1, self.size)
        if self.order > _LARGEST_BATCHED_ORDER:
            from scipy.linalg.lapack import dpotrf

            failures = [dpotrf(matrix.T, overwrite_a=1, clean=0)[1] for matrix in self.matrices(flat)]
            inside = np.array(failures) == 0
        else:
            inside = self._has_positive_pivots(np.array(flat.T, order="C"))
        singular = ~inside & (flat[:, self.nonnegative] == 0).any(axis=1)
        if singular.any():
            inside[singular] = super().contains(flat[singular])
        return inside.reshape(points.shape[:-1])

    def _has_positive_pivots(self, members: Floats) -> Flags:
        """Eliminate from the last row up, for all the matrices (the columns of `members`) at once."""
        inside = np.ones(members.shape[1], bool)
        for last in reversed(range(self.order)):
            row = members[packed(last, 0) :]
            inside &= row[last] > 0
            scaled = row[:last] / np.where(inside, row[last], np.inf)
            for k in range(last):
                members[packed(k, 0) : packed(k + 1, 0)] -= scaled[k] * row[: k + 1]
        return inside

    def norm(self, points: Floats, center: Floats) -> Floats:
        return np.abs(self._eigenvalues(points, center)).max(axis=-1)

    def dual_shortfall(self, multipliers: Floats) -> Floats:
        # An off-diagonal member's multiplier stands for two entries of the dual matrix.
        return super().dual_shortfall(multipliers * np.where(self.nonnegative, 1, 0.5))

    def unit_norms(self, centers: Floats) -> Floats:
        """With W = V⁻¹: W_ii for a member on the diagonal, and |W_ij| + √(W_ii·W_jj) for one off it."""
        if (centers == self.center).all():
            return np.ones(centers.shape)
        inverse = np.linalg.inv(self.matrices(centers))
        row, col = self.entries
        cross = np.sqrt(inverse[..., row, row] * inverse[..., col, col])
        return np.abs(self.members(inverse)) + np.where(self.nonnegative, 0, cross)

    def gradient(self, points: Floats) -> Floats:
        """uu' for the eigenvector u of the least eigenvalue. A member off the diagonal counts twice."""
        u = np.linalg.eigh(self.matrices(points)).eigenvectors[..., 0]
        row, col = self.entries
        return u[..., row] * u[..., col] * np.where(self.nonnegative, 1, 2)

    def needed_members(self, touched: Indices, center: Floats) -> tuple[Indices, Indices]:
        if center[~self.nonnegative].any():
            return super().needed_members(touched, center)
        # With a diagonal center, the principal submatrix on the touched rows has the same norm.
        # Each pair of a direction and a matrix index is packed into one integer, direction·order + index.
        keys = np.unique(np.concatenate([touched[0] * self.order + side for side in unpacked(touched[1])]))
        direction = keys // self.order
        index = keys % self.order
        # The submatrix's lower triangle pairs each key with itself and with the earlier keys of its direction.
        earlier = ranks(direction)
        row = owners(earlier + 1)
        col = ranges(np.arange(len(keys)) - earlier, earlier + 1)
        return direction[row], packed(index[row], index[col])

    def square_norm(self, directions: Any, center: Floats) -> float:
        """The largest eigenvalue of ΣRWR relative to V, with W = V⁻¹."""
        whitener = self.whitener(center)
        W = whitener.T @ whitener
        count = np.diff(directions.indptr)

        # If R has just r at (i, j) and (j, i), RWR has r²·W_ij there, r²·W_jj at (i, i) and r²·W_ii at (j, j).
        single = directions[count == 1]
        squares = self.matrices(np.bincount(single.indices, single.data**2, self.size))
        total = squares * W
        np.fill_diagonal(total, squares @ np.diag(W))

        # Any other R is dense only on the matrix indices that it touches.
        general = sp.coo_array(directions[count > 1])
        for first, size in zip(*runs(general.row), strict=True):
            part = slice(first, first + size)
            support, local = np.unique(unpacked(general.col[part]), return_inverse=True)
            row, col = local.reshape(2, -1)
            R = np.zeros((len(support), len(support)))
            R[row, col] = general.data[part]
            R[col, row] = general.data[part]
            submatrix = np.ix_(support, support)
            total[submatrix] += R @ W[submatrix] @ R
        return float(np.linalg.eigvalsh(whitener @ total @ whitener.T)[-1])
