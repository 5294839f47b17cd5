"""A quadratic row with an uncertain factor becomes a rotated cone (the paper's section 5).

    ‖Ax‖² + g(x) ≤ 0     becomes     (−g(x)/(λ√2), λ/√2, Ax) ∈ QR

For an objective, g includes a new variable that bounds it, and that variable is the new objective.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.arrays import Floats, Indices, Terms, positions, ranges
from formats.builder import Builder
from formats.cones import Kind
from formats.problem import Problem
from formats.rewrites.factor import Factors
from formats.rewrites.quadratic_to_cone import convex_rows_to_cones
from rcli.reductions.base import Reduction
from rcli.reductions.conic import ConicModel
from rcli.reductions.start import entries_of, general_directions_of


class QuadraticsAsCones(Reduction):
    name = "quadratics as cones"

    def accepts(self) -> bool:
        return bool(self.model.targets.quadratic.any())

    def apply(self, conic: ConicModel) -> ConicModel:
        targets = self.model.targets
        problem = conic.problem
        if (targets.objective & targets.quadratic).any():
            problem = _with_epigraph(problem, conic.constraint[-1])
            conic = replace(conic, objective_row=None)
        lifted = targets[targets.quadratic]
        rank = lifted.size - 1
        factors = Factors(self.model.factors.pick(ranges(lifted.first_slot + 1, rank)), rank, np.ones(len(rank), bool))
        problem = convex_rows_to_cones(problem, conic.constraint[targets.quadratic], factors, lifted.balance)
        return self._with_own_directions(_moved_to(conic, problem, conic.constraint[targets.quadratic]))

    def _with_own_directions(self, conic: ConicModel) -> ConicModel:
        model = self.model
        lifted = model.targets[model.targets.quadratic]
        head = conic.problem.start[conic.constraint[model.targets.quadratic]]
        # The cone's second head, λ/√2, stands between the linear part and the factor.
        row_of_slot = np.zeros(len(model.target_of_slot), int)
        row_of_slot[ranges(lifted.first_slot, lifted.size)] = ranges(head + 1, lifted.size)
        row_of_slot[lifted.first_slot] = head
        scale = np.ones(len(conic.problem.b))
        scale[head] = self._head_scale()

        entries, numbers = entries_of(model, model.targets.quadratic, row_of_slot)
        general, error = general_directions_of(model, model.targets.quadratic, row_of_slot)
        conic = replace(
            conic,
            entries=Terms.join([conic.entries, entries.scaled(scale[entries.row])]),
            entry_numbers=None if numbers is None else np.append(conic.entry_error, numbers),
        )
        return conic.with_directions(replace(general, value=general.value * scale[general.row]), error)

    def _head_scale(self) -> Floats:
        """What each row's g is multiplied by."""
        lifted = self.model.targets[self.model.targets.quadratic]
        side = np.where(self.model.row_form.constraints.kind[lifted.constraint] == Kind.GE, 1, -1)
        return side / (lifted.balance * np.sqrt(2))


def _with_epigraph(problem: Problem, objective_row: int) -> Problem:
    builder = Builder(replace(problem, c=np.zeros(problem.n), c0=0.0))
    level = builder.add_variables(1)
    builder.amend(Terms.of(problem.start[objective_row], level, -1))
    builder.add_costs(Terms.of(0, level, 1))
    return builder.build()


def _moved_to(conic: ConicModel, problem: Problem, lifted: Indices) -> ConicModel:
    """The same model on a problem in which the `lifted` constraints have moved to the end."""
    old = conic.problem
    count = len(old.constraints)
    new_place = positions(np.append(np.delete(np.arange(count), lifted), lifted), count)
    new_row: Indices = ranges(problem.start[new_place], old.constraints.size)
    return replace(
        conic,
        problem=problem,
        objective_row=None if conic.objective_row is None else int(new_place[conic.objective_row]),
        entries=conic.entries.moved(new_row),
        general=replace(conic.general, row=new_row[conic.general.row]),
        centers=np.ones(len(problem.b)),
        constraint=new_place[conic.constraint],
    )
