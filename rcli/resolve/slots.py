"""The nominal data of the selected constraints, laid out as a sidecar addresses it."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from formats.arrays import CONSTANT, Array, Terms, mask, offsets, owners, positions, ranges, sums
from formats.builder import Builder
from formats.cones import Kind
from formats.problem import OBJECTIVE, Constraints, Problem
from formats.rewrites.quadratic_to_cone import convex_factors, objective_factor, quadratic_rows, spelled_cones
from rcli.model.units import file_units
from rcli.resolve.expand import Definitions, find_definitions, substitute
from rcli.resolve.given_factor import given_factors
from rcli.resolve.select import OBJECTIVE_NAME
from rcli.resolve.settings import Profiles
from rcli.sidecar.sources import Sources


def _stage(nominal: Problem, selected: Array) -> Problem:
    """The problem with a selected objective as a row and selected spelled cones as cones. `origin` finds them."""
    count = len(nominal.constraints)
    problem = replace(nominal, constraints=replace(nominal.constraints, origin=np.arange(count, dtype=np.int32)))
    if count in selected[-1:]:
        q = nominal.quadratic
        builder = Builder(replace(problem, quadratic=replace(q, owner=np.where(q.owner == OBJECTIVE, count, q.owner))))
        row = Constraints.new(1, Kind.GE if nominal.maximize else Kind.LE, origin=count)
        builder.add(row, Terms.of(0, np.append(np.arange(nominal.n), CONSTANT), np.append(nominal.c, nominal.c0)))
        problem = builder.build()
    return spelled_cones(problem, selected[selected < count])


class Slots:
    """Each selected constraint has slots: its rows, or a quadratic row's linear part and then its factor's rows."""

    def __init__(self, nominal: Problem, selected: Array, profiles: Profiles, sources: Sources, own: int) -> None:
        """`own` counts the user's constraints. Those after them stand for bounds."""
        self.nominal = nominal
        self.selected = selected
        self.is_bound = (selected >= own) & (selected < len(nominal.constraints))
        self.problem = problem = _stage(nominal, selected)
        self.constraint = positions(problem.constraints.origin, len(nominal.constraints) + 1)[selected]
        self.table = problem.constraints[self.constraint]
        self.objective = selected == len(nominal.constraints)
        self.names = np.append(nominal.constraints.names, OBJECTIVE_NAME)[selected]
        self.quadratic = np.isin(self.constraint, quadratic_rows(problem))
        if (self.quadratic & self.objective).any():
            objective_factor(nominal)  # refuses a non-convex one by its own name
        factors = convex_factors(problem, self.constraint[self.quadratic])
        factors = given_factors(factors, self.names, self.quadratic, nominal, profiles, selected, sources)
        self.size = self.table.size.copy()
        self.size[self.quadratic] += factors.rank
        self.start = offsets(self.size)
        self.factors = factors.terms.moved(ranges(self.start[:-1][self.quadratic] + 1, factors.rank))
        self.owner = owners(self.size)
        self.substituted = np.zeros(len(selected), int)
        self.substitutions = (self.names[:0],) * 3
        expand = [(profiles.top | given).get("expand", True) for given in profiles.given]
        self.expand = np.array([bool(each) for each in expand])[profiles.of[selected]]
        self.expand_squares = np.array([each == "squares" for each in expand])[profiles.of[selected]]
        self.members = Terms.of()  # the terms of cones and factors, after `expand`
        self.terms = self._terms()

    @cached_property
    def definitions(self) -> Definitions | None:
        return find_definitions(self.nominal) if (self.nominal.constraints.kind == Kind.EQ).any() else None

    def _terms(self) -> Terms:
        terms = self.problem.terms(self.problem.rows(self.constraint))
        if self.quadratic.any():
            terms = Terms.join([terms.moved(ranges(self.start[:-1], self.table.size)), self.factors])
        elif self.table.linear.all():
            return terms
        owner, in_cone = self.owner[terms.row], ~self.table.linear[self.owner]
        replaced = np.zeros(len(terms), bool)
        if (self.expand & ~self.table.linear | self.expand_squares).any() and self.definitions is not None:
            replaced = in_cone[terms.row] & self.expand[owner] & self.definitions.for_cone[terms.col]
            replaced |= self.in_factor[terms.row] & self.expand_squares[owner] & self.definitions.for_squares[terms.col]
        ones = terms[self.table.implicit[owner] & ~replaced]
        data = terms[~self.table.implicit[owner] & ~replaced]
        if replaced.any():
            data = Terms.join([data, self._substitute(terms, replaced)]).summed()
            self.factors = data[self.in_factor[data.row]]
        self.members = Terms.join([data[(in_cone | self.in_factor)[data.row]], ones])
        return data

    def _substitute(self, terms: Terms, replaced: Array) -> Terms:
        assert self.definitions is not None
        column, at = np.unique(terms.col[replaced], return_index=True)
        owner = self.owner[terms.row[replaced][at]]
        self.substituted = np.bincount(owner, minlength=len(self.selected))
        self.substitutions = self.names[owner], self.nominal.variables.names[column], self.definitions.equality[column]
        return substitute(terms, replaced, self.definitions)

    @cached_property
    def _by_slot(self) -> tuple[Terms, Array]:
        terms = self.terms[np.argsort(self.terms.row * (self.nominal.n + 1) + self.terms.col, kind="stable")]
        return terms, np.searchsorted(terms.row, self.start)

    def terms_of(self, chosen: Array) -> Terms:
        """The nonzeros of these selected constraints, by slot and column."""
        terms, first = self._by_slot
        return (
            terms
            if len(chosen) == len(self.selected)
            else terms[ranges(first[chosen], first[chosen + 1] - first[chosen])]
        )

    def numbers(self, slot: Array, col: Array) -> Array:
        """Their values in the file."""
        terms = self._by_slot[0]
        value = terms.at(slot, col)
        return value / self.units(Terms(slot, col, value)) + 0.0

    @cached_property
    def in_factor(self) -> Array:
        return self.quadratic[self.owner] & ~mask(self.start[:-1], len(self.owner))

    def units(self, terms: Terms) -> Array:
        """What the file's number is multiplied by to give each of these terms."""
        in_cone = ~self.table.linear[self.owner]
        in_objective = self.objective[self.owner] & ~self.in_factor
        return file_units(self.nominal, terms.col, in_cone[terms.row], in_objective[terms.row])

    def bare(self) -> Array:
        """Which are cones whose members are single variables with coefficient ±1, and so hold no real data."""
        if self.table.linear.all():
            return np.zeros(len(self.selected), bool)
        terms = self.terms
        real = (np.abs(terms.value) != 1) | (terms.col == CONSTANT) | (np.bincount(terms.row)[terms.row] > 1)
        vector = ~self.table.linear & ((self.table.kind != Kind.PSD) | self.table.implicit)
        return vector & (sums(self.owner[terms.row], real, len(self.selected)) == 0)
