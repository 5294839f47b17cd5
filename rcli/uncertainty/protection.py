"""Size each constraint's set, and state the bound that it gives."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from formats.arrays import Array, Table, groups, mask
from formats.cones import Kind
from rcli.norms import NORMS
from rcli.norms.base import Size, Sizes
from rcli.probability import bounds
from rcli.probability.bounds import Risk
from rcli.sidecar.spec import Settings
from rcli.uncertainty.model import Uncertainty
from rcli.uncertainty.settings import Request, check_used, request

_LABELS = {Kind.PSD: "sdp", Kind.EXP: "exp", Kind.EXP_DUAL: "exp", Kind.POW: "pow", Kind.POW_DUAL: "pow"}


@dataclass(eq=False)
class Protection(Table):
    """One row for each target. NaN stands for a number that doesn't apply."""

    cone: Array
    alpha: Array
    norm: Array
    omega: Array
    gamma: Array
    p: Array
    epsilon: Array
    bounded: Array
    scaled: Array
    scalable: Array  # `method: scaled` covers it
    wants_scaled: Array
    bound: Array
    bound_source: Array
    paper_bound: Array

    @property
    def sizes(self) -> Sizes:
        return Sizes(self.omega, self.gamma, self.p)

    @property
    def joint_bound(self) -> float | None:
        return None if np.isnan(self.bound).any() else min(math.fsum(self.bound.tolist()), 1.0)


def _geometry(uncertainty: Uncertainty) -> tuple[Array, Array, Array]:
    """Each target's cone as the paper's tables call it, its α, and its rank (0 for none)."""
    problem, targets, target_of = uncertainty.problem, uncertainty.targets, uncertainty.target_of_row
    label, alpha, rank = np.full(len(targets), "lp", "U5"), np.ones(len(targets)), np.ones(len(targets), int)
    moving = mask(uncertainty.entries.row, len(problem.b)) | mask(uncertainty.general.row, len(problem.b))
    for cone, index, rows in problem.cone_groups(targets.constraint):
        at, kind = target_of[rows[:, 0]], Kind(problem.constraints.kind[index[0]])
        if cone.size == 1:
            continue
        tail_only = (kind == Kind.Q) & ~moving[rows[:, 0]] & ~targets.custom_center[at]
        label[at] = np.select([targets.quadratic[at], tail_only], ["qcqp", "socp1"], _LABELS.get(kind, "socp2"))
        alpha[at], rank[at] = np.where(tail_only, 1, cone.alpha), cone.rank or 0
    return label, alpha, rank


def protect(uncertainty: Uncertainty, overrides: Settings) -> Protection:
    sidecar, targets, general = uncertainty.sidecar, uncertainty.targets, uncertainty.general
    used, first = np.unique(targets.profile, return_index=True)
    if len(targets):
        check_used(sidecar, uncertainty.profiles, overrides)
    requests = {
        number: request(sidecar, uncertainty.profiles[number], overrides, targets.names[at].decode())
        for number, at in zip(used.tolist(), first, strict=True)
    }
    if sidecar.joint and "epsilon" not in sidecar.settings | overrides:
        raise sidecar.node.error("`joint: true` shares out the `epsilon` at the top, and there is none. Add it.")
    label, alpha, rank = _geometry(uncertainty)
    ends = 1 + np.isfinite(uncertainty.problem.constraints.width[targets.constraint])
    spread = mask(uncertainty.target_of_row[general.row[~general.all_equal(general.row)]], len(targets))
    per_entry_matrix = (label == "sdp") & ~spread & ~targets.custom_center
    kinds = np.zeros(len(targets), int)
    rows: list[tuple[object, ...]] = []
    for group in groups(targets.profile, alpha, rank, targets.count, ends, per_entry_matrix):
        k = group[0]
        asked = requests[targets.profile[k]]
        scalable, wanted = bool(per_entry_matrix[k]) and asked.norm == "l2", asked.method == "scaled"
        bounded, count = asked.distribution == "bounded", int(targets.count[k])
        risk = Risk(float(alpha[k]), int(rank[k]) or None, count, int(ends[k]), bounded, scalable and wanted)
        size, epsilon = asked.size, asked.epsilon
        if epsilon is not None:
            epsilon /= len(targets) if sidecar.joint else 1
            size = _smallest(uncertainty, asked, risk, count, epsilon, targets.names[k].decode())
        rho = NORMS[asked.norm].radius(size, count, bounded)
        bound, source = bounds.guarantee(risk, rho, asked.paper_only)
        kinds[group] = len(rows)
        paper_bound = bounds.probability(bounds.paper, risk, rho)
        rows.append(
            (asked.norm, *size, epsilon, bounded, risk.scaled, scalable, wanted, bound, source or "", paper_bound)
        )
    types = [str, *[float] * 4, *[bool] * 4, float, str, float]
    columns: list[Array] = [np.array([row[at] for row in rows], kind)[kinds] for at, kind in enumerate(types)]
    return Protection(label, alpha, *columns)


def _smallest(uncertainty: Uncertainty, asked: Request, risk: Risk, count: int, epsilon: float, name: str) -> Size:
    rho = bounds.radius(risk, epsilon, asked.paper_only)
    if rho is None:
        raise uncertainty.sidecar.node.error(
            f"`bound: paper` holds for normal errors only, and those of '{name}' are bounded. "
            "Use `bound: best`, or `distribution: normal`."
        )
    size = NORMS[asked.norm].smallest(rho, asked.size, count, risk.bounded)
    if size is None:
        cure = (
            f"set `omega` to {math.ceil(rho * 100) / 100} or more"
            if NORMS[asked.norm].sized_by != "omega"
            else "use `norm: l2`"
        )
        raise uncertainty.sidecar.node.error(
            f"No {asked.norm} set gives '{name}' epsilon = {epsilon:g} for {asked.distribution} errors, as its box "
            f"is too small. Either {cure}, or use `distribution: bounded` with a box of 1."
        )
    return size
