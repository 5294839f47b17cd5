"""The point V inside each cone, to and from the sidecar's `center`."""

from __future__ import annotations

from typing import Any

import numpy as np

from formats.arrays import Array, groups
from formats.cones import Cone
from formats.cones.semidefinite import Semidefinite
from formats.problem import Problem
from rcli.sidecar.tree import Node
from rcli.uncertainty.model import Targets, default_centers
from rcli.uncertainty.settings import Profiles


def resolve_centers(problem: Problem, targets: Targets, profiles: Profiles, top: Node) -> Array:
    """V by row. Marks the targets whose center isn't the default."""
    centers = default_centers(problem, targets.constraint)
    for group in groups(targets.profile):
        profile = targets.profile[group[0]]
        given = (profiles.top | profiles.given[profile]).get("center")
        if given is None:
            continue
        node, index = profiles.nodes[profile].get("center", top), targets.constraint[group]
        if node is not top and problem.constraints.linear[index].all():
            raise node.error(
                f"'{targets.names[group[0]].decode()}' is linear in its uncertain data, so it has no `center`."
            )
        for cone, members, rows in problem.cone_groups(index):
            at = group[np.isin(index, members)]
            centers[rows] = center = _members(cone, np.array(given, float), targets.names[at[0]].decode(), node)
            targets.custom_center[at] = (center != cone.center).any()
    return centers


def _members(cone: Cone, center: Array, name: str, node: Node) -> Array:
    shape = (cone.order,) * 2 if isinstance(cone, Semidefinite) else (cone.size,)
    if center.shape != shape:
        wanted = f"a {shape[0]} × {shape[0]} matrix" if len(shape) == 2 else f"a list of {shape[0]} numbers"
        raise node.error(f"The `center` of the {cone.title} '{name}' must be {wanted}.")
    if isinstance(cone, Semidefinite):
        if not np.allclose(center, center.T, rtol=1e-12, atol=0):
            raise node.error(f"The `center` of '{name}' is not symmetric. Fill both triangles alike.")
        center = cone.members(center)
    largest = np.abs(center).max()
    if not 1e-100 < largest < 1e100 or not cone.depth(center, cone.center) > 1e-12 * largest:
        raise node.error(f"The `center` of '{name}' is not strictly inside its {cone.title}. Move it inside.")
    return center


def as_setting(cone: Cone, center: Array) -> Any:
    return (cone.matrices(center) if isinstance(cone, Semidefinite) else center).tolist()
