"""An uncertainty set and a law, as the user states them."""

from __future__ import annotations

from dataclasses import dataclass

from rcli.choices import BOUNDED, SCENARIOS
from rcli.model.sets.base import Size


@dataclass(frozen=True)
class UncertaintySet:
    """With an `epsilon`, the size is still to be found: it is the least for which that risk can be proven."""

    norm: str
    size: Size
    epsilon: float | None
    distribution: str

    @property
    def is_scenarios(self) -> bool:
        """Then it has no size. It holds the rows of a history, and their mixtures."""
        return self.norm == SCENARIOS

    @property
    def bounded(self) -> bool:
        return self.distribution in BOUNDED
