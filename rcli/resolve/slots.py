"""The nominal data of the selected constraints, laid out as a sidecar addresses it."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from formats.arrays import CONSTANT, Flags, Floats, Indices, Terms, mask, offsets, owners, positions, ranges
from formats.builder import Builder
from formats.cones import Kind
from formats.problem import OBJECTIVE, Constraints, Problem
from formats.rewrites.factor import Factors
from formats.rewrites.quadratic_to_cone import convex_factors, objective_factor, quadratic_rows, spelled_cones
from rcli.model.units import file_units
from rcli.resolve.expand import Definitions, find_definitions, substitute
from rcli.resolve.given_factor import with_given_factors
from rcli.resolve.select import OBJECTIVE_NAME, located_in
from rcli.resolve.settings import Profiles
from rcli.sidecar.sources import Sources


def _row_form(problem: Problem, selected: Indices) -> Problem:
    """The problem with a selected objective as a row, and with selected rows that spell cones as those cones.

    `origin` keeps each constraint's number in `problem`.
    """
    objective = len(problem.constraints)
    origin = np.arange(objective, dtype=np.int32)
    row_form = replace(problem, constraints=replace(problem.constraints, origin=origin))
    if len(selected) and selected[-1] == objective:
        row_form = _with_objective_row(row_form)
    return spelled_cones(row_form, selected[selected < objective])


def _with_objective_row(problem: Problem) -> Problem:
    """The objective's terms become a last row, which a worse value violates."""
    number = len(problem.constraints)
    q = problem.quadratic
    builder = Builder(replace(problem, quadratic=replace(q, owner=np.where(q.owner == OBJECTIVE, number, q.owner))))
    row = Constraints.new(1, Kind.GE if problem.maximize else Kind.LE, origin=number)
    builder.add(row, Terms.of(0, np.append(np.arange(problem.n), CONSTANT), np.append(problem.c, problem.c0)))
    return builder.build()


