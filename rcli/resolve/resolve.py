"""From a problem and a sidecar to an `UncertainModel`."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from formats.problem import Problem
from rcli.model.uncertain import UncertainModel
from rcli.resolve.aims import check_aim, idle_keys
from rcli.resolve.drawn import as_drawn_scenarios, with_laws
from rcli.resolve.fitting import fitted
from rcli.resolve.match import Matched, Selection, match
from rcli.resolve.options import MethodOptions, method_options
from rcli.resolve.percentages import percentages
from rcli.resolve.reinterpreted import reinterpreted
from rcli.resolve.sets import unused_sizes, with_sets
from rcli.sidecar.spec import Settings, Sidecar


@dataclass(frozen=True, eq=False)
class Resolved:
    """The model, and what else the sidecar said."""

    model: UncertainModel
    options: tuple[MethodOptions, ...]  # one for each of the model's sets
    sidecar: Sidecar
    selection: Selection
    warnings: tuple[str, ...]
    stage_doubts: tuple[str, ...]  # as in `Matched`


def resolve(problem: Problem, sidecar: Sidecar, overrides: Settings) -> Resolved:
    return complete(match(problem, sidecar, overrides), overrides)


def complete(matched: Matched, overrides: Settings) -> Resolved:
    """Give each target its set, and fit the tables. A sweep does this once for each size."""
    used, set_of = np.unique(matched.profile_of, return_inverse=True)
    model = replace(matched.model, set_of=set_of)
    settings = matched.sidecar.settings | overrides
    if "scenarios" in settings:
        law, doubts = fitted(with_laws(model, matched.profiles, used, overrides))
        model = as_drawn_scenarios(law, settings["scenarios"], settings.get("scenario_seed", 0))
    else:
        model, doubts = fitted(with_sets(model, matched.profiles, used, overrides))
    check_aim(model)
    warnings = (
        *model.problem.warnings,
        *matched.warnings,
        *percentages(matched.sidecar),
        *unused_sizes(model, matched.profiles, overrides),
        *idle_keys(model, settings),
        *doubts,
        *reinterpreted(model.drawn_from or model, matched.profiles, used, overrides),
    )
    options = tuple(method_options(matched.profiles, k, overrides) for k in used.tolist())
    return Resolved(model, options, matched.sidecar, matched.selection, warnings, matched.stage_doubts)
