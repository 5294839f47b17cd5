"""Atoms: the affine functions of x whose absolute values the sizes of directions are multiples of."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from formats.arrays import CONSTANT, Floats, Indices, Table, Terms, maxima, offsets, owners, power_of_two, ranges, sums
from formats.builder import Builder
from formats.cones import Kind
from formats.problem import Constraints
from rcli.counterpart.margins.magnitudes import Magnitudes
from rcli.reductions.added_variables import SMALLEST_SCALE, new_variables


@dataclass(eq=False)
class AbsoluteValues(Table):
    """The two `rows` of each entry say that proxy ≥ ±scale·variable."""

    variable: Indices
    proxy: Indices
    scale: Floats
    rows: Indices


class Atoms:
    """Row a of `_terms` is atom a. The constant 1 and the problem's variables are there from the start."""

    def __init__(self, builder: Builder, variable_sign: Indices) -> None:
        self.builder = builder
        count = len(variable_sign) + 1
        self._initial_count = count
        self._terms = Terms.of(np.arange(count), np.append(CONSTANT, np.arange(count - 1)), 1)
        self._length = np.ones(count, int)  # each atom's number of terms
        self.sign: Floats = np.append(1.0, variable_sign)  # 1, -1, or 0 where it is unknown
        self._proxy = np.full(count, -1)  # a variable that is at least _proxy_scale·|atom|; -1 if there is none yet
        self._proxy_scale = np.ones(count)
        none = np.zeros(0, int)
        self.absolute_values = AbsoluteValues(none, none, np.zeros(0), none.reshape(0, 2))  # of plain variables

    @staticmethod
    def of_columns(col: Indices) -> Indices:
        """The atoms that are these variables, or the constant 1 for CONSTANT."""
        return col - CONSTANT

    def add(self, rows: Terms) -> Indices:
        """Add an atom for each of these rows, which are sorted and hold only the problem's own variables."""
        length = np.bincount(rows.row)
        term_sign = self.sign[self.of_columns(rows.col)] * np.sign(rows.value)
        # The mean of the terms' signs is ±1 only if they all agree.
        agreed_sign = np.trunc(sums(rows.row, term_sign, len(length)) / length)
        return self._append(rows, length, agreed_sign)

    def add_nonnegative(self, variables: Terms) -> Indices:
        """Add an atom for each of these new, nonnegative variables."""
        return self._append(variables, np.ones(len(variables), int), np.ones(len(variables)))

    def _append(self, rows: Terms, length: Indices, sign: Floats) -> Indices:
        atom = len(self.sign) + np.arange(len(length))
        self._terms = Terms.join([self._terms, rows.moved(atom)])
        self._length = np.append(self._length, length)
        self.sign = np.append(self.sign, sign)
        self._proxy = np.append(self._proxy, np.full(len(atom), -1))
        self._proxy_scale = np.append(self._proxy_scale, np.ones(len(atom)))
        return atom

    def signed(self, s: Magnitudes) -> Terms:
        """Row j is weight·atom."""
        if s.atom.max(initial=0) < self._initial_count:  # Each atom is then one variable or the constant.
            return Terms(np.arange(len(s)), s.atom + CONSTANT, s.weight)
        length = self._length[s.atom]
        at = ranges(offsets(self._length)[s.atom], length)
        row = owners(length)
        return Terms(row, self._terms.col[at], self._terms.value[at] * s.weight[row])

    def absolute(self, s: Magnitudes) -> Terms:
        """Row j is at least s_j, and can equal it: ±weight·atom if the atom's sign is known, or else by a proxy."""
        sign = self.sign[s.atom]
        if sign.all():
            return self.signed(s.scaled(sign))
        known = np.flatnonzero(sign)
        unknown = np.flatnonzero(sign == 0)
        atom = s.atom[unknown]
        self._add_proxies(s[unknown[self._proxy[atom] < 0]])
        by_proxy = Terms(unknown, self._proxy[atom], s.weight[unknown] / self._proxy_scale[atom])
        by_sign = self.signed(s[known].scaled(sign[known])).moved(known)
        return Terms.join([by_sign, by_proxy])

    def _add_proxies(self, s: Magnitudes) -> None:
        """Give each of these atoms a variable with proxy ≥ ±scale·atom, which all constraints then share."""
        count = len(self.sign)
        atom = np.flatnonzero(np.bincount(s.atom))  # np.unique, without sorting every nonzero
        # Where weights are tiny, the proxy stands for a small multiple of |atom|, so that its coefficients aren't.
        smallest = 1 / maxima(s.atom, 1 / s.weight, count)[atom]
        largest = maxima(s.atom, s.weight, count)[atom]
        scale = np.clip(power_of_two(np.maximum(smallest / SMALLEST_SCALE, largest)), SMALLEST_SCALE, 1)
        proxies = new_variables(self.builder, len(atom))
        self._proxy[atom] = proxies.col
        self._proxy_scale[atom] = scale
        value = self.signed(Magnitudes(atom, atom, scale))
        rows = [self.builder.add(Constraints.new(len(atom), Kind.GE), proxies, value.scaled(side)) for side in (1, -1)]
        added = AbsoluteValues(atom + CONSTANT, proxies.col, scale, np.column_stack(rows))
        self.absolute_values = AbsoluteValues.join([self.absolute_values, added[atom < self._initial_count]])
