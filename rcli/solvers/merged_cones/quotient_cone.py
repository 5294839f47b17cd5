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

from formats.arrays import Floats, Indices, sums

_ROUNDING = 1e-15  # added to the diagonal, so that rounding leaves the Laplacian positive definite


class QuotientCone(Cone):
    """The methods' names and arguments are those of QICS, whose vectors are lists of one column.

    Pair p is (top[p], bottom[p]), and its `ratio` is y_a/d_l. The barrier's Hessian is

        J'·diag(1/s²)·J + E'·diag(curvature)·E + diag(1/d²),

    where J = [I, slopes] is the derivative of s, and row p of E takes a step u to u_y[a] − ratio·u_d[l].
    """

    def __init__(self, W: sp.csr_array, top: Indices, bottom: Indices, bottoms: int) -> None:
        self.W = W
        self.W_transposed = sp.csr_array(W.T)
        self.top = top
        self.bottom = bottom
        self.rows = W.shape[0]
        self.bottoms = bottoms
        self.tops = int(top.max()) + 1
        self.nu = self.rows + self.bottoms  # the barrier's parameter
        self.dim = [self.nu + self.tops]
        self.type = ["r"]
        self._columns = np.column_stack([bottom, self.bottoms + top]).ravel()
        self._A_transposed: sp.csr_array | None = None

    def parts(self, vector: Floats) -> tuple[Floats, Floats, Floats]:
        """The parts t, d and y."""
        flat = vector.ravel()
        return flat[: self.rows], flat[self.rows : self.nu], flat[self.nu :]

    def _on_pairs(self, of_bottom: Floats, of_top: Floats) -> sp.csr_array:
        """A matrix over (d, y), whose row p has these two values at d_l and y_a."""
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
        self.slopes = (self.W @ self._on_pairs(self.ratio**2, -2 * self.ratio)).toarray()
        self.curvature = 2 * (self.W_transposed @ (1 / self.slack)) / self.d[self.bottom]
        self.grad = [-self._apply_transposed(1 / self.slack, np.zeros(len(self.top)), 1 / self.d)]
        self.grad_updated = True
        self._factor = None

    def _apply(self, direction: Any) -> tuple[Floats, Floats, Floats]:
        """J·u, E·u and u_d, for the step u."""
        if not self.grad_updated:
            self.update_grad()
        t, d, y = self.parts(direction[0])
        Ju = t + self.slopes @ direction[0][self.rows :, 0]
        Eu = y[self.top] - self.ratio * d[self.bottom]
        return Ju, Eu, d

    def _apply_transposed(self, by_row: Floats, by_pair: Floats, by_bottom: Floats) -> Floats:
        """The transpose of `_apply`, as a column."""
        d = by_bottom - sums(self.bottom, self.ratio * by_pair, self.bottoms)
        y = sums(self.top, by_pair, self.tops)
        return np.append(by_row, by_row @ self.slopes + np.append(d, y))[:, None]

    def hess_prod_ip(self, out: Any, H: Any) -> Any:
        """The Hessian times the step H."""
        Ju, Eu, u_d = self._apply(H)
        out[0][:] = self._apply_transposed(Ju / self.slack**2, self.curvature * Eu, u_d / self.d**2)
        return out

    def third_dir_deriv_axpy(self, out: Any, H: Any, a: float = 1) -> Any:
        """Add a times the derivative of `hess_prod_ip(H)` along H."""
        Ju, Eu, u_d = self._apply(H)
        d_of_pair = self.d[self.bottom]
        growth = u_d / self.d
        by_row = -2 * Ju**2 / self.slack**3 - self.W @ (2 * Eu**2 / d_of_pair) / self.slack**2
        through_slack = 2 * (self.W_transposed @ (Ju / self.slack**2)) / d_of_pair
        by_pair = -2 * Eu * (through_slack + self.curvature * growth[self.bottom])
        by_bottom = -(sums(self.bottom, self.curvature * Eu**2, self.bottoms) + 2 * growth**2) / self.d
        out[0] += a * self._apply_transposed(by_row, by_pair, by_bottom)
        return out

    def hess_congr(self, A: Any) -> Floats:
        """A·Hessian·A', as the sum of the Gram matrices of a dense part, from J, and a sparse one."""
        if not self.grad_updated:
            self.update_grad()
        if self._A_transposed is None:  # QICS passes the same matrix each time.
            self._A_transposed = sp.csr_array(A.T)
        t = self._A_transposed[: self.rows]
        rest = self._A_transposed[self.rows :]
        dense = (self.slopes @ rest + t.toarray()) / self.slack[:, None]
        root = np.sqrt(self.curvature)
        sparse = sp.vstack(
            [self._on_pairs(-root * self.ratio, root) @ rest, sp.diags_array(1 / self.d) @ rest[: self.bottoms]]
        )
        return dense.T @ dense + (sparse.T @ sparse).toarray()

    def _factorise(self) -> Any:
        """The Cholesky factor of what is left of the Hessian, in u_d/d, once t and then y are eliminated.

        That is the identity plus the Laplacian of a graph. Its diagonal is summed from the links, so nothing cancels.
        """
        self._y_diagonal = sums(self.top, self.curvature, self.tops)
        self._shares = np.zeros((self.tops, self.bottoms))
        self._shares[self.top, self.bottom] = (self.curvature * self.y[self.top]) / self._y_diagonal[self.top]
        links = self._shares.T @ (self._shares * self._y_diagonal[:, None])
        np.fill_diagonal(links, 0)
        return cho_factor(np.diag(1 + (1 + _ROUNDING) * links.sum(axis=1)) - links, check_finite=False)

    def invhess_prod_ip(self, out: Any, H: Any) -> Any:
        """The step u with Hessian·u = H."""
        if not self.grad_updated:
            self.update_grad()
        if self._factor is None:
            self._factor = self._factorise()
        t = H[0][: self.rows, 0]
        d, y = np.split(H[0][self.rows :, 0] - t @ self.slopes, [self.bottoms])
        growth = cho_solve(self._factor, d * self.d + y @ self._shares, check_finite=False)
        u_d_and_y = np.append(growth * self.d, y / self._y_diagonal + self._shares @ growth)
        out[0][:, 0] = np.append(t * self.slack**2 - self.slopes @ u_d_and_y, u_d_and_y)
        return out