class Slots:
    """Each selected constraint has slots: its rows, or a quadratic row's linear part and then its factor's rows.

    `selected` holds sorted numbers of constraints, as `Selector` counts them. An *owner* is a position in it. The rows
    of all `Terms` here are slots.
    """

    def __init__(
        self,
        with_bound_rows: Problem,
        selected: Indices,
        asked: Flags,
        profiles: Profiles,
        sources: Sources,
        first_bound_row: int,
    ) -> None:
        """`asked` marks the constraints that an item selects. The others are selected for an adjustable variable."""
        objective = len(with_bound_rows.constraints)
        self._asked = asked[:objective]
        self.with_bound_rows = with_bound_rows  # the user's problem, with the selected bounds as rows
        self.row_form = _row_form(with_bound_rows, selected)  # as in `UncertainModel`
        self.n = with_bound_rows.n

        # For each owner:
        self.selected = selected
        self.constraint = positions(self.row_form.constraints.origin, objective + 1)[selected]  # in `row_form`
        self.table = self.row_form.constraints[self.constraint]
        self.names = np.append(with_bound_rows.constraints.names, OBJECTIVE_NAME)[selected]
        self.is_bound = (selected >= first_bound_row) & (selected < objective)
        self.objective = selected == objective
        self.quadratic = np.isin(self.constraint, quadratic_rows(self.row_form))
        expand = [(profiles.top | given).get("expand", True) for given in profiles.given]
        self.expand = np.array([bool(each) for each in expand])[profiles.of[selected]]
        self.expand_squares = np.array([each == "squares" for each in expand])[profiles.of[selected]]

        factors = self._read_factors(profiles, sources)
        self.size = self.table.size.copy()  # the number of each owner's slots
        self.size[self.quadratic] += factors.rank
        self.start = offsets(self.size)
        self.owner = owners(self.size)  # of each slot
        self.count = len(self.owner)

        # `_expand` changes these.
        self.factors = factors.terms.moved(ranges(self.start[:-1][self.quadratic] + 1, factors.rank))
        self.terms = self.unexpanded_terms()  # the data, which the ones of an implicit cone are not
        self.members = Terms.of()  # all the terms of cones and factors
        self.replaced = Terms.of()  # the terms of defined variables that were substituted
        self.substituted = np.zeros(len(selected), int)  # for each owner, how many variables were replaced
        self.substitutions = (self.names[:0],) * 3  # the names of each such owner, variable and equality
        if self.quadratic.any() or not self.table.linear.all():
            self._expand()

    def _read_factors(self, profiles: Profiles, sources: Sources) -> Factors:
        """The A of each quadratic row."""
        if (self.quadratic & self.objective).any():
            objective_factor(self.with_bound_rows)  # refuses a non-convex one by its own name
        cholesky = convex_factors(self.row_form, self.constraint[self.quadratic])
        return with_given_factors(cholesky, self.names, self.quadratic, self.n, profiles, self.selected, sources)

    def unexpanded_terms(self) -> Terms:
        """The terms of the rows as `row_form` has them, and those of `factors`."""
        terms = self.row_form.terms(self.row_form.rows(self.constraint))
        if not self.quadratic.any():  # Then the slots are the rows.
            return terms
        return Terms.join([terms.moved(ranges(self.start[:-1], self.table.size)), self.factors])

    @cached_property
    def definitions(self) -> Definitions | None:
        has_equalities = (self.with_bound_rows.constraints.kind == Kind.EQ).any()
        return find_definitions(self.with_bound_rows, self._asked) if has_equalities else None

    def _expand(self) -> None:
        """Substitute the defined variables of cones and factors, and tell the data from the implicit ones."""
        terms = self.terms
        replaced = self._to_replace(terms)
        implicit = self.table.implicit[self.owner][terms.row]
        ones = terms[implicit & ~replaced]
        data = terms[~implicit & ~replaced]
        if replaced.any():
            assert self.definitions is not None
            self.replaced = terms[replaced]
            self._note_substitutions(terms[replaced], self.definitions)
            data = Terms.join([data, substitute(terms[replaced], self.definitions)]).summed()
            self.factors = data[self.in_factor[data.row]]
        self.terms = data
        self.members = Terms.join([data[(self.in_cone | self.in_factor)[data.row]], ones])

    def _to_replace(self, terms: Terms) -> Flags:
        """Which terms hold a defined variable in a slot that is to be expanded."""
        wanted = (self.expand & ~self.table.linear) | self.expand_squares
        if not wanted.any() or self.definitions is None:
            return np.zeros(len(terms), bool)
        in_cone = (self.in_cone & self.expand[self.owner])[terms.row]
        in_squares = (self.in_factor & self.expand_squares[self.owner])[terms.row]
        return (in_cone & self.definitions.for_cone[terms.col]) | (in_squares & self.definitions.for_squares[terms.col])

    def _note_substitutions(self, replaced: Terms, definitions: Definitions) -> None:
        variable, first = np.unique(replaced.col, return_index=True)
        owner = self.owner[replaced.row[first]]
        variable_names = self.with_bound_rows.variables.names[variable]
        self.substituted = np.bincount(owner, minlength=len(self.selected))
        self.substitutions = self.names[owner], variable_names, definitions.equality[variable]

    @cached_property
    def in_cone(self) -> Flags:
        """Which slots are members of cones."""
        return ~self.table.linear[self.owner]

    @cached_property
    def in_factor(self) -> Flags:
        """Which slots are rows of factors."""
        return self.quadratic[self.owner] & ~mask(self.start[:-1], self.count)

    @cached_property
    def in_objective(self) -> Flags:
        """Which slots are the objective's linear part."""
        return self.objective[self.owner] & ~self.in_factor

    @cached_property
    def has_constant(self) -> Flags:
        """Which slots have a constant that isn't zero."""
        return mask(self.terms.row[self.terms.col == CONSTANT], self.count)

    @cached_property
    def lacks_constant(self) -> Flags:
        """Which slots have no constant: the rows of a factor, unless `expand` has given it some."""
        return self.in_factor & (self.substituted == 0)[self.owner]

    def owner_of(self, constraints: Indices) -> Indices:
        """The position of each constraint in `selected`, or -1."""
        return positions(self.selected, len(self.with_bound_rows.constraints) + 1)[constraints]

    def sorting(self, terms: Terms) -> Indices:
        """The stable order of these terms by slot and column, which are packed into one key for it."""
        return np.argsort(terms.row * (self.n + 1) + terms.col, kind="stable")

    @cached_property
    def _sorted_terms(self) -> Terms:
        return self.terms[self.sorting(self.terms)]

    @cached_property
    def _sorted_keys(self) -> Indices:
        return self._sorted_terms.row * (self.n + 1) + self._sorted_terms.col

    @cached_property
    def _first_term(self) -> Indices:
        """Where each owner's terms start in `_sorted_terms`, and where the last one's end."""
        return np.searchsorted(self._sorted_terms.row, self.start)

    def terms_of(self, chosen: Indices) -> Terms:
        """The nonzeros of these owners, sorted by slot and column."""
        if len(chosen) == len(self.selected):
            return self._sorted_terms
        if len(chosen) == 1:
            return self._sorted_terms[self._first_term[chosen[0]] : self._first_term[chosen[0] + 1]]
        first = self._first_term[chosen]
        return self._sorted_terms[ranges(first, self._first_term[chosen + 1] - first)]

    @cached_property
    def _coefficients_by_column(self) -> Terms:
        """The ones that put a variable into a cone are coefficients here, like any other."""
        terms = Terms.join([self.terms[~(self.in_cone | self.in_factor)[self.terms.row]], self.members])
        return terms[np.argsort(terms.col, kind="stable")]

    def coefficients_of(self, variables: Indices) -> Terms:
        """All the terms that hold these variables."""
        terms = self._coefficients_by_column
        first = terms.col.searchsorted(variables)
        found = terms[ranges(first, terms.col.searchsorted(variables, side="right") - first)]
        return found[self.sorting(found)]

    def file_values(self, slot: Indices, col: Indices) -> Floats:
        """These numbers as the file writes them."""
        terms = self._sorted_terms
        at = located_in(self._sorted_keys, slot * (self.n + 1) + col)
        found = np.flatnonzero((at >= 0) & (col < self.n))  # A product of variables has no term.
        value = np.zeros(len(slot))
        value[found] = terms.value[at[found]]
        return value / self.units(Terms(slot, col, value)) + 0.0  # Adding zero turns −0.0 into 0.0.

    def units(self, terms: Terms) -> Floats:
        """What the file's number is multiplied by to give each of these terms."""
        return file_units(self.with_bound_rows, terms.col, self.in_cone[terms.row], self.in_objective[terms.row])

    def bare(self) -> Flags:
        """Which owners are cones whose members are single variables with coefficient ±1, and so hold no real data."""
        if self.table.linear.all():
            return np.zeros(len(self.selected), bool)
        terms = self.terms
        shares_a_member = np.bincount(terms.row)[terms.row] > 1
        is_data = (np.abs(terms.value) != 1) | (terms.col == CONSTANT) | shares_a_member
        has_data = mask(self.owner[terms.row[is_data]], len(self.selected))
        written_matrix = (self.table.kind == Kind.PSD) & ~self.table.implicit  # Even its ones are data.
        return ~self.table.linear & ~written_matrix & ~has_data
