"""The margin μ = max {s·u : u in the set} as affine rows, by the smallest dual form that gives it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.arrays import Array, Terms, runs
from rcli.counterpart.margins.atoms import Atoms
from rcli.counterpart.margins.cut_balls import CutDiamond, CutEuclidean
from rcli.counterpart.margins.dual_form import DualForm
from rcli.counterpart.margins.magnitudes import Magnitudes
from rcli.counterpart.margins.whole_balls import AnyOrder, Box, Diamond, Euclidean
from rcli.model.sets.ball import Balls

DUAL_FORMS: tuple[DualForm, ...] = (Box(), Diamond(), Euclidean(), AnyOrder(), CutDiamond(), CutEuclidean())


def worst_sum(atoms: Atoms, s: Magnitudes, balls: Balls) -> Terms:
    """Row k is at least μ of owner k over balls[k], and can equal it."""
    balls = _without_idle_parts(balls, np.bincount(s.owner, minlength=len(balls)))
    first, count = runs(s.owner)
    # Where an owner's magnitudes have one atom of known sign, μ is a multiple of it and needs nothing new.
    one_atom = np.zeros(len(balls), bool)
    one_atom[s.owner[first]] = (s.atom[first] == s.atom[first + count - 1]) & (atoms.sign[s.atom[first]] != 0)
    margins = [Terms.of()]
    served = np.zeros(len(balls), bool)
    for form in DUAL_FORMS:
        taken = form.takes(balls)
        served |= taken
        simple = _owned_by(s, taken & one_atom)
        other = _owned_by(s, taken & ~one_atom)
        if len(simple):
            lone = replace(simple[runs(simple.owner)[0]], weight=form.multiple(simple, balls))
            margins.append(atoms.absolute(lone).moved(lone.owner))
        if len(other):
            margins.append(form.margin(atoms, other, balls))
    assert served.all(), "a set has no dual form"
    return Terms.join(margins)


def _without_idle_parts(balls: Balls, count: Array) -> Balls:
    """A ball that holds its box is that box, and a box that holds its ball cuts nothing."""
    only_box = np.isfinite(balls.box) & (balls.radius >= balls.box * np.maximum(count, 1) ** (1 / balls.order))
    only_ball = balls.radius <= balls.box
    return Balls(
        order=np.where(only_box, np.inf, balls.order),
        radius=np.where(only_box, balls.box, balls.radius),
        box=np.where(only_box | only_ball, np.inf, balls.box),
    )


def _owned_by(s: Magnitudes, chosen: Array) -> Magnitudes:
    if not chosen.any():
        return s[:0]
    kept = chosen[s.owner]
    return s if kept.all() else s[kept]
