"""What a reduction is."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import ClassVar

import numpy as np

from formats.arrays import Flags
from rcli.model.plan import Plan
from rcli.model.sets.ball import Balls
from rcli.model.uncertain import UncertainModel
from rcli.reductions.conic import ConicModel


class Reduction(ABC):
    """Rewrites one feature of the user's model in the paper's terms, so that no later code needs to know of it.

    It reads that feature from `model`, and changes a `ConicModel`, which has no such features.

    It may append variables, but the user's keep their places and their units, and so do the slopes of rules: other
    solvers' solutions of the written counterpart are read by those. It may append targets only after sizing.
    """

    name: ClassVar[str]  # as `rcli inspect` prints it

    def __init__(self, model: UncertainModel) -> None:
        self.model = model

    @abstractmethod
    def accepts(self) -> bool:
        """Whether the model has this feature."""

    @abstractmethod
    def apply(self, conic: ConicModel) -> ConicModel: ...

    def invert(self, plan: Plan, variables: int) -> Plan:
        """From a plan for what `apply` returned to a plan for what it was given, which had so many `variables`.

        This one drops the appended variables. A reduction whose variables mean something to the user reads them here.
        """
        return replace(plan, x=plan.x[:variables])

    def check_sizes(self, balls: Balls) -> None:  # noqa: B027
        """Refuse sets, one for each target, that are too large for what `apply` did to be valid."""

    def protects_exactly(self) -> Flags:
        """The targets that it protects by itself, so that they need no form."""
        return np.zeros(len(self.model.targets), bool)
