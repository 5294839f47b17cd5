"""Affine decision rules (Ben-Tal, Goryashko, Guslitzer and Nemirovski, 2004).

An adjustable variable y becomes y + Y·ξ, where ξ = L·z. The slopes Y are new variables, one for each error that y sees.
So direction j of a constraint gains its coefficients on y times Y·L·e_j.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from formats import limits
from formats.arrays import Floats, Indices, Terms, mask, offsets, owners, ranges
from formats.builder import Builder
from formats.names import compose, unused
from formats.problem import Problem
from rcli.model.plan import Plan
from rcli.reductions.base import Reduction
from rcli.reductions.conic import ConicModel, Directions
from rcli.reductions.rule_refusals import refuse_what_rules_cannot_serve


class Slopes(NamedTuple):
    """The new variables, sorted. Each holds a slope times its error's `unit`, and so is in the units of y."""

    variable: Indices
    error: Indices
    unit: Floats  # for each ξ


class AffineRules(Reduction):
    name = "affine rules"

    def accepts(self) -> bool:
        return self.model.information is not None

    @cached_property
    def slopes(self) -> Slopes:
        assert self.model.information is not None
        return Slopes(*self.model.information.pairs(), self.model.errors.units())

    @property
    def columns(self) -> slice:
        """The slopes stand right after the user's variables, where a solution without names has them."""
        return slice(self.model.problem.n, self.model.problem.n + len(self.slopes.error))

    def apply(self, conic: ConicModel) -> ConicModel:
        refuse_what_rules_cannot_serve(self.model)
        conic = self._with_slopes(conic)
        gained, gained_error = self._reactions(conic)
        # An entry whose error some variable sees is no longer a direction of its own.
        seen = mask(gained_error, len(self.model.errors))[conic.entry_error]
        terms = Terms.join([conic.entries[seen], conic.general.terms, gained])
        error = np.concatenate([conic.entry_error[seen], conic.general_error[conic.general.direction], gained_error])
        general, general_error = Directions.of(conic.target_of_row[terms.row], error, terms)

        problem = conic.problem
        # Where a rule takes up an error, the margin that is left is only rounding.
        unguarded = replace(problem.constraints, keeps_margin=np.zeros(len(problem.constraints), bool))
        return replace(
            conic,
            problem=replace(problem, constraints=unguarded),
            entries=conic.entries[~seen],
            entry_numbers=conic.entry_error[~seen],
            general=general,
            general_error=general_error,
            twin=self._twins(conic),
        )

    def invert(self, plan: Plan, variables: int) -> Plan:
        variable, error, unit = self.slopes
        values = plan.x[self.columns] / unit[error]
        slopes = sp.csr_array((values, (variable, error)), shape=(self.model.problem.n, len(unit)))
        return Plan(np.delete(plan.x, self.columns), slopes)

    def with_slope_variables(self, problem: Problem) -> Problem:
        own = self.model.problem
        count = len(self.slopes.error)
        builder = Builder(problem)
        added = builder.add_variables(count, names=compose(unused(b"_s", own.variables.names), np.arange(count)))
        extended = builder.build()
        if problem.n == own.n:
            return extended
        # An earlier reduction has added variables, which must stand in linear terms only. They move behind the slopes.
        order = np.concatenate([np.arange(own.n), added, np.arange(own.n, problem.n)])
        A = extended.A[:, order].sorted_indices()
        return replace(extended, variables=extended.variables[order], A=A, c=extended.c[order])

    def _with_slopes(self, conic: ConicModel) -> ConicModel:
        conic = conic.extended_to(self.with_slope_variables(conic.problem))
        if conic.problem.n == self.columns.stop:
            return conic

        def shifted(col: Indices) -> Indices:
            return np.where(col >= self.columns.start, col + len(self.slopes.error), col)

        entries = replace(conic.entries, col=shifted(conic.entries.col))
        return replace(conic, entries=entries, general=replace(conic.general, col=shifted(conic.general.col)))

    def _reactions(self, conic: ConicModel) -> tuple[Terms, Indices]:
        """The terms a·Y[y, i]·L[i, j], for each coefficient a on y in a target's row; and the j of each."""
        problem = conic.problem
        slopes = self.slopes
        rows = problem.rows(conic.constraint)
        count = np.bincount(slopes.variable, minlength=problem.n + 1)
        a = problem.terms(rows).moved(rows)
        a = a[count[a.col] > 0]
        # One pair for each coefficient and each slope of its variable.
        coefficient = owners(count[a.col])
        slope = ranges(offsets(count)[a.col], count[a.col])

        L = self.model.errors.spread()
        L.data /= np.repeat(slopes.unit, np.diff(L.indptr))
        cell = L.indptr[slopes.error[slope]]
        length = np.diff(L.indptr)[slopes.error[slope]]
        if (length != 1).any():  # A table's ξ is made of several z, so its pairs are repeated.
            limits.enforce("rows", length.sum(), "The number of terms that the rules add, which `memory` would cut,")
            coefficient = np.repeat(coefficient, length)
            slope = np.repeat(slope, length)
            cell = ranges(cell, length)
        terms = Terms(a.row[coefficient], self.columns.start + slope, a.value[coefficient] * L.data[cell])
        return terms, L.indices[cell]

    def _twins(self, conic: ConicModel) -> Indices:
        """The two bounds of a variable need the same margin, unless one has errors of its own."""
        problem = conic.problem
        twin = np.arange(len(conic.constraint))
        bounds = np.flatnonzero(self.model.targets.bound & (conic.direction_count == 0))
        variable = problem.A.indices[problem.A.indptr[problem.start[conic.constraint[bounds]]]]
        _, first, which = np.unique(variable, return_index=True, return_inverse=True)
        twin[bounds] = bounds[first][which]
        return twin
