"""Run the last reductions, and let each form protect its targets."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from formats.arrays import Flags, Floats
from formats.builder import Builder
from formats.problem import Problem
from formats.rewrites.linear import without_widths
from formats.rewrites.objective import row_to_objective
from rcli.counterpart.margins.atoms import AbsoluteValues, Atoms
from rcli.counterpart.margins.merged_constants import with_merged_constants
from rcli.counterpart.margins.signs import proven_signs
from rcli.counterpart.methods import every_form
from rcli.counterpart.narrowed_boxes import with_narrowed_boxes
from rcli.counterpart.protection import Protection
from rcli.reductions.base import Reduction
from rcli.reductions.chain import Reduced, reduce
from rcli.reductions.conic import ConicModel


@dataclass(frozen=True, eq=False)
class Built:
    """A plain problem whose solutions are robust."""

    problem: Problem
    reduced: Reduced
    absolute_values: AbsoluteValues

    def back(self, x: Floats) -> Floats:
        """A point of `problem`, in the variables of the conic model that it was built from."""
        return self.reduced.invert(x).x


def build(conic: ConicModel, reductions: Sequence[Reduction], protection: Protection, protected: Flags) -> Built:
    """Only the `protected` targets are protected."""
    conic = replace(conic, needs_margin=conic.needs_margin & protected, takes_limits=protection.method == "paper")
    reduced = reduce(replace(conic, balls=protection.balls), reductions)
    added_rows = np.arange(len(conic.problem.constraints), len(reduced.conic.problem.constraints))
    conic = reduced.conic
    form = protection.form[conic.source]
    balls = protection.balls[conic.source]

    if conic.limits:
        # The last flag serves NO_FORM, which is −1.
        cuts_its_set = np.array([*(each.cuts_its_set for each in every_form()), True])[form]
        limited = conic.limits.term_count[conic.source] > 0
        uncut = limited & conic.needs_margin & ~conic.takes_limits & ~cuts_its_set
        conic = with_narrowed_boxes(conic, uncut & protection.on_a_box[conic.source], balls)
    # This comes last: narrowing needs the z of every direction, and a merged direction has none.
    conic = with_merged_constants(conic, balls)

    builder = Builder(conic.problem)
    atoms = Atoms(builder, proven_signs(conic, added_rows))
    for number in np.unique(form[conic.needs_margin]).tolist():
        every_form()[number].add(atoms, conic, conic.needs_margin & (form == number), balls)
    problem = _finished(conic, builder.build())
    # The constraints that have gone all stood before those that the forms added.
    gone = builder.constraint_count - len(problem.constraints)
    return Built(problem, reduced, replace(atoms.absolute_values, rows=atoms.absolute_values.rows - gone))


def _finished(conic: ConicModel, problem: Problem) -> Problem:
    """Forms may have replaced constraints, so these are found by their origin."""
    origin = conic.problem.constraints.origin
    # The far end of a protected range is a row of its own by now.
    ranged = np.flatnonzero(np.isfinite(problem.constraints.width))
    is_protected = np.isin(problem.constraints.origin[ranged], origin[conic.constraint[conic.needs_margin]])
    problem = without_widths(problem, ranged[is_protected])
    if conic.objective_row is None:
        return problem
    return row_to_objective(problem, int(np.argmax(problem.constraints.origin == origin[conic.objective_row])))
