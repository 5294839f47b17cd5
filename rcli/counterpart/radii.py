"""The size of one set, and the bound that it gives: from a law, or from the rows of a history."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from formats.arrays import Floats
from formats.errors import InputError
from rcli.counterpart import bounds
from rcli.counterpart.bounds import Risk
from rcli.model.learned import LearnedSet
from rcli.model.sets import named_norm
from rcli.model.sets.base import Ball, Size
from rcli.model.sets.stated import UncertaintySet
from rcli.model.uncertain import UncertainModel

_LARGEST_OMEGA = 1e12


class Sized(NamedTuple):
    """A set's size, and what is known of its risk."""

    size: Size
    bound: float | None = None
    source: str | None = None
    paper_bound: float | None = None


def sized_by_law(model: UncertainModel, target: int, risk: Risk, paper_only: bool) -> Sized:
    """With `paper_only`, the paper's bound is the only one that counts."""
    stated = model.sets[model.set_of[target]]
    norm = named_norm(stated.norm)
    size = stated.size
    if stated.distribution == "symmetric" and risk.rank == 1:
        unit = norm.ball(norm.unit_size(size))
        risk = replace(risk, coin_flips=unit.order == 1 and unit.box >= 1)
    if stated.epsilon is not None:
        try:
            size = _smallest(stated, stated.epsilon, risk, paper_only, model.targets.names[target].decode())
        except InputError as error:
            raise model.refuse(error.message) from None
    rho = norm.inner_radius(size, risk.directions or 1, risk.bounded)
    bound, source = bounds.guarantee(risk, rho, paper_only)
    return Sized(size, bound, source, bounds.probability(bounds.paper, risk, rho))


def _smallest(stated: UncertaintySet, epsilon: float, risk: Risk, paper_only: bool, name: str) -> Size:
    # A row's ρ depends on N only for symmetric errors or those of any law. Without N, the cache serves all rows.
    same_for_all = risk.rank == 1 and not (risk.coin_flips or risk.any_law)
    rho = bounds.radius(replace(risk, directions=None) if same_for_all else risk, epsilon, paper_only)
    if rho is None and risk.bounded and not paper_only:
        rho = math.inf  # No bound serves these bounded errors, so the set must hold them all.
    if rho is None and stated.distribution == "normal":
        raise InputError(f"No bound gives '{name}' epsilon = {epsilon:g}. Choose a larger one.")
    if rho is None:
        raise InputError(
            f"`bound: paper` needs normal errors, and '{name}' has {stated.distribution} ones. "
            "Use `bound: best`, or `distribution: normal`."
        )
    norm = named_norm(stated.norm)
    size = norm.smallest(rho, stated.size, risk.directions or 1, risk.bounded)
    if size is None:
        cure = "use `norm: l2`" if norm.sized_by == "omega" else f"set `omega` to {math.ceil(rho * 100) / 100} or more"
        raise InputError(
            f"No {stated.norm} set gives '{name}' epsilon = {epsilon:g} for {stated.distribution} errors, as its box "
            f"is too small. Either {cure}, or use `distribution: bounded` with a box of 1."
        )
    return size


def sized_by_history(model: UncertainModel, learned: LearnedSet, paper_only: bool) -> Sized:
    """The least set that leaves no more of the held-back rows outside than a binomial test allows."""
    from rcli.model.rates import highest_rate, most_failures

    fit = model.fits[learned.fit]
    z = fit.held_z
    stated = learned.stated
    norm = named_norm(stated.norm)
    if paper_only:
        raise InputError(
            "`bound: paper` holds for normal errors only. Use `distribution: normal` with it.", fit.table.path
        )
    if learned.epsilon is None:
        outside = int((_gauge(norm.ball(stated.size), z) > 1).sum())
        return Sized(stated.size, float(highest_rate(outside, len(z), 1 - learned.confidence)), "history")
    if stated.norm == "ball-box":
        raise InputError(
            "A history can't size the fixed box of `ball-box`. Use l2, budget, l1 or linf.", fit.table.path
        )
    unit = stated.size._replace(omega=1.0)
    if "gamma" in norm.extra_keys:
        unit = unit._replace(gamma=math.sqrt(z.shape[1]))
    omega = np.sort(_gauge(norm.ball(unit), z))[-1 - most_failures(len(z), learned.epsilon, learned.confidence)]
    if not omega < _LARGEST_OMEGA:
        raise InputError(
            "Some column differs from the model too seldom for its spread to be learned. Add rows, choose a larger "
            "epsilon, or use `norm: scenarios`.",
            fit.table.path,
        )
    return Sized(unit._replace(omega=float(omega)), learned.epsilon, "history")


def _gauge(ball: Ball, z: Floats) -> Floats:
    """For each row, the factor on the set that takes it in."""
    with np.errstate(all="ignore"):
        by_ball = np.linalg.norm(z, ball.order, axis=1) / ball.radius
        by_box = np.abs(z).max(axis=1) / ball.box
    return np.fmax(np.fmax(by_ball, by_box), 0)
