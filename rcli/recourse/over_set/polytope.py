"""The set in units of its box: {u : ‖u‖∞ ≤ 1, ‖u‖₁ ≤ budget, P·u ≤ q}, where ξ = spread·u."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from formats.arrays import Flags, Floats, mask
from rcli.model.limits import Limits
from rcli.model.sets import named_norm
from rcli.model.sets.vertices import budget_of
from rcli.model.uncertain import UncertainModel
from rcli.recourse.over_set.linear import Stopped, warm_lp
from rcli.solvers.backends.highs import model_status


@dataclass(frozen=True, eq=False)
class Polytope:
    spread: sp.csr_array
    budget: float
    rises: Flags  # which u may be positive
    falls: Flags
    limits: Limits  # those that say more than a sign

    @classmethod
    def of(cls, model: UncertainModel) -> Polytope:
        spread = model.errors.spread()
        count = spread.shape[1]
        budget = 0.0
        if model.sets:
            ball = named_norm(model.sets[0].norm).ball(model.sets[0].size)
            box = min(ball.radius, ball.box)
            spread = spread * box
            if box:
                budget = budget_of(ball, count)
        limits = model.limits.through(spread) if model.limits else Limits(sp.csr_array((0, count)), np.zeros(0))
        P = limits.matrix.copy()
        P.eliminate_zeros()
        is_sign = (np.diff(P.indptr) == 1) & (limits.bound == 0)
        signs = P[np.flatnonzero(is_sign)]
        rises = ~mask(signs.indices[signs.data > 0], count)
        falls = ~mask(signs.indices[signs.data < 0], count)
        uncut = cls(spread, budget, rises, falls, Limits(P[:0], np.zeros(0)))
        cuts = [k for k in np.flatnonzero(~is_sign) if uncut.support(P[[k]].toarray()[0]) > limits.bound[k]]
        return replace(uncut, limits=Limits(P[np.array(cuts, int)], limits.bound[cuts]))

    def __len__(self) -> int:
        return len(self.rises)

    @property
    def is_cut(self) -> bool:
        return len(self.limits.bound) > 0

    @cached_property
    def lift(self) -> sp.csr_array:
        """u = lift·v, with a v ≥ 0 for each way that each u may go."""
        identity = sp.eye_array(len(self), format="csc")
        return sp.csr_array(sp.hstack([identity[:, self.rises], -identity[:, self.falls]]))

    @cached_property
    def lifted(self) -> Limits:
        """The whole set as limits on v."""
        count = self.lift.shape[1]
        blocks = [
            -sp.eye_array(count),
            abs(self.lift),
            sp.csr_array(np.ones((1, count))),
            self.limits.matrix @ self.lift,
        ]
        bound = np.concatenate([np.zeros(count), np.ones(len(self)), [self.budget], self.limits.bound])
        return Limits(sp.vstack(blocks, format="csr"), bound)

    def support(self, slope: Floats) -> float:
        return float(slope @ self.extreme(slope))

    def extreme(self, slope: Floats) -> Floats:
        """A point with the largest slope·u."""
        if self.is_cut:
            return self.lift @ self.lifted_extreme(slope @ self.lift)
        gain = np.maximum(slope * self.rises, -slope * self.falls)
        u = np.zeros(len(self))
        u[np.argsort(-gain, kind="stable")] = np.clip(self.budget - np.arange(len(self)), 0, 1)
        return u * np.sign(slope) * (gain > 0)

    def lifted_extreme(self, slope: Floats) -> Floats:
        lp = self._lp
        lp.changeColsCost(len(slope), np.arange(len(slope), dtype=np.int32), -slope / (np.abs(slope).max() or 1))
        lp.run()
        if model_status(lp) != "kOptimal":
            raise Stopped("failed", "No point was found in the set that `limits` leave.")
        return np.array(lp.getSolution().col_value)

    @cached_property
    def _lp(self) -> Any:
        return warm_lp(-self.lifted.matrix, self.lifted.bound, np.zeros(self.lift.shape[1]), 0, 1)
