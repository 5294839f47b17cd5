"""`method: tight`: for each cone and set, a form that lets the solver choose a margin for each member."""

from __future__ import annotations

import numpy as np

from formats.arrays import Flags, Indices
from rcli.counterpart.methods import every_form
from rcli.counterpart.methods.bordered_matrix import BORDERED_MATRIX
from rcli.counterpart.methods.by_member import HeadsAndTail, Monotone
from rcli.counterpart.methods.dominance import Dominance
from rcli.counterpart.methods.intervals import INTERVALS
from rcli.counterpart.methods.paper import PAPER
from rcli.counterpart.methods.scaled import SCALED
from rcli.counterpart.methods.second_order import Chernoff
from rcli.counterpart.methods.traits import Traits
from rcli.counterpart.methods.vertex_copies import VERTEX_COPIES
from rcli.counterpart.methods.whole_matrices import Blocks, Cube

FORMS = (Chernoff(), HeadsAndTail(), Monotone(), SCALED, Blocks(), Dominance(), Cube(), PAPER)
# These keep a constraint's class. One replaces a form above where it needs no larger set.
EXACT_FORMS = (INTERVALS, VERTEX_COPIES, BORDERED_MATRIX)


def exact_forms(traits: Traits, among: Flags) -> Indices:
    """For each of these targets, the place in `every_form()` of an exact form that stays small; −1 if there is none."""
    found = np.full(len(traits), -1)
    if not among.any():
        return found
    left = among & ~_is_exact_by_member(traits)
    for form in EXACT_FORMS:
        taken = form.stays_small(traits, left & form.takes(traits))
        found[taken] = every_form().index(form)
        left = left & ~taken
    return found


def _is_exact_by_member(traits: Traits) -> Flags:
    """Where a margin for each member is exact already. That form is smaller, and has a better bound."""
    only_heads = traits.second_order & ~traits.tail_moves
    reach_their_worst_together = traits.on_a_box & traits.one_member
    one_head = only_heads & (traits.moving_heads == 1) & ~traits.limited
    return (one_head | (reach_their_worst_together & (only_heads | (traits.cone == "exp")))) & ~traits.paper_only
