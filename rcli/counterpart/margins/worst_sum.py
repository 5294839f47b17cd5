"""The margin μ = max {s·u : u in the set} as affine rows, by the smallest dual form that gives it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.arrays import Flags, Indices, Terms, runs
from rcli.counterpart.margins.atoms import Atoms
from rcli.counterpart.margins.cut_balls import CutDiamond, CutEuclidean
from rcli.counterpart.margins.dual_form import DualForm
from rcli.counterpart.margins.magnitudes import Magnitudes
from rcli.counterpart.margins.whole_balls import AnyOrder, Box, Diamond, Euclidean
from rcli.model.sets.ball import Balls

DUAL_FORMS: tuple[DualForm, ...] = (Box(), Diamond(), Euclidean(), AnyOrder(), CutDiamond(), CutEuclidean())


def worst_sum(atoms: Atoms, s: Magnitudes, balls: Balls) -> Terms:
    """Row k is at least μ of owner k over balls[k], and can equal it."""
    balls = _without_redundant_parts(balls, np.bincount(s.owner, minlength=len(balls)))
    one_atom = _has_one_signed_atom(atoms, s, len(balls))  # μ is then a multiple of it, and needs nothing new.
    margins = [Terms.of()]
    served = np.zeros(len(balls), bool)
    for form in DUAL_FORMS:
        taken = form.takes(balls)
        served |= taken
        simple = _owned_by(s, taken & one_atom)
        other = _owned_by(s, taken & ~one_atom)
        if len(simple):
            first, _ = runs(simple.owner)
            multiples = replace(simple[first], weight=form.multiple(simple, balls))
            margins.append(atoms.absolute(multiples).moved(multiples.owner))
        if len(other):
            margins.append(form.margin(atoms, other, balls))
    assert served.all(), "a set has no dual form"
    return Terms.join(margins)


def _has_one_signed_atom(atoms: Atoms, s: Magnitudes, owner_count: int) -> Flags:
    """For each owner, whether all its magnitudes have the same atom, and that atom's sign is known."""
    first, count = runs(s.owner)
    last = first + count - 1
    result = np.zeros(owner_count, bool)
    result[s.owner[first]] = (s.atom[first] == s.atom[last]) & (atoms.sign[s.atom[first]] != 0)
    return result


def _without_redundant_parts(balls: Balls, count: Indices) -> Balls:
    """The sets in `count` dimensions, each as a plain box or a plain ball where it is one.

    A ball that holds the box's corner, of norm B·count^(1/p), cuts nothing off. Nor does a box that holds the ball.
    """
    only_box = np.isfinite(balls.box) & (balls.radius >= balls.box * np.maximum(count, 1) ** (1 / balls.order))
    only_ball = balls.radius <= balls.box
    return Balls(
        order=np.where(only_box, np.inf, balls.order),
        radius=np.where(only_box, balls.box, balls.radius),
        box=np.where(only_box | only_ball, np.inf, balls.box),
    )


def _owned_by(s: Magnitudes, chosen: Flags) -> Magnitudes:
    """The magnitudes of the chosen owners, without a copy if those are all."""
    if not chosen.any():
        return s[:0]
    kept = chosen[s.owner]
    return s if kept.all() else s[kept]
