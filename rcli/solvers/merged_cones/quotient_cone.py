"""The cone of all (t, d, y) with d > 0 and t_k ≥ Σ_p W_kp·y_a²/d_l, where p stands for a pair (a, l), for QICS.

With s_k the slack of row k, its barrier is −Σ log s_k − Σ log d_l. That is what remains of the barriers of one small
cone for each quotient, but its parameter doesn't grow with their number, and it needs no variable for them.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp
from qics.cones.base import Cone
from scipy.linalg import cho_factor, cho_solve

from formats.arrays import Array, sums


class QuotientCone(Cone):
    """The methods' names and arguments are those of QICS, whose vectors are lists of one column."""

    def __init__(self, W: sp.csr_array, top: Array, bottom: Array, bottoms: int) -> None:
        self.W, self.by_pair, self.top, self.bottom = W, sp.csr_array(W.T), top, bottom
        self.rows = W.shape[0]
        self.bottoms = bottoms
        self.tops = int(top.max()) + 1
        self.nu = self.rows + self.bottoms
        self.dim = [self.nu + self.tops]
        self.type = ["r"]
        self._columns = np.column_stack([bottom, self.bottoms + top]).ravel()
        self._map: sp.csr_array | None = None

    def parts(self, vector: Array) -> tuple[Array, Array, Array]:
        flat = vector.ravel()
        return flat[: self.rows], flat[self.rows : self.nu], flat[self.nu :]

    def _on_pairs(self, of_bottom: Array, of_top: Array) -> sp.csr_array:
        """A row for each pair, over (d, y)."""
        data = np.column_stack([of_bottom, of_top]).ravel()
        count = len(self.top)
        return sp.csr_array((data, self._columns, 2 * np.arange(count + 1)), (count, self.bottoms + self.tops))

    def get_init_point(self, out: Any) -> Any:
        out[0][: self.nu] = 1
        out[0][self.nu :] = 0
        self.set_point([out[0]], [out[0]])
        return out

    def get_feas(self) -> bool:
        self.feas_updated = True
        t, self.d, self.y = self.parts(self.primal[0])
        if not (self.d > 0).all():
            return False
        self.ratio = self.y[self.top] / self.d[self.bottom]
        self.slack = t - self.W @ (self.ratio * self.y[self.top])
        return bool((self.slack > 0).all())

    def update_grad(self) -> None:
        """The Hessian is J'J/s² + E'·curvature·E + 1/d², where J = [I, slopes] is the derivative of s."""
        self.slopes = (self.W @ self._on_pairs(self.ratio**2, -2 * self.ratio)).toarray()
        self.curvature = 2 * (self.by_pair @ (1 / self.slack)) / self.d[self.bottom]
        self.grad = [-self._spread(1 / self.slack, np.zeros(len(self.top)), 1 / self.d)]
        self.grad_updated = True
        self._factor = None

    def _moves(self, direction: Any) -> tuple[Array, Array, Array]:
        """J·u, E·u, and u's part in d."""
        if not self.grad_updated:
            self.update_grad()
        t, d, y = self.parts(direction[0])
        return t + self.slopes @ direction[0][self.rows :, 0], y[self.top] - self.ratio * d[self.bottom], d

    def _spread(self, by_row: Array, by_pair: Array, by_bottom: Array) -> Array:
        """The transpose of `_moves`, as a column."""
        d = by_bottom - sums(self.bottom, self.ratio * by_pair, self.bottoms)
        return np.append(by_row, by_row @ self.slopes + np.append(d, sums(self.top, by_pair, self.tops)))[:, None]

    def hess_prod_ip(self, out: Any, H: Any) -> Any:
        s, e, d = self._moves(H)
        out[0][:] = self._spread(s / self.slack**2, self.curvature * e, d / self.d**2)
        return out

    def third_dir_deriv_axpy(self, out: Any, H: Any, a: float = 1) -> Any:
        s, e, d = self._moves(H)
        below = self.d[self.bottom]
        growth = d / self.d
        by_row = -2 * s**2 / self.slack**3 - self.W @ (2 * e**2 / below) / self.slack**2
        by_pair = -2 * e * (2 * (self.by_pair @ (s / self.slack**2)) / below + self.curvature * growth[self.bottom])
        by_bottom = -(sums(self.bottom, self.curvature * e**2, self.bottoms) + 2 * growth**2) / self.d
        out[0] += a * self._spread(by_row, by_pair, by_bottom)
        return out

    def hess_congr(self, A: Any) -> Array:
        if not self.grad_updated:
            self.update_grad()
        if self._map is None:  # QICS passes the same matrix each time.
            self._map = sp.csr_array(A.T)
        t = self._map[: self.rows]
        rest = self._map[self.rows :]
        rows = (self.slopes @ rest + t.toarray()) / self.slack[:, None]
        root = np.sqrt(self.curvature)
        bends = sp.vstack(
            [self._on_pairs(-root * self.ratio, root) @ rest, sp.diags_array(1 / self.d) @ rest[: self.bottoms]]
        )
        return rows.T @ rows + (bends.T @ bends).toarray()

    def invhess_prod_ip(self, out: Any, H: Any) -> Any:
        """Eliminate t, then y. That leaves the identity plus a graph's Laplacian, formed without cancelling."""
        if not self.grad_updated:
            self.update_grad()
        if self._factor is None:
            self._total = sums(self.top, self.curvature, self.tops)
            self._shares = np.zeros((self.tops, self.bottoms))
            self._shares[self.top, self.bottom] = (self.curvature * self.y[self.top]) / self._total[self.top]
            links = self._shares.T @ (self._shares * self._total[:, None])
            np.fill_diagonal(links, 0)
            self._factor = cho_factor(np.diag(1 + (1 + 1e-15) * links.sum(axis=1)) - links, check_finite=False)
        t = H[0][: self.rows, 0]
        d, y = np.split(H[0][self.rows :, 0] - t @ self.slopes, [self.bottoms])
        growth = cho_solve(self._factor, d * self.d + y @ self._shares, check_finite=False)
        rest = np.append(growth * self.d, y / self._total + self._shares @ growth)
        out[0][:, 0] = np.append(t * self.slack**2 - self.slopes @ rest, rest)
        return out
