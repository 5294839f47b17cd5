"""Copy a problem's variables and constraints, once for each node of a tree of scenarios."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from formats import limits
from formats.arrays import CONSTANT, Flags, Indices, Terms, Texts, mask, offsets, owners, ranges
from formats.exports.addresses import BOUND_ROWS, Addresses
from formats.names import NameIndex, compose
from formats.problem import OBJECTIVE, OrderedSet, Problem, Quadratic, Variables
from rcli.model.moving import Moves
from rcli.recourse.tree import Tree, partition

SEPARATOR = b"@"  # between a name and its scenario's label

# The lists of scenarios that many constraints share: just the first, those that repeat no other, and all.
_ONCE, _DISTINCT, _EVERY = range(3)


class Copies:
    """The variables that don't wait come first, in their order. The objective must hold only those, and not move.

    Copy i is that of `constraint[i]` in `scenario[i]`. The constraints in `always` get one in every scenario.
    """

    def __init__(self, problem: Problem, moves: Moves, tree: Tree, labels: Texts, always: Indices) -> None:
        self._base = problem
        self._moves = moves
        self._tree = tree
        self._labels = labels
        self._group = tree.information_sets.group
        self._order = np.argsort(self._group > 0, kind="stable")  # of the variables
        self._first_column = np.zeros(problem.n, int)
        self._first_column[self._order] = offsets(tree.node_count[self._group[self._order]])[:-1]

        self._is_copied, self._count, self.scenario = self._scenarios_of_constraints(always)
        self.constraint = owners(self._count)
        self._first_copy = offsets(self._count)
        self._first_row = offsets(problem.constraints.size[self.constraint])

    def columns(self, variable: Indices, scenario: Indices) -> Indices:
        """The copy of each variable in its scenario. A constant's column stays."""
        column = self._first_column[variable] + self._tree.node[self._group[variable], scenario]
        return np.where(variable == CONSTANT, CONSTANT, column)

    def problem(self) -> Problem:
        base = self._base
        nonzeros = np.diff(base.A.indptr) @ self._count[base.row_owner]
        limits.enforce("rows", max(int(nonzeros), self._first_row[-1]), "With a copy for each scenario, the size")
        variables = self._variables()
        A, b = self._linear_terms().split((self._first_row[-1], len(variables)))
        table = base.constraints[self.constraint]
        table = replace(
            table,
            names=self._named(table.names, self.scenario, self._is_copied[self.constraint]),
            trigger=self.columns(table.trigger, self.scenario).astype(np.int32),
            implicit=np.zeros(len(table), bool),
            block=np.zeros(len(table), np.int32),
        )
        costs = np.zeros(len(variables))
        costs[self._first_column] = base.c
        return replace(
            base,
            variables=variables,
            constraints=table,
            A=A,
            b=b,
            c=costs,
            quadratic=self._quadratic_terms(),
            sos=tuple(copy for members in base.sos for copy in self._ordered_sets(members)),
            matrix_variables=(),
        )

    def _scenarios_of_constraints(self, always: Indices) -> tuple[Flags, Indices, Indices]:
        """Which constraints are copied, how often, and for which scenarios. Equal copies are made once."""
        tree = self._tree
        numbers = self._moves.numbers
        holds = self._groups_held()
        moving = Terms.of(numbers.constraints(self._base), np.arange(len(numbers)), 1)[~numbers.is_bound]
        moved_by = moving.split((holds.shape[0], len(numbers)))[0]
        has_waiting = holds @ (np.arange(len(tree.first)) > 0) > 0
        is_copied = has_waiting | (np.diff(moved_by.indptr) > 0) | mask(always, holds.shape[0])

        lists = [np.zeros(1, int), tree.distinct, np.arange(len(self._labels))]  # at _ONCE, _DISTINCT and _EVERY
        list_of = np.where(is_copied, _DISTINCT, _ONCE)  # for each constraint
        tells_all_apart = holds @ (tree.node_count == len(tree.distinct)) > 0
        # A constraint of an early stage has its own list: a scenario for each combination of its nodes and its data.
        for k in np.flatnonzero(has_waiting & ~tells_all_apart):
            nodes = tree.node[holds.indices[holds.indptr[k] : holds.indptr[k + 1]]]
            data = self._moves.change[:, moved_by.indices[moved_by.indptr[k] : moved_by.indptr[k + 1]]]
            list_of[k] = len(lists)
            lists.append(partition(np.column_stack([nodes.T, data]))[0])
        list_of[always] = _EVERY
        lengths = np.array([len(each) for each in lists])
        count = lengths[list_of]
        scenarios = np.concatenate(lists)[ranges(offsets(lengths)[list_of], count)]
        return is_copied, count, scenarios

    def _groups_held(self) -> sp.csr_array:
        """By constraint and group, whether the one holds a variable of the other."""
        base = self._base
        numbers = self._moves.numbers[~self._moves.numbers.is_bound]
        cells = base.A.tocoo()
        q = base.quadratic[base.quadratic.owner != OBJECTIVE]
        held = Terms.join(
            [
                Terms.of(base.row_owner[cells.row], cells.col, 1),
                Terms.of(q.owner, [q.i, q.j], 1),
                Terms.of(numbers.constraints(base), [numbers.col, numbers.partner], 1),
                Terms.of(np.arange(len(base.constraints)), base.constraints.trigger, 1),
            ]
        )
        held = held[held.col >= 0]
        return replace(held, col=self._group[held.col]).split((len(base.constraints), len(self._tree.first)))[0]

    def _variables(self) -> Variables:
        tree = self._tree
        group = self._group[self._order]
        count = tree.node_count[group]
        variable = np.repeat(self._order, count)
        scenario = np.concatenate(tree.first)[ranges(offsets(tree.node_count)[group], count)]
        copies = self._base.variables[variable]

        # A value that several scenarios share must meet the tightest of their bounds.
        numbers, change = self._moves
        everywhere = np.arange(len(change))[:, None]
        for side, tighten, loosest in (("lower", np.maximum, -np.inf), ("upper", np.minimum, np.inf)):
            own = numbers.row == BOUND_ROWS[side]
            columns = self.columns(numbers.col[own], everywhere)
            bound = getattr(copies, side)
            bound[columns] = loosest
            tighten.at(bound, columns, getattr(self._base.variables, side)[numbers.col[own]] + change[:, own])
        return replace(copies, names=self._named(copies.names, scenario, self._group[variable] > 0))

    def _named(self, names: Texts, scenario: Indices, is_copy: Flags) -> Texts:
        """`stock@2019`. The separator is repeated if a user's own name would otherwise be taken twice."""
        separator = SEPARATOR
        while True:
            found = np.where(is_copy & (names != b""), compose(names, separator, self._labels[scenario]), names)
            may_clash = (np.strings.find(names, separator) >= 0).any()
            if not may_clash or not len(NameIndex(found).repeats):
                return found
            separator += SEPARATOR

    def _each_copy(self, numbers: Addresses) -> tuple[Indices, Indices]:
        """Pairs of one of these numbers and a copy of its constraint."""
        constraint = self._base.row_owner[numbers.row]
        return owners(self._count[constraint]), ranges(self._first_copy[constraint], self._count[constraint])

    def _linear_terms(self) -> Terms:
        base = self._base
        nominal = base.terms(base.rows(self.constraint))
        scenario_of_row = np.repeat(self.scenario, base.constraints.size[self.constraint])

        numbers, change = self._moves
        linear = np.flatnonzero((numbers.row >= 0) & ~numbers.is_quadratic)
        number, copy = self._each_copy(numbers[linear])
        number = linear[number]
        row = self._first_row[copy] + numbers.row[number] - base.start[self.constraint[copy]]
        terms = Terms.join([nominal, Terms(row, numbers.col[number], change[self.scenario[copy], number])])
        return replace(terms, col=self.columns(terms.col, scenario_of_row[terms.row]))

    def _quadratic_terms(self) -> Quadratic:
        base = self._base
        q = base.quadratic
        in_rows = q.owner != OBJECTIVE
        numbers, change = self._moves
        products = Addresses.join([Addresses.of_quadratic(base)[in_rows], numbers[numbers.is_quadratic]])
        nominal = np.broadcast_to(q.value[in_rows], (len(change), in_rows.sum()))
        values = np.hstack([nominal, change[:, numbers.is_quadratic]])

        product, copy = self._each_copy(products)
        scenario = self.scenario[copy]
        i = np.append(self.columns(products.col[product], scenario), self._first_column[q.i[~in_rows]])
        j = np.append(self.columns(products.partner[product], scenario), self._first_column[q.j[~in_rows]])
        value = np.append(values[scenario, product], q.value[~in_rows])
        return Quadratic(np.append(copy, q.owner[~in_rows]), np.maximum(i, j), np.minimum(i, j), value).summed()

    def _ordered_sets(self, members: OrderedSet) -> list[OrderedSet]:
        nodes = self._tree.node[self._group[members.columns]]
        scenarios = partition(nodes.T)[0]
        names = self._named(np.full(len(scenarios), members.name), scenarios, np.full(len(scenarios), nodes.any()))
        return [
            replace(members, name=name, columns=self.columns(members.columns, scenario))
            for name, scenario in zip(names.tolist(), scenarios, strict=True)
        ]
