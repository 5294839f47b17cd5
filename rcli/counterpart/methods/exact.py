"""`method: exact`: feasible on the set, and no more cautious than that. What has no such form is refused."""

from __future__ import annotations

import math

from formats.arrays import Flags
from rcli.counterpart.methods.base import ConeAtPoint
from rcli.counterpart.methods.bordered_matrix import BORDERED_MATRIX
from rcli.counterpart.methods.cone_on_ball import ConeOnBall
from rcli.counterpart.methods.intervals import INTERVALS
from rcli.counterpart.methods.lorentz_map import LorentzMap
from rcli.counterpart.methods.paper import Paper
from rcli.counterpart.methods.second_order import SLemma
from rcli.counterpart.methods.traits import Traits
from rcli.counterpart.methods.vertex_copies import VERTEX_COPIES


class Rows(Paper):
    """The paper's counterpart of a linear row is exact already."""

    def takes(self, traits: Traits) -> Flags:
        return traits.cone == "lp"

    def share(self, at: ConeAtPoint) -> float:
        return math.inf  # `PAPER` gives this proof, so it need not be made twice.


FORMS = (SLemma(), INTERVALS, VERTEX_COPIES, BORDERED_MATRIX, ConeOnBall(), LorentzMap(), Rows())
