"""What a method is made of: forms, each of which makes some kind of constraint hold on a whole set."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import scipy.sparse as sp

from formats.arrays import Flags, Floats, Indices
from formats.cones import Cone
from rcli.counterpart.margins.atoms import Atoms
from rcli.counterpart.methods.traits import Traits
from rcli.model.sets.ball import Balls
from rcli.reductions.conic import ConicModel


@dataclass(frozen=True, eq=False)
class ConeAtPoint:
    """One constraint at one x: slack + Σ u_j·moves[j] must stay in the cone. The slack is strictly inside it."""

    cone: Cone
    slack: Floats
    moves: sp.csr_array
    ball: Balls  # its set, alone

    def support(self, slope: Floats) -> float:
        """max {slope·u : u in the set}"""
        return float(self.ball.support(slope, np.zeros(len(slope), int))[0])

    @property
    def euclidean_radius(self) -> float | None:
        """Ω, if the set lies in a Euclidean ball of that radius by its own definition."""
        return float(self.ball.radius[0]) if self.ball.order[0] == 2 else None

    @property
    def has_box_as_set(self) -> bool:
        return bool(self.ball.order[0] == np.inf)

    @property
    def moves_one_member_each(self) -> bool:
        """Whether no direction moves several members."""
        return bool((np.diff(self.moves.indptr) <= 1).all())


class Form(ABC):
    method: ClassVar[str]  # what reports call it
    bounds: ClassVar[tuple[str, ...]]  # the sources in `rcli.counterpart.bounds` that hold for its solutions
    # Its `share` is slow, so it is tried last, and only if no violation was found.
    costly: ClassVar[bool] = False
    cuts_its_set: ClassVar[bool] = False  # It reads `conic.limits` itself.

    @abstractmethod
    def takes(self, traits: Traits) -> Flags:
        """Which targets it can serve."""

    def too_large(self, traits: Traits) -> Flags:
        """Which targets it would serve, but for their size."""
        return np.zeros(len(traits), bool)

    def events(self, traits: Traits) -> Indices:
        """For each target, the number of events in a bound that is a sum over events."""
        return np.ones(len(traits), int)

    def risk_at(self, at: ConeAtPoint, bounded: bool) -> float:
        """A bound on the chance that the point fails, whichever form made it. `at` has the unit Euclidean ball."""
        return 1.0

    @abstractmethod
    def add(self, atoms: Atoms, conic: ConicModel, chosen: Flags, balls: Balls) -> None:
        """Make the targets that `chosen` marks hold on their sets, through `atoms.builder`."""

    @abstractmethod
    def share(self, at: ConeAtPoint) -> float:
        """A t with t·slack + Σ u_j·moves[j] in the cone for all u in the set; infinite if it knows of none.

        So t ≤ 1 proves the point safe. The proof must hold for any point, and reach 1 on this form's own solutions.
        """


class ExactForm(Form):
    """It demands no more than the set does, so it holds only with the probability that the errors lie in the set."""

    method = "exact"
    bounds: ClassVar[tuple[str, ...]] = ("chi-square",)

    @abstractmethod
    def fits(self, traits: Traits) -> Flags:
        """For which targets it is exact, whatever their size."""

    def takes(self, traits: Traits) -> Flags:
        return self.fits(traits) & ~self.too_large(traits) & ~traits.custom_center

    def stays_small(self, traits: Traits, among: Flags) -> Flags:
        """Which of these it serves at a size that suits `tight`."""
        return among
