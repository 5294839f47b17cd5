"""What a counterpart protects, how, and at what size."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from formats.arrays import Array, Floats, groups
from formats.classify import problem_class
from formats.names import decoded
from rcli.counterpart import size
from rcli.counterpart.centers import as_setting
from rcli.counterpart.fallbacks import fallback_reasons
from rcli.counterpart.methods import forms_of
from rcli.counterpart.methods.scaled import SCALED
from rcli.counterpart.robust import RobustCounterpart
from rcli.counterpart.unseen_signs import unseen_signs
from rcli.model.laws import draws_uniformly
from rcli.model.learned import history_confidence
from rcli.model.uncertain import Fit, UncertainModel
from rcli.resolve.resolve import Resolved
from rcli.runtime.report_types import (
    Assumptions,
    Calibration,
    CounterpartReport,
    Fallback,
    ProtectedConstraint,
    ProtectionGroup,
    Refinement,
    SelectionCounts,
    Span,
    TableUse,
)
from rcli.runtime.reports import REPORT_VERSION, records

_ROUNDING = 1e-9
_NAMED_FALLBACKS = 3


class Findings(NamedTuple):
    """What solving has to say of a counterpart."""

    refinement: Refinement | None = None
    calibration: Calibration | None = None
    notes: tuple[str, ...] = ()

    def noting(self, *notes: str) -> Findings:
        return self._replace(notes=(*self.notes, *notes))


def report_of(counterpart: RobustCounterpart, findings: Findings, constraints: bool = True) -> CounterpartReport:
    """Without `constraints`, it leaves out the list that grows with the problem."""
    model = counterpart.model
    report: CounterpartReport = {
        "version": REPORT_VERSION,
        "class": {"nominal": problem_class(model.problem), "robust": problem_class(counterpart.problem)},
        "size": {
            "nominal": size.count(model.problem),
            "added": size.added(model, counterpart.problem),
            "table4": size.table4(model, counterpart.conic, counterpart.protection),
        },
        "joint_bound": counterpart.protection.joint_bound,
        "selection": selection_counts(counterpart),
        "protection": _protection_groups(counterpart),
        "warnings": warnings_of(counterpart, findings),
        **assumptions(counterpart.resolved),
    }
    if findings.calibration:
        report["calibration"] = findings.calibration
    if findings.refinement:
        report["refinement"] = findings.refinement
    if constraints:
        report["constraints"] = protected_constraints(counterpart)
    return report


def protected_constraints(counterpart: RobustCounterpart) -> list[ProtectedConstraint]:
    conic = counterpart.conic
    targets = counterpart.model.targets
    protection = counterpart.protection
    rows: list[ProtectedConstraint] = records(
        name=decoded(targets.names),
        cone=protection.cone,
        directions=conic.direction_count,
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
        substituted=counterpart.resolved.selection.substituted,
    )
    for cone, _, cones in conic.problem.cone_groups(conic.constraint[conic.custom_center]):
        for members in cones:
            rows[conic.target_of_row[members[0]]]["center"] = as_setting(cone, conic.centers[members])
    reasons = fallback_reasons(protection, counterpart.traits)
    for target in np.flatnonzero(reasons):
        rows[target]["fallback"] = reasons[target]
    return rows


def warnings_of(counterpart: RobustCounterpart, findings: Findings) -> list[str]:
    signs = unseen_signs(counterpart.model, counterpart.protection)
    return [*counterpart.resolved.warnings, *_shortcomings(counterpart), *signs, *findings.notes]


def _shortcomings(counterpart: RobustCounterpart) -> Iterator[str]:
    model = counterpart.model
    protection = counterpart.protection
    is_cut = np.isin(protection.method, ("paper", "exact")) | protection.on_a_box
    uncut = model.targets.names[model.limited & ~model.equality & ~is_cut]
    if len(uncut):
        yield (
            f"`limits` can't cut the set of '{uncut[0].decode()}' ({len(uncut):,} such) under this method, so "
            "it is protected on the whole set. `method: paper` uses the limits, and may cost less."
        )
    if model.aim != "worst-case" and model.guarantees_objective and model.targets.objective.any():
        yield (
            f"`aim: {model.aim}` has no effect without `adjustable` or `norm: scenarios`, so the objective is the "
            "guaranteed one. To optimise its value at zero error, leave the objective certain."
        )
    epsilon = model.joint_epsilon
    total = protection.joint_bound
    if epsilon is not None and (total is None or total > epsilon * (1 + _ROUNDING)):
        yield f"The joint epsilon {epsilon:g} is NOT met, because some sets are sized by their own settings."


def selection_counts(counterpart: RobustCounterpart) -> SelectionCounts:
    return counted_selection(counterpart.resolved, int(counterpart.conic.direction_count.sum()))


def counted_selection(resolved: Resolved, directions: int) -> SelectionCounts:
    selection = resolved.selection
    return {
        "uncertain": len(resolved.model.targets),
        "directions": directions,
        "certain": len(selection.certain),
        "equalities": len(selection.equalities),
        "substituted": len(selection.substitutions[0]),
    }


def assumptions(resolved: Resolved) -> Assumptions:
    """What the guarantee rests on, beyond the distribution."""
    model = resolved.model
    found: Assumptions = {}
    if resolved.selection.exports:
        found["exports"] = resolved.selection.exports
    if model.fits:
        found["tables"] = [_table_use(model, fit) for fit in model.fits]
    if law := model.drawn_from:
        found["tables"][0]["drawn"] = {"seed": model.fits[0].table.seed or 0, "uniform": draws_uniformly(law)}
        for fit in law.fits:
            use = _table_use(law, fit)
            found["tables"].append({**use, "use": "resampled"} if fit.use == "scenarios" else use)
    if model.limits:
        found["limited"] = int(model.limited.sum())
    if model.information:
        slopes = 0 if model.has_free_recourse else int(model.information.count.sum())
        found["adjustable"] = {"variables": len(model.information.variable), "slopes": slopes, "aim": model.aim}
    return found


def _table_use(model: UncertainModel, fit: Fit) -> TableUse:
    table = fit.table
    use: TableUse = {
        "file": table.path,
        "use": fit.use,
        "columns": len(table.error),
        "rows": None if table.rows is None else len(table.rows),
        "rows_left_out": table.left_out + len(table.summaries),
        "summary_rows": list(table.summaries),
        "rows_held_back": len(fit.held),
        "confidence": history_confidence(model) if fit.use == "empirical" else None,
    }
    if table.weights is not None:
        use["weighted"] = True
    return use


def _protection_groups(counterpart: RobustCounterpart) -> list[ProtectionGroup]:
    """The constraints by cone, norm and method, with the range of each figure."""
    protection = counterpart.protection
    traits = counterpart.traits
    method = protection.method
    by_paper = method == "paper"
    could_change = by_paper & ~traits.paper_only & ~traits.limited
    tight_forms = [form for form in forms_of("tight") if form.method != "paper"]
    could_be_tight = could_change & np.any([form.takes(traits) for form in tight_forms], axis=0)
    too_large = np.any([form.too_large(traits) for form in tight_forms], axis=0)
    too_large_for_tight = by_paper & too_large & (protection.asked_method == "tight")
    could_be_scaled = could_change & SCALED.takes(traits)
    reasons = fallback_reasons(protection, traits)
    could_not_be_scaled = by_paper & (protection.asked_method == "scaled")

    found: list[ProtectionGroup] = []
    for group in groups(protection.cone, protection.norm, method, protection.distribution):
        part = protection[group]
        weakest = np.nan_to_num(part.bound, nan=np.inf).argmax()
        found.append(
            {
                "cone": str(part.cone[0]),
                "norm": str(part.norm[0]),
                "method": str(method[group[0]]),
                "distribution": str(part.distribution[0]),
                "count": len(part),
                "omega": _span(part.omega),
                "gamma": _span(part.gamma),
                "bound": _span(part.bound),
                "paper_bound": _span(part.paper_bound),
                "bound_source": str(part.bound_source[weakest]) or None,
                "could_be_tight": int(could_be_tight[group].sum()),
                "too_large_for_tight": int(too_large_for_tight[group].sum()),
                "could_be_scaled": int(could_be_scaled[group].sum()),
                "could_not_be_scaled": int(could_not_be_scaled[group].sum()),
                "fallbacks": _fallbacks(counterpart.model.targets.names[group], reasons[group]),
            }
        )
    return found


def _fallbacks(names: Array, reasons: Array) -> list[Fallback]:
    by_reason = {reason: names[reasons == reason] for reason in dict.fromkeys(reasons[np.flatnonzero(reasons)])}
    return [
        {"reason": reason, "count": len(own), "first": list(decoded(own[:_NAMED_FALLBACKS]))}
        for reason, own in by_reason.items()
    ]


def _span(values: Floats) -> Span:
    return None if np.isnan(values).any() else [float(values.min()), float(values.max())]
