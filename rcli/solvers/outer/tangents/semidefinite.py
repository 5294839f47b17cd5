"""A semidefinite matrix M has w'Mw ≥ 0 for every vector w."""

from __future__ import annotations

import numpy as np

from formats.arrays import Floats, Indices, Terms
from formats.cones.semidefinite import Semidefinite
from rcli.solvers.outer.tangents.family import LEAST_SIZE, OUTSIDE, Family, dense_cuts, nonnegative

_EIGENVECTORS = 12  # cuts for one matrix at a time
_FEW_ENTRIES = 2000  # Up to this many, a matrix starts with cuts for its minors of order 2.
_SMALL_COMPONENT = 1e-6  # A unit vector's components up to this are dropped, to keep its cut sparse.
_SMALL_EIGENVALUE = 1e-7  # A dual matrix's eigenvalues up to this share of its largest are only the solver's residue.


class Matrices(Family):
    """All the matrix inequalities of one order."""

    def __init__(self, cone: Semidefinite, rows: Indices) -> None:
        self.cone = cone
        self.rows = rows
        self.copies = np.where(cone.nonnegative, 1, 2)  # how often each member stands in its matrix

    def _along(self, which: Indices, w: Floats) -> Terms:
        """Cut k is w[k]'·M·w[k] ≥ 0 for the matrix which[k]."""
        w = np.where(np.abs(w) > _SMALL_COMPONENT, w, 0)
        i, j = self.cone.entries
        return dense_cuts(self.rows[which], w[:, i] * w[:, j] * self.copies)

    def initial(self) -> list[Terms]:
        """M_ii ≥ 0 and M_ii + M_jj ± 2·M_ij ≥ 0."""
        diagonal = self.rows[:, self.cone.nonnegative]
        i, j = self.cone.entries
        cuts = [nonnegative(diagonal.ravel())]
        if self.cone.size <= _FEW_ENTRIES:
            minors = np.stack([diagonal[:, i], diagonal[:, j], self.rows], axis=-1)[:, i != j].reshape(-1, 3)
            cuts += [dense_cuts(minors, np.array([1, 1, weight])) for weight in (-2, 2)]
        return cuts

    def from_dual(self, z: Floats) -> list[Terms]:
        """A cut for each leading eigenvector of the dual matrix, and one for all the others together."""
        eigenvalues, vectors = np.linalg.eigh(self.cone.matrices(z[self.rows] / self.copies))
        significant = eigenvalues > np.maximum(_SMALL_EIGENVALUE * eigenvalues[:, -1:], 0)
        leading = np.arange(self.cone.order) >= self.cone.order - _EIGENVECTORS
        which, k = np.nonzero(significant & leading)
        others = np.where(significant & ~leading, eigenvalues, 0)
        rest = self.cone.members((vectors * others[:, None]) @ vectors.mT) * self.copies
        has_rest = rest.any(axis=1)
        return [self._along(which, vectors[which, :, k]), dense_cuts(self.rows[has_rest], rest[has_rest])]

    def separate(self, values: Floats) -> list[Terms]:
        eigenvalues, vectors = np.linalg.eigh(self.cone.matrices(values[self.rows]))
        size = np.abs(eigenvalues[:, -1:]) + LEAST_SIZE
        which, k = np.nonzero(eigenvalues[:, :_EIGENVECTORS] < -OUTSIDE * size)
        return [self._along(which, vectors[which, :, k])]
