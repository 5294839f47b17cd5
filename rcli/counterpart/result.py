"""A counterpart with its report."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from formats.arrays import groups
from formats.classify import problem_class
from formats.files import PathLike
from formats.names import decoded
from formats.problem import Problem
from formats.registry import write
from rcli.common.progress import announce
from rcli.common.reports import REPORT_VERSION, Report, records
from rcli.counterpart import size
from rcli.counterpart.build import build_counterpart
from rcli.sidecar.spec import Settings
from rcli.uncertainty.centers import as_setting
from rcli.uncertainty.model import Uncertainty
from rcli.uncertainty.protection import Protection, protect


@dataclass(eq=False)
class Counterpart:
    """The robust `problem`, its `report()`, and a way to `write` it. The other attributes are internal."""

    uncertainty: Uncertainty
    overrides: Settings
    refinement: Report | None = None
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.protection: Protection = protect(self.uncertainty, self.overrides)

    @cached_property
    def problem(self) -> Problem:
        return build_counterpart(self.uncertainty, self.protection)

    def write(self, path: PathLike, to: str | None = None) -> list[str]:
        """Write it as `to`, else as the extension says, else in the input's format. Returns notes on the format."""
        problem, nominal = self.problem, self.uncertainty.nominal
        announce(f"Writing {path}")
        own = nominal.n - sum(order * (order + 1) // 2 for _, order in nominal.matrix_variables)
        notes = write(
            problem, path, to, [f"Robust counterpart by rcli. The first {own} variables are the original ones."]
        )
        self.notes += [note for note in notes if note not in self.notes]
        return notes

    def report(self, constraints: bool = True) -> Report:
        """What `--report` writes. Without `constraints`, it leaves out the list that grows with the problem."""
        uncertainty, protection = self.uncertainty, self.protection
        report = {
            "version": REPORT_VERSION,
            "class": {"nominal": problem_class(uncertainty.nominal), "robust": problem_class(self.problem)},
            "size": {
                "nominal": size.count(uncertainty.nominal),
                "added": size.added(uncertainty, self.problem),
                "table4": size.table4(uncertainty, protection),
            },
            "joint_bound": protection.joint_bound,
            "selection": selection(uncertainty),
            "protection": _overview(protection),
            "warnings": [*uncertainty.nominal.warnings, *uncertainty.warnings, *self._joint_warning(), *self.notes],
        }
        if self.refinement:
            report["refinement"] = self.refinement
        return report | ({"constraints": self.constraints()} if constraints else {})

    def constraints(self) -> list[Report]:
        uncertainty, targets, protection = self.uncertainty, self.uncertainty.targets, self.protection
        rows = records(
            name=decoded(targets.names),
            cone=protection.cone,
            directions=targets.count,
            norm=protection.norm,
            omega=protection.omega,
            gamma=protection.gamma,
            p=protection.p,
            distribution=np.where(protection.bounded, "bounded", "normal"),
            method=np.where(protection.scaled, "scaled", "paper"),
            alpha=protection.alpha,
            bound=protection.bound,
            bound_source=[source or None for source in protection.bound_source.tolist()],
            paper_bound=protection.paper_bound,
            objective=targets.objective,
            substituted=targets.substituted,
        )
        for cone, _, members in uncertainty.problem.cone_groups(targets.constraint[targets.custom_center]):
            for at in members:
                rows[uncertainty.target_of_row[at[0]]]["center"] = as_setting(cone, uncertainty.centers[at])
        return rows

    def _joint_warning(self) -> list[str]:
        sidecar, total = self.uncertainty.sidecar, self.protection.joint_bound
        epsilon = (sidecar.settings | self.overrides).get("epsilon", 1)
        if not sidecar.joint or (total is not None and total <= epsilon * (1 + 1e-9)):
            return []
        return [f"The joint epsilon {epsilon:g} is NOT met, because some sets are sized by their own settings."]


def selection(uncertainty: Uncertainty) -> Report:
    targets = uncertainty.targets
    return {
        "uncertain": len(targets),
        "directions": int(targets.count.sum()),
        "certain": len(uncertainty.selection.certain),
        "equalities": len(uncertainty.selection.equalities),
        "substituted": len(uncertainty.selection.substitutions[0]),
    }


def _overview(protection: Protection) -> list[Report]:
    """The constraints by cone, norm and method, with the range of each figure."""

    def span(values: Any) -> list[float] | None:
        return None if np.isnan(values).any() else [float(values.min()), float(values.max())]

    overview = []
    for group in groups(protection.cone, protection.norm, protection.scaled):
        part = protection[group]
        overview.append(
            {
                "cone": str(part.cone[0]),
                "norm": str(part.norm[0]),
                "method": "scaled" if part.scaled[0] else "paper",
                "count": len(part),
                **{key: span(getattr(part, key)) for key in ("omega", "gamma", "bound", "paper_bound")},
                "bound_source": str(part.bound_source[np.nan_to_num(part.bound, nan=2).argmax()]) or None,
                "could_be_scaled": int((part.scalable & ~part.scaled).sum()),
                "could_not_be_scaled": int((part.wants_scaled & ~part.scaled).sum()),
            }
        )
    return overview
