"""What has been decided."""

from __future__ import annotations

from dataclasses import dataclass

import scipy.sparse as sp

from formats.arrays import Floats


@dataclass(frozen=True, eq=False)
class Plan:
    """Once the errors ξ are known, the variables take the values x + slopes·ξ. Without slopes, nothing reacts."""

    x: Floats
    slopes: sp.csr_array | None = None

    def at(self, errors: Floats) -> Floats:
        return self.x if self.slopes is None else self.x + self.slopes @ errors

    def at_each(self, errors: Floats) -> Floats:
        """A point for each row of errors, or one for all of them."""
        return self.x if self.slopes is None else self.x + errors @ self.slopes.T
