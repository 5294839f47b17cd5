"""The point V inside each cone, to and from the sidecar's `center`."""

from __future__ import annotations

from typing import Any

import numpy as np

from formats.arrays import Array, groups
from formats.cones import Cone
from formats.cones.semidefinite import Semidefinite
from formats.problem import Problem
from rcli.model.uncertain import Uncertainty
from rcli.sidecar.tree import Node


def resolve_centers(uncertainty: Uncertainty, problem: Problem, constraint: Array) -> tuple[Array, Array]:
    """V by row of `problem`, where the targets are `constraint`; and which targets' V isn't the default."""
    targets = uncertainty.targets
    profiles = uncertainty.profiles
    top = uncertainty.sidecar.node
    centers = np.ones(len(problem.b))
    custom = np.zeros(len(targets), bool)
    for cone, _, rows in problem.cone_groups(constraint):
        centers[rows] = cone.center
    for group in groups(targets.profile):
        profile = targets.profile[group[0]]
        given = (profiles.top | profiles.given[profile]).get("center")
        if given is None:
            continue
        node = profiles.nodes[profile].get("center", top)
        index = constraint[group]
        if node is not top and problem.constraints.linear[index].all():
            raise node.error(
                f"'{targets.names[group[0]].decode()}' is linear in its uncertain data, so it has no `center`."
            )
        for cone, members, rows in problem.cone_groups(index):
            at = group[np.isin(index, members)]
            centers[rows] = center = _members(cone, np.array(given, float), targets.names[at[0]].decode(), node)
            custom[at] = (center != cone.center).any()
    if (custom & uncertainty.limited).any():
        name = targets.names[custom & uncertainty.limited][0].decode()
        raise top.error(f"`limits` reach '{name}', so it takes no `center`. Remove one of the two.")
    return centers, custom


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
