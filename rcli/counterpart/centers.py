"""The point V inside each cone, to and from the sidecar's `center`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from formats.arrays import Floats, groups
from formats.cones import Cone
from formats.cones.semidefinite import Semidefinite
from formats.errors import InputError, Location
from rcli.model.uncertain import UncertainModel
from rcli.reductions.conic import ConicModel
from rcli.resolve.options import MethodOptions

_ROUNDING = 1e-12  # relative; how far a center may be from symmetric, and how deep it must be in its cone
# A center's largest member must lie between these, or the squares that norms take could vanish or overflow.
_SMALLEST = 1e-100
_LARGEST = 1e100


def with_centers(conic: ConicModel, model: UncertainModel, options: Sequence[MethodOptions]) -> ConicModel:
    """Each cone gets the V that its options give, or else its default."""
    problem = conic.problem
    names = model.targets.names
    centers = np.ones(len(problem.b))
    custom = np.zeros(len(names), bool)
    for cone, _, rows in problem.cone_groups(conic.constraint):
        centers[rows] = cone.center

    for group in groups(model.set_of):
        given = options[model.set_of[group[0]]]
        if given.center is None:
            continue
        constraints = conic.constraint[group]
        if given.center_item and problem.constraints.linear[constraints].all():
            name = names[group[0]].decode()
            raise given.center_item.error(f"'{name}' is linear in its uncertain data, so it has no `center`.")
        for cone, _, rows in problem.cone_groups(constraints):
            targets = conic.target_of_row[rows[:, 0]]
            location = given.center_item or model.location
            center = _members(cone, np.array(given.center, float), names[targets[0]].decode(), location)
            centers[rows] = center
            custom[targets] = (center != cone.center).any()

    if (custom & model.limited).any():
        name = names[custom & model.limited][0].decode()
        raise model.refuse(f"`limits` reach '{name}', so it takes no `center`. Remove one of the two.")
    return replace(conic, centers=centers, custom_center=custom)


def _members(cone: Cone, center: Floats, name: str, location: Location) -> Floats:
    """The `center` that a sidecar gives to the constraint `name`, checked and as the cone's members."""

    def wrong_shape(wanted: str) -> InputError:
        return location.error(f"The `center` of the {cone.title} '{name}' must be {wanted}.")

    if isinstance(cone, Semidefinite):
        if center.shape != (cone.order, cone.order):
            raise wrong_shape(f"a {cone.order} × {cone.order} matrix")
        if not np.allclose(center, center.T, rtol=_ROUNDING, atol=0):
            raise location.error(f"The `center` of '{name}' is not symmetric. Fill both triangles alike.")
        center = cone.members(center)
    elif center.shape != (cone.size,):
        raise wrong_shape(f"a list of {cone.size} numbers")
    largest = np.abs(center).max()
    if not _SMALLEST < largest < _LARGEST or not cone.depth(center, cone.center) > _ROUNDING * largest:
        raise location.error(f"The `center` of '{name}' is not strictly inside its {cone.title}. Move it inside.")
    return center


def as_setting(cone: Cone, center: Floats) -> Any:
    """The center as a sidecar would give it: a list of numbers, or of a matrix's rows."""
    if isinstance(cone, Semidefinite):
        return cone.matrices(center).tolist()
    return center.tolist()
