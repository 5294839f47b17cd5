"""The point V inside each cone, to and from the sidecar's `center`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from formats.arrays import Floats, groups
from formats.cones import Cone
from formats.cones.semidefinite import Semidefinite
from formats.errors import Location
from rcli.model.uncertain import UncertainModel
from rcli.reductions.conic import ConicModel
from rcli.resolve.options import MethodOptions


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
    shape = (cone.order,) * 2 if isinstance(cone, Semidefinite) else (cone.size,)
    if center.shape != shape:
        wanted = f"a {shape[0]} × {shape[0]} matrix" if len(shape) == 2 else f"a list of {shape[0]} numbers"
        raise location.error(f"The `center` of the {cone.title} '{name}' must be {wanted}.")
    if isinstance(cone, Semidefinite):
        if not np.allclose(center, center.T, rtol=1e-12, atol=0):
            raise location.error(f"The `center` of '{name}' is not symmetric. Fill both triangles alike.")
        center = cone.members(center)
    largest = np.abs(center).max()
    if not 1e-100 < largest < 1e100 or not cone.depth(center, cone.center) > 1e-12 * largest:
        raise location.error(f"The `center` of '{name}' is not strictly inside its {cone.title}. Move it inside.")
    return center


def as_setting(cone: Cone, center: Floats) -> Any:
    return (cone.matrices(center) if isinstance(cone, Semidefinite) else center).tolist()
