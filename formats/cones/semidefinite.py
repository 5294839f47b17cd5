"""Positive semidefinite matrices. The members are the lower triangle by rows, unscaled."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from formats.arrays import Array, matrix_order, owners, packed, ranges, ranks, runs, unpacked
from formats.cones.base import Cone


class Semidefinite(Cone):
    title = "matrix inequality"

    @property
    def order(self) -> int:
        return int(matrix_order(self.size))

    @cached_property
    def entries(self) -> tuple[Array, Array]:
        return unpacked(np.arange(self.size))

    @property
    def nonnegative(self) -> Array:
        return self.entries[0] == self.entries[1]

    @property
    def center(self) -> Array:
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

    def eased(self, points: Array, allowance: Array) -> Array:
        return points + allowance * self.nonnegative

    def matrices(self, points: Array) -> Array:
        index = np.arange(self.order)
        return points[..., packed(index[:, None], index)]

    def members(self, matrices: Array) -> Array:
        return matrices[..., self.entries[0], self.entries[1]]

    def whitener(self, center: Array) -> Array:
        return np.linalg.inv(np.linalg.cholesky(self.matrices(center)))

    def _eigenvalues(self, points: Array, center: Array) -> Array:
        matrices = self.matrices(points)
        if (center != self.center).any():
            whitener = self.whitener(center)
            matrices = whitener @ matrices @ whitener.mT
        return np.linalg.eigvalsh(matrices)

    def depth(self, points: Array, center: Array) -> Array:
        return self._eigenvalues(points, center)[..., 0]

    def contains(self, points: Array) -> Array:
        """By Cholesky's method, which is many times as fast as eigenvalues, but needs them for a zero diagonal."""
        flat = points.reshape(-1, self.size)
        if self.order > 12:
            from scipy.linalg.lapack import dpotrf

            inside = np.array([not dpotrf(matrix.T, overwrite_a=1, clean=0)[1] for matrix in self.matrices(flat)], bool)
        else:
            inside = self._has_positive_pivots(np.array(flat.T, order="C"))
        singular = ~inside & (flat[:, self.nonnegative] == 0).any(axis=1)
        if singular.any():
            inside[singular] = super().contains(flat[singular])
        return inside.reshape(points.shape[:-1])

    def _has_positive_pivots(self, members: Array) -> Array:
        """Eliminate from the last row up, for all the matrices (the columns of `members`) at once."""
        inside = np.ones(members.shape[1], bool)
        for last in reversed(range(self.order)):
            row = members[packed(last, 0) :]
            inside &= row[last] > 0
            scaled = row[:last] / np.where(inside, row[last], np.inf)
            for k in range(last):
                members[packed(k, 0) : packed(k + 1, 0)] -= scaled[k] * row[: k + 1]
        return inside

    def norm(self, points: Array, center: Array) -> Array:
        return np.abs(self._eigenvalues(points, center)).max(axis=-1)

    def dual_shortfall(self, multipliers: Array) -> Array:
        # An off-diagonal member's multiplier stands for two entries of the dual matrix.
        return super().dual_shortfall(multipliers * np.where(self.nonnegative, 1, 0.5))

    def unit_norms(self, centers: Array) -> Array:
        if (centers == self.center).all():
            return np.ones(centers.shape)
        inverse = np.linalg.inv(self.matrices(centers))
        row, col = self.entries
        cross = np.sqrt(inverse[..., row, row] * inverse[..., col, col])
        return np.abs(self.members(inverse)) + np.where(self.nonnegative, 0, cross)

    def gradient(self, points: Array) -> Array:
        lowest = np.linalg.eigh(self.matrices(points))[1][..., 0]
        return lowest[..., self.entries[0]] * lowest[..., self.entries[1]] * np.where(self.nonnegative, 1, 2)

    def needed_members(self, touched: Array, center: Array) -> tuple[Array, Array]:
        if center[~self.nonnegative].any():
            return super().needed_members(touched, center)
        # With a diagonal center, the principal submatrix on the touched rows has the same norm.
        keys = np.unique(np.concatenate([touched[0] * self.order + side for side in unpacked(touched[1])]))
        direction = keys // self.order
        line = keys % self.order
        before = ranks(direction)
        row = owners(before + 1)
        col = ranges(np.arange(len(keys)) - before, before + 1)
        return direction[row], packed(line[row], line[col])

    def square_norm(self, directions: Any, center: Array) -> float:
        # With W = V⁻¹, it is the largest eigenvalue of ΣRWR relative to V.
        whitener = self.whitener(center)
        inverse = whitener.T @ whitener
        count = np.diff(directions.indptr)
        single = directions[count == 1]
        variance = self.matrices(np.bincount(single.indices, single.data**2, self.size))
        total = variance * inverse
        np.fill_diagonal(total, variance @ np.diag(inverse))
        general = sp.coo_array(directions[count > 1])
        for first, size in zip(*runs(general.row), strict=True):
            part = slice(first, first + size)
            lines, local = np.unique(unpacked(general.col[part]), return_inverse=True)
            row, col = local.reshape(2, -1)
            block = np.zeros((len(lines), len(lines)))
            block[row, col] = block[col, row] = general.data[part]
            total[np.ix_(lines, lines)] += block @ inverse[np.ix_(lines, lines)] @ block
        return float(np.linalg.eigvalsh(whitener @ total @ whitener.T)[-1])
