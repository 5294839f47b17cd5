"""A counterpart with its report."""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from formats.arrays import Array, groups
from formats.classify import problem_class
from formats.files import PathLike
from formats.names import decoded
from formats.problem import Problem
from formats.registry import COUNTERPART_HEADER, write
from formats.rewrites.rewritten import Rewritten
from rcli.counterpart import size
from rcli.counterpart.build import build_counterpart
from rcli.counterpart.centers import as_setting
from rcli.counterpart.methods import forms_of
from rcli.counterpart.methods.scaled import SCALED
from rcli.counterpart.methods.traits import Traits
from rcli.counterpart.protection import Protection
from rcli.counterpart.rules import overview
from rcli.counterpart.sizing import protect
from rcli.model.learned import CONFIDENCE
from rcli.model.uncertain import Uncertainty
from rcli.reductions.conic import ConicModel
from rcli.resolve.reinterpreted import reinterpreted
from rcli.runtime.progress import announce
from rcli.runtime.reports import REPORT_VERSION, Report, records
from rcli.sidecar.spec import Settings

if TYPE_CHECKING:
    from rcli.solvers.engine import Answer


@dataclass(eq=False)
class Counterpart:
    """The robust `problem`, its `report()`, and a way to `write` it. The other attributes are internal."""

    model: ConicModel
    overrides: Settings
    refinement: Report | None = None
    notes: list[str] = field(default_factory=list)
    calibration: Report | None = None

    def __post_init__(self) -> None:
        self.protection, self.traits = protect(self.model, self.overrides)

    @property
    def uncertainty(self) -> Uncertainty:
        return self.model.uncertainty

    @property
    def settings(self) -> Settings:
        """Those that hold for the whole sidecar."""
        return self.uncertainty.sidecar.settings | self.overrides

    def allowed_risk(self) -> Array:
        """Each target's epsilon, or its bound if it was given a size; under `joint`, that of all together."""
        epsilon = self.protection.epsilon
        if len(epsilon) and np.isnan(epsilon).all():
            raise self.uncertainty.sidecar.node.error("--calibrate aims at an `epsilon`, and no constraint has one.")
        if self.uncertainty.sidecar.joint:
            return np.full(len(epsilon), self.settings["epsilon"])
        return np.where(np.isnan(epsilon), np.nan_to_num(self.protection.bound, nan=1.0), epsilon)

    def resized(self, factor: Array) -> Counterpart:
        """The same with each set's radius times its factor."""
        other = copy(self)
        other.protection, other.notes = self.protection.resized(factor), list(self.notes)
        vars(other).pop("built", None)
        return other

    @cached_property
    def built(self) -> Rewritten:
        return build_counterpart(self.model, self.protection)

    @property
    def problem(self) -> Problem:
        return self.built.problem

    def restated(self, answer: Answer) -> Answer:
        """An answer to `problem`, with the user's variables as its point."""
        if answer.x is None:
            return answer
        return replace(answer, x=self.model.rewritten.back(answer.x))

    def write(self, path: PathLike, to: str | None = None) -> list[str]:
        """Write it as `to`, else as the extension says, else in the input's format. Returns notes on the format."""
        problem = self.problem
        nominal = self.uncertainty.original
        announce(f"Writing {path}")
        own = nominal.n - sum(order * (order + 1) // 2 for _, order in nominal.matrix_variables)
        notes = write(problem, path, to, [f"{COUNTERPART_HEADER} The first {own} variables are the original ones."])
        self.notes += [note for note in notes if note not in self.notes]
        return notes

    def report(self, constraints: bool = True) -> Report:
        """What `--report` writes. Without `constraints`, it leaves out the list that grows with the problem."""
        uncertainty = self.uncertainty
        protection = self.protection
        report = {
            "version": REPORT_VERSION,
            "class": {"nominal": problem_class(uncertainty.original), "robust": problem_class(self.problem)},
            "size": {
                "nominal": size.count(uncertainty.original),
                "added": size.added(self.model, self.problem),
                "table4": size.table4(self.model, protection),
            },
            "joint_bound": protection.joint_bound,
            "selection": selection(self.model),
            "protection": _overview(protection, self.traits),
            "warnings": self.warnings(),
        }
        report |= assumptions(uncertainty, self.settings)
        if self.calibration:
            report["calibration"] = self.calibration
        if self.refinement:
            report["refinement"] = self.refinement
        return report | ({"constraints": self.constraints()} if constraints else {})

    def constraints(self) -> list[Report]:
        model = self.model
        targets = self.uncertainty.targets
        protection = self.protection
        rows = records(
            name=decoded(targets.names),
            cone=protection.cone,
            directions=model.direction_count,
            norm=protection.norm,
            omega=protection.omega,
            gamma=protection.gamma,
            p=protection.p,
            distribution=protection.distribution,
            method=protection.method,
            alpha=protection.alpha,
            bound=protection.bound,
            bound_source=[source or None for source in protection.bound_source.tolist()],
            paper_bound=protection.paper_bound,
            objective=targets.objective,
            substituted=targets.substituted,
        )
        for cone, _, members in model.problem.cone_groups(model.constraint[model.custom_center]):
            for at in members:
                rows[model.target_of_row[at[0]]]["center"] = as_setting(cone, model.centers[at])
        return rows

    def warnings(self) -> list[str]:
        uncertainty = self.uncertainty
        changed = reinterpreted(uncertainty, self.overrides, self.protection.distribution)
        if len(whole := uncertainty.targets.names[uncertainty.limited & (self.protection.method != "paper")]):
            changed.append(
                f"`limits` can't cut the set of '{whole[0].decode()}' ({len(whole):,} such) under this method, so "
                "it is protected on the whole set. `method: paper` uses the limits, and may cost less."
            )
        return [*uncertainty.nominal.warnings, *uncertainty.warnings, *changed, *self._joint_warning(), *self.notes]

    def _joint_warning(self) -> list[str]:
        sidecar = self.uncertainty.sidecar
        total = self.protection.joint_bound
        epsilon = self.settings.get("epsilon", 1)
        if not sidecar.joint or (total is not None and total <= epsilon * (1 + 1e-9)):
            return []
        return [f"The joint epsilon {epsilon:g} is NOT met, because some sets are sized by their own settings."]


def selection(model: ConicModel) -> Report:
    found = model.uncertainty.selection
    return {
        "uncertain": len(model.constraint),
        "directions": int(model.direction_count.sum()),
        "certain": len(found.certain),
        "equalities": len(found.equalities),
        "substituted": len(found.substitutions[0]),
    }


def assumptions(uncertainty: Uncertainty, settings: Settings) -> Report:
    """What the guarantee rests on, beyond the distribution."""
    tables = [
        {
            "file": fit.record.path,
            "use": fit.use,
            "columns": len(fit.record.error),
            "rows": None if fit.record.rows is None else len(fit.record.rows),
            "rows_left_out": fit.record.left_out,
            "rows_held_back": len(fit.held),
            "confidence": settings.get("confidence", CONFIDENCE) if fit.use == "empirical" else None,
        }
        for fit in uncertainty.fits
    ]
    limited = {"limited": int(uncertainty.limited.sum())} if uncertainty.limits else {}
    waiting = {"adjustable": overview(uncertainty)} if uncertainty.rules else {}
    return ({"tables": tables} if tables else {}) | limited | waiting


def _overview(protection: Protection, traits: Traits) -> list[Report]:
    """The constraints by cone, norm and method, with the range of each figure."""

    def span(values: Any) -> list[float] | None:
        return None if np.isnan(values).any() else [float(values.min()), float(values.max())]

    method = protection.method
    overview = []
    could_change = (method == "paper") & ~traits.paper_only & ~traits.limited
    could_be_scaled = SCALED.takes(traits) & could_change
    could_not_be_scaled = (protection.asked_method == "scaled") & (method == "paper")
    own_forms = [form for form in forms_of("tight") if form.method != "paper"]
    could_be_tight = np.any([form.takes(traits) for form in own_forms], axis=0) & could_change
    too_large = np.any([form.too_large(traits) for form in own_forms], axis=0) & (protection.asked_method == "tight")
    for group in groups(protection.cone, protection.norm, method, protection.distribution):
        part = protection[group]
        overview.append(
            {
                "cone": str(part.cone[0]),
                "norm": str(part.norm[0]),
                "method": str(method[group[0]]),
                "distribution": str(part.distribution[0]),
                "count": len(part),
                **{key: span(getattr(part, key)) for key in ("omega", "gamma", "bound", "paper_bound")},
                "bound_source": str(part.bound_source[np.nan_to_num(part.bound, nan=2).argmax()]) or None,
                "could_be_tight": int(could_be_tight[group].sum()),
                "too_large_for_tight": int((too_large & (method == "paper"))[group].sum()),
                "could_be_scaled": int(could_be_scaled[group].sum()),
                "could_not_be_scaled": int(could_not_be_scaled[group].sum()),
            }
        )
    return overview
