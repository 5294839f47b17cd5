"""`method: scaled`: a margin of its own for each row of a matrix inequality.

With v_kl(x) the variance of entry (k, l):  A(x) ⪰ diag(d),  q_kl·d_l ≥ Ω²·v_kl(x),  Σ_l q_kl ≤ d_k.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.arrays import Array, Terms, maxima, packed, ranges, runs, unpacked
from formats.builder import Builder
from formats.cones import Kind
from formats.problem import Constraints
from rcli.counterpart.directions import as_atoms
from rcli.counterpart.magnitudes import SMALLEST_SCALE, Magnitudes, Workshop, power_of_two
from rcli.uncertainty.model import Uncertainty


def add_scaled(builder: Builder, uncertainty: Uncertainty, chosen: Array, omega: Array) -> None:
    problem, target_of = uncertainty.problem, uncertainty.target_of_row
    entries = uncertainty.entries[chosen[target_of[uncertainty.entries.row]]]
    general = uncertainty.general[chosen[target_of[uncertainty.general.row]]]
    formed, forms = as_atoms(general, general.row, np.ones(len(general)))
    # Here a magnitude's owner is a position of the matrix.
    s = Magnitudes.join([Magnitudes(entries.row, entries.col, np.abs(entries.value)), formed]).sorted().collated(2)
    s = replace(s, weight=s.weight * omega[target_of[s.owner]])
    shop = Workshop(builder, np.zeros(problem.n), forms)
    first, count = runs(s.owner)
    start = problem.start[problem.row_owner[s.owner[first]]]
    row, col = unpacked(s.owner[first] - start)

    # A position off the diagonal counts once in each of its two lines. A line goes by its diagonal entry.
    position = np.append(np.arange(len(first)), np.flatnonzero(row != col))
    near, far = np.append(row, col[row != col]), np.append(col, row[row != col])
    diagonal, k = np.unique(start[position] + packed(near, near), return_inverse=True)
    other = np.searchsorted(diagonal, start[position] + packed(far, far))
    largest = np.maximum.reduceat(s.weight, first)[position]
    scale = np.maximum(power_of_two(maxima(k, largest, len(diagonal))), SMALLEST_SCALE)

    d, q = shop.fresh(len(diagonal)), shop.fresh(len(position))
    tail = s[ranges(first[position], count[position])]
    tail.weight = tail.weight / np.repeat(np.sqrt(scale[k] * scale[other]), count[position])
    cones = Constraints.new(len(position), Kind.QR, size=count[position] + 2)
    builder.add_cones(cones, [q, d.pick(other).scaled(0.5)], shop.signed(tail))
    builder.add(Constraints.new(len(diagonal), Kind.GE), d, q.scaled(-1).moved(k))
    builder.amend(Terms(diagonal, d.col, -scale))
