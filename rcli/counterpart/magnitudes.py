"""The sizes s_j of the directions, in the one form that every norm works on: s_j = weight·|atom|.

An atom is a variable (numbered from 0), the constant 1 (−1), or an affine form (−2 and down). So an array over atoms
lists the variables, then the forms backwards, then the constant.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from formats.arrays import CONSTANT, Array, Table, Terms, maxima, owners, runs, sums
from formats.builder import Builder
from formats.cones import Kind
from formats.problem import Constraints

# Solvers drop coefficients below 1e-9, so added variables are scaled to keep theirs above this.
SMALLEST_SCALE = 2.0**-20


def power_of_two(values: Array) -> Array:
    """A scale near each value. Multiplying by it rounds nothing."""
    return np.ldexp(0.5, np.frexp(values)[1])


@dataclass(eq=False)
class Group(Table):
    """The owners of some magnitudes, how many each has, and the factor taken out of them."""

    owner: Array
    count: Array
    scale: Array

    def margins(self, rows: Terms, omega: Array) -> Terms:
        """Ω times these rows, one for each owner, in the constraint's own units."""
        return rows.scaled((omega[self.owner] * self.scale)[rows.row]).moved(self.owner)


@dataclass(eq=False)
class Magnitudes(Table):
    """Sorted by owner, then by atom."""

    owner: Array
    atom: Array
    weight: Array

    def sorted(self) -> Magnitudes:
        span = int(self.atom.max(initial=0) - self.atom.min(initial=0)) + 1
        key = self.owner * span + self.atom
        return self if (key[1:] >= key[:-1]).all() else self[np.argsort(key, kind="stable")]

    def collated(self, order: float) -> Magnitudes:
        """Appendix B: those of one owner and atom become one, whose weight is the norm of theirs."""
        first, count = runs(self.owner, self.atom)
        if len(first) == len(self):
            return self
        weight = np.maximum.reduceat(self.weight, first)
        if np.isfinite(order):
            weight = weight * np.add.reduceat((self.weight / np.repeat(weight, count)) ** order, first) ** (1 / order)
        return replace(self[first], weight=weight)

    def normalised(self) -> tuple[Magnitudes, Group]:
        """Owners renumbered from 0, and weights scaled so that added variables are about as large as the user's."""
        first, count = runs(self.owner)
        local = owners(count)
        largest = maxima(local, np.where(self.atom == CONSTANT, 0, self.weight), len(first))
        largest = np.where(largest > 0, largest, maxima(local, self.weight, len(first)))
        scale = np.maximum(power_of_two(largest), SMALLEST_SCALE)
        return Magnitudes(local, self.atom, self.weight / scale[local]), Group(self.owner[first], count, scale)


class Workshop:
    """Turns magnitudes into affine rows, adding one |atom| variable for all constraints where a sign is unknown."""

    def __init__(self, builder: Builder, variable_sign: Array, forms: Terms) -> None:
        self.builder = builder
        self.forms = forms
        count = int(forms.row.max(initial=-1)) + 1
        term_sign = np.append(variable_sign, 1)[forms.col] * np.sign(forms.value)
        form_sign = np.trunc(sums(forms.row, term_sign, count) / np.bincount(forms.row, minlength=count))
        self.sign = np.concatenate([variable_sign, form_sign[::-1], [1]])
        self._proxy = np.full(len(self.sign), -1)
        self._proxy_scale = np.ones(len(self.sign))

    def fresh(self, count: int, lower: Any = 0) -> Terms:
        """New variables, one to a row."""
        return Terms.of(np.arange(count), self.builder.add_variables(count, lower=lower), 1)

    def signed(self, s: Magnitudes) -> Terms:
        """Row j is weight·atom."""
        terms = Terms(np.arange(len(s)), s.atom, s.weight)
        formed = s.atom < CONSTANT
        if not formed.any():
            return terms
        forms = self.forms.pick(-2 - s.atom[formed])
        return Terms.join([terms[~formed], forms.scaled(s.weight[formed][forms.row]).moved(np.flatnonzero(formed))])

    def absolute(self, s: Magnitudes) -> Terms:
        """Row j is at least s_j, and can equal it."""
        sign = self.sign[s.atom]
        unknown = sign == 0
        if not unknown.any():
            return self.signed(replace(s, weight=s.weight * sign))
        self._add_proxies(s[unknown & (self._proxy[s.atom] < 0)])
        atom = np.where(unknown, self._proxy[s.atom], s.atom)
        return self.signed(Magnitudes(s.owner, atom, s.weight * np.where(unknown, 1 / self._proxy_scale[s.atom], sign)))

    def _add_proxies(self, s: Magnitudes) -> None:
        lowest, count = s.atom.min(initial=0), len(self.sign)
        atoms = np.flatnonzero(np.bincount(s.atom - lowest)) + lowest  # np.unique, without sorting every nonzero
        # Where weights are tiny, the proxy stands for a small multiple of |atom|, so that its coefficients aren't.
        smallest, largest = 1 / maxima(s.atom, 1 / s.weight, count)[atoms], maxima(s.atom, s.weight, count)[atoms]
        scale = np.clip(power_of_two(np.maximum(smallest / SMALLEST_SCALE, largest)), SMALLEST_SCALE, 1)
        proxies = self.fresh(len(atoms))
        self._proxy[atoms], self._proxy_scale[atoms] = proxies.col, scale
        value = self.signed(Magnitudes(atoms, atoms, scale))
        for side in (1, -1):
            self.builder.add(Constraints.new(len(atoms), Kind.GE), proxies, value.scaled(side))
