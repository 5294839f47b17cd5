"""What each item and constraint costs, found by solving variants of the model."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from formats.arrays import Flags, Floats, mask
from formats.errors import InputError
from formats.names import decoded
from rcli.api.free_recourse.inputs import as_recourse
from rcli.api.free_recourse.optimum import optimum as recourse_optimum
from rcli.counterpart.robust import RobustCounterpart, counterpart_of
from rcli.explanation.descriptions import describe
from rcli.explanation.figures import Figure, figures
from rcli.explanation.multipliers import margin_costs
from rcli.explanation.shares import item_costs
from rcli.explanation.variants import GROWTH, with_certain_item, with_larger_errors, with_larger_set, with_same_draws
from rcli.resolve.match import Collected, Matched
from rcli.resolve.resolve import Resolved
from rcli.runtime.explain_types import ConstraintCost, ItemSaving
from rcli.runtime.progress import announce
from rcli.sidecar.spec import Settings
from rcli.solvers.engine import Answer, Engine
from rcli.solving.optimum import Optimizer
from rcli.solving.solve import solve_robust


@dataclass(frozen=True, eq=False)
class Sensitivity(ABC):
    """A solved model, and the way to solve its variants alike."""

    collected: Collected
    matched: Matched
    resolved: Resolved
    overrides: Settings
    refine: int
    calibrate: bool
    nominal: Answer
    answer: Answer
    engine: Engine

    @abstractmethod
    def _reported_targets(self) -> tuple[Flags, Flags]:
        """Those that are listed, and those for which larger errors have a meaning."""

    @abstractmethod
    def _solve_enlarged(self, target: int, engine: Engine) -> Answer | None:
        """With larger errors in one target."""

    def _estimated_savings(self, item_errors: sp.csr_array) -> Floats:
        """For each item; NaN where only a solve can tell."""
        return np.full(len(self.collected.sidecar.items), np.nan)

    def _estimated_marginals(self) -> Floats:
        """For each target; NaN where only a solve can tell."""
        return np.full(len(self.resolved.model.targets), np.nan)

    def items(self) -> list[ItemSaving]:
        items = self.collected.sidecar.items
        errors = self.collected.collector.item_errors()
        estimates = self._estimated_savings(errors)
        # Items that share the directions of exports share whole errors, so none of them can be certain alone.
        users = Counter(item.exports for item in items if item.exports_give == "directions")
        is_shared = np.array([item.exports_give == "directions" and users[item.exports] > 1 for item in items], bool)
        has_errors = np.diff(errors.indptr) > 0
        wanted = np.flatnonzero(has_errors & ~is_shared & (self.answer.status in ("optimal", "infeasible")))
        sign = -self.resolved.model.problem.sense
        engine = self.engine.within(self.engine.seconds / 2)
        found = figures("Making items certain", wanted, estimates, self._without, self.answer, sign, engine)
        saves_nothing = ~has_errors & ~is_shared & (self.answer.status == "optimal")
        rows: list[ItemSaving] = []
        for k, item in enumerate(items):
            figure = found.get(k, Figure(0.0 if saves_nothing[k] else None))
            rows.append(
                {
                    "description": describe(item),
                    "line": item.node.line,
                    "saving": figure.value,
                    "estimated": figure.estimated,
                    "status": figure.status,
                    "objective": figure.objective,
                }
            )
        return rows

    def constraints(self) -> list[ConstraintCost]:
        model = self.resolved.model
        listed, has_meaning = self._reported_targets()
        estimates = self._estimated_marginals()
        wanted = np.flatnonzero(has_meaning & (self.answer.status == "optimal"))
        sign = model.problem.sense
        found = figures("Enlarging errors", wanted, estimates, self._enlarged, self.answer, sign, self.engine)
        names = decoded(model.targets.names)
        rows: list[ConstraintCost] = []
        for k in np.flatnonzero(listed).tolist():
            figure = found.get(k, Figure(None))
            rows.append(
                {"name": names[k], "marginal": figure.value, "estimated": figure.estimated, "status": figure.status}
            )
        return sorted(rows, key=_dearest_first)

    def doubts(self, rows: list[ItemSaving | ConstraintCost]) -> Iterator[str]:
        model = self.resolved.model
        if self.engine.seconds <= 0 or any(row["status"] == "limit" for row in rows):
            yield "The time ran out, so some figures are estimated or missing."
        if model.problem.variables.integer.any() and any(row["estimated"] for row in rows):
            yield "The estimates hold the integers at their values, and miss what other values would gain."

    def _without(self, item: int, engine: Engine) -> Answer | None:
        try:
            variant = with_certain_item(self.collected, self.matched, item, self.overrides)
            return (
                self.nominal if variant is None else self._solve(with_same_draws(variant, self.resolved.model), engine)
            )
        except InputError:
            return None

    def _enlarged(self, target: int, engine: Engine) -> Answer | None:
        try:
            return self._solve_enlarged(target, engine)
        except InputError:
            return None

    def _solve(self, resolved: Resolved, engine: Engine) -> Answer:
        if resolved.model.has_free_recourse:
            return recourse_optimum(resolved, as_recourse(resolved), engine).answer
        return self._solve_counterpart(counterpart_of(resolved), engine)

    def _solve_counterpart(self, counterpart: RobustCounterpart, engine: Engine) -> Answer:
        return solve_robust(counterpart, Optimizer(engine), self.refine, self.calibrate).trusted().answer


@dataclass(frozen=True, eq=False)
class CounterpartSensitivity(Sensitivity):
    """The margins' multipliers give an estimate of each figure."""

    counterpart: RobustCounterpart

    @cached_property
    def _margin_costs(self) -> Floats | None:
        """None where the optimum isn't that of `counterpart`, so that its multipliers would mislead."""
        if self.answer.status != "optimal" or self.refine or self.calibrate:
            return None
        announce("Pricing the margins")
        with np.errstate(all="ignore"):
            return margin_costs(self.counterpart, self.answer, self.engine)

    def _estimated_savings(self, item_errors: sp.csr_array) -> Floats:
        if self._margin_costs is None or self.answer.x is None:
            return super()._estimated_savings(item_errors)
        return item_costs(self.counterpart, self.answer.x, self._margin_costs, item_errors)

    def _estimated_marginals(self) -> Floats:
        return super()._estimated_marginals() if self._margin_costs is None else GROWTH * self._margin_costs

    def _reported_targets(self) -> tuple[Flags, Flags]:
        """Rules keep an equality for errors of any size."""
        model = self.resolved.model
        return np.ones(len(model.targets), bool), ~model.equality

    def _solve_enlarged(self, target: int, engine: Engine) -> Answer | None:
        if self.calibrate:  # It judges a plan by the stated errors, and would shrink the larger set again.
            return None
        return self._solve_counterpart(with_larger_set(self.counterpart, target), engine)


class RecourseSensitivity(Sensitivity):
    """Free recourse has no margins to price, so each figure takes a solve."""

    def _reported_targets(self) -> tuple[Flags, Flags]:
        model = self.resolved.model
        has_errors = mask(model.target_of_slot[model.errors.changes().slot], len(model.targets))
        return has_errors, has_errors

    def _solve_enlarged(self, target: int, engine: Engine) -> Answer | None:
        return self._solve(with_larger_errors(self.resolved, target), engine)


def _dearest_first(row: ConstraintCost) -> float:
    """Nothing is dearer than errors that leave no solution."""
    if row["status"] == "infeasible":
        return -np.inf
    return np.inf if row["marginal"] is None else -row["marginal"]
