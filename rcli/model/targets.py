"""The constraints that errors reach."""

from __future__ import annotations

from dataclasses import dataclass

from formats.arrays import Flags, Floats, Indices, Table, Texts


@dataclass(eq=False)
class Targets(Table):
    """A target is a constraint, a bound or the objective that holds an error, or a variable that reacts to one.

    They stand in the file's order, then the bounds, and the objective last. Each has a run of *slots*, in which its
    numbers stand by column. A linear row has one slot, and a cone has one for each member. A quadratic row
    ‖Ax‖² + b·x + c has one for b and c. If A is uncertain, it has one more for each row of A.
    """

    constraint: Indices  # in `UncertainModel.row_form`
    names: Texts
    objective: Flags
    bound: Flags
    quadratic: Flags  # a quadratic row whose factor A is uncertain
    balance: Floats  # the λ with which such a row is read as a cone
    first_slot: Indices
    size: Indices  # the number of slots
