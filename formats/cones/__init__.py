"""The cones, one module each, behind the interface in `base`."""

from __future__ import annotations

from functools import lru_cache

from formats.cones.base import Cone, Kind
from formats.cones.exponential import DualExponential, Exponential
from formats.cones.power import DualPower, Power
from formats.cones.second_order import Rotated, SecondOrder
from formats.cones.semidefinite import Semidefinite

CONES: dict[Kind, type[Cone]] = {
    Kind.Q: SecondOrder,
    Kind.QR: Rotated,
    Kind.PSD: Semidefinite,
    Kind.EXP: Exponential,
    Kind.EXP_DUAL: DualExponential,
    Kind.POW: Power,
    Kind.POW_DUAL: DualPower,
}


@lru_cache(maxsize=4096)
def make_cone(kind: Kind, size: int, weights: tuple[float, ...] = ()) -> Cone:
    return CONES[kind](size, weights)


__all__ = ["CONES", "Cone", "Kind", "make_cone"]
