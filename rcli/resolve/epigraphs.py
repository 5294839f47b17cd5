"""Find the heads of epigraphs: the t in t ≥ ‖Ax‖, or in t ≥ f(x) with t elsewhere only in the objective.

The 1 on a head is how the model is written, and no measurement. To move it only scales the cost.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from formats.arrays import CONSTANT, Flags, Indices, Table, Terms, mask, matrix_order, owners, ranges
from formats.cones import Kind
from formats.cones.second_order import head_counts
from formats.problem import OBJECTIVE, Problem
from rcli.model.uncertain import UncertainModel


def heads(model: UncertainModel) -> Flags:
    """Which of the single errors move the 1 on a head, or the ½ that stands beside it in t ≥ ‖Ax‖²."""
    single = model.errors.single
    found = np.zeros(len(single), bool)
    of_cones = _cone_heads(model)
    if len(of_cones):
        near = np.flatnonzero(mask(of_cones.row, len(model.target_of_slot))[single.row])
        found[near] = of_cones.at(single.row[near], single.col[near]) != 0
    near = np.flatnonzero(np.append(_objective_heads(model), False)[single.col])  # False for CONSTANT
    found[near] |= ~model.targets.objective[model.target_of_slot[single.row[near]]]
    return found


@dataclass(eq=False)
class _ConeNumbers(Table):
    """The numbers in the members of cones."""

    cone: Indices
    slot: Indices
    col: Indices
    is_one: Flags  # up to its sign
    is_half: Flags
    rotated: Flags
    in_head: Flags
    variables_in_member: Indices

    @property
    def is_bare_variable(self) -> Flags:
        """Which are the ±1 on the only variable of their member."""
        return (self.col != CONSTANT) & self.is_one & (self.variables_in_member == 1)


def _cone_heads(model: UncertainModel) -> Terms:
    """By slot, the numbers of the heads of the second-order cones that are targets."""
    targets = model.targets
    kind = model.row_form.constraints.kind[targets.constraint]
    cones = np.flatnonzero((kind == Kind.Q) | (kind == Kind.QR))
    if not len(cones):
        return Terms.of()
    members = model.members
    target = model.target_of_slot[members.row]
    count = len(model.target_of_slot)
    rotated = kind[target] == Kind.QR
    is_one = np.isclose(np.abs(members.value), 1)
    if len(model.problem.quadratic):  # A row's p·q is read as 2·(p/√2)·(q/√2).
        is_one |= rotated & np.isclose(members.value**2, 0.5)
    numbers = _ConeNumbers(
        cone=target,
        slot=members.row,
        col=members.col,
        is_one=is_one,
        is_half=np.isclose(np.abs(members.value), 0.5),
        rotated=rotated,
        in_head=mask(ranges(targets.first_slot[cones], head_counts(kind[cones])), count)[members.row],
        variables_in_member=np.bincount(members.row[members.col != CONSTANT], minlength=count)[members.row],
    )
    return members[_of_a_norm(numbers) | _of_a_rotated_square(numbers) | _of_a_square_as_a_norm(numbers)]


def _of_a_norm(numbers: _ConeNumbers) -> Flags:
    """The 1 on t in t ≥ ‖Ax‖, and those on t and y in 2·t·y ≥ ‖Ax‖²."""
    return numbers.in_head & numbers.is_bare_variable


def _of_a_rotated_square(numbers: _ConeNumbers) -> Flags:
    """The constant in 2·t·½ ≥ ‖Ax‖², or in 2·t·1 ≥ ‖Ax‖²."""
    has_t = np.isin(numbers.cone, numbers.cone[_of_a_norm(numbers)])
    is_constant_head = numbers.rotated & numbers.in_head & (numbers.variables_in_member == 0)
    return has_t & is_constant_head & (numbers.is_half | numbers.is_one)


def _of_a_square_as_a_norm(numbers: _ConeNumbers) -> Flags:
    """The four ones in 1 + t ≥ ‖(1 − t, 2Ax)‖, which says t ≥ ‖Ax‖²."""
    key = numbers.cone * (numbers.col.max(initial=0) + 2) + numbers.col  # A cone and a column are packed into one key.
    is_t = numbers.is_bare_variable & np.isin(key, key[_of_a_norm(numbers)])
    has_t_in_tail = np.isin(numbers.cone, numbers.cone[is_t & ~numbers.in_head])
    in_member_with_t = np.isin(numbers.slot, numbers.slot[is_t])
    return has_t_in_tail & in_member_with_t & numbers.is_one


def _objective_heads(model: UncertainModel) -> Flags:
    """The variables that have a cost, and that every constraint only holds back from it, with a coefficient of ±1."""
    problem = model.row_form
    n = problem.n
    A = problem.A
    table = problem.constraints
    variables = problem.variables
    q = problem.quadratic
    is_binary = variables.integer & (variables.upper <= 1)
    possible = (problem.c != 0) & ~is_binary & ~variables.semi & ~mask(np.append(q.i, q.j), n)
    if not (possible & mask(A.indices[np.abs(A.data) == 1], n)).any():
        return np.zeros(n, bool)

    row = owners(np.diff(A.indptr))
    terms = Terms(problem.row_owner[row], A.indices, A.data * _easing_sign(problem)[row])
    constrains = table.kind != Kind.FREE
    if model.objective_row is not None:
        constrains[model.objective_row] = False
    # CBF and SDPA write a bound as a row.
    is_bound = constrains & (np.bincount(terms.row, minlength=len(table)) == 1) & ~_nonlinear(problem)
    bounded = np.isfinite(variables.lower) | np.isfinite(variables.upper) | mask(terms.col[is_bound[terms.row]], n)
    terms = terms[(constrains & ~is_bound)[terms.row]]
    holds_back = terms.value == np.sign(problem.sense * problem.c)[terms.col]
    possible &= mask(terms.col, n) & ~mask(terms.col[~holds_back], n)
    return _with_a_mark(problem, terms, possible, bounded) if possible.any() else possible


def _with_a_mark(problem: Problem, terms: Terms, possible: Flags, bounded: Flags) -> Flags:
    """An ingredient of a diet is held back like a head, so a head needs one more mark. The manual lists them.

    `terms` go by constraint, and are positive where a larger variable eases it.
    """
    table = problem.constraints
    own = terms[possible[terms.col]]

    def in_every_row(holds: Flags) -> Flags:
        return possible & ~mask(own.col[~holds[own.row]], problem.n)

    def per_row(marked: Flags) -> Indices:
        """How many terms of the marked variables each constraint has."""
        return np.bincount(terms.row[marked[terms.col]], minlength=len(table))

    has_cost = problem.c != 0
    free = possible & ~bounded
    has_only_cost = in_every_row((per_row(has_cost) == 1) | (per_row(free) > 0))
    is_largest = in_every_row(per_row(possible) == 1) & (np.abs(problem.c) == 1)
    is_largest &= _over_opposite_slopes(terms, is_largest, len(table))
    marked = has_only_cost | is_largest | in_every_row(_nonlinear(problem))
    return marked & ~_shares_a_matrix(problem, terms[has_cost[terms.col]])


def _shares_a_matrix(problem: Problem, costly: Terms) -> Flags:
    """The variables that, like a bar of a truss, stand on part of a diagonal among others with a cost."""
    table = problem.constraints
    costly = costly[table.kind[costly.row] == Kind.PSD]
    entries = replace(costly, value=np.ones(len(costly))).summed()  # how many each variable has in each matrix
    has_others = np.bincount(entries.row)[entries.row] > 1
    return mask(entries.col[has_others & (entries.value < matrix_order(table.size[entries.row]))], problem.n)


def _nonlinear(problem: Problem) -> Flags:
    owner = problem.quadratic.owner
    return ~problem.constraints.linear | mask(owner[owner != OBJECTIVE], len(problem.constraints))


def _easing_sign(problem: Problem) -> Indices:
    """For each row, 1 if a larger value eases its constraint, −1 if a smaller one does, and 0 if that depends."""
    table = problem.constraints
    one_sided = np.isinf(table.width)
    sign = np.select([one_sided & (table.kind == Kind.GE), one_sided & (table.kind == Kind.LE)], [1, -1], 0)
    sign = sign[problem.row_owner]
    for cone, index, rows in problem.cone_groups():
        sign[rows] = cone.nonnegative
        if table.kind[index[0]] == Kind.EXP:  # t ≤ log x
            sign[rows[:, 2]] = -1
    return sign


def _over_opposite_slopes(terms: Terms, marked: Flags, count: int) -> Flags:
    """For the marked variables, whether another eases one of their rows and tightens another."""

    def incidence(which: Flags) -> sp.csr_array:
        return sp.csr_array((np.ones(which.sum()), (terms.row[which], terms.col[which])), shape=(count, len(marked)))

    if not marked.any():
        return marked
    rows_of = incidence(marked[terms.col]).T
    return (rows_of @ incidence(terms.value > 0)).multiply(rows_of @ incidence(terms.value < 0)).sum(axis=1) > 0
