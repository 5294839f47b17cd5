"""Check that the aim and the recourse have what they need, and warn of their keys that do nothing."""

from __future__ import annotations

from collections.abc import Iterator

from formats.errors import located
from rcli.model.uncertain import UncertainModel
from rcli.sidecar.spec import Settings

_CVAR_KEYS = ("tail", "risk_weight")


def check_aim(model: UncertainModel) -> None:
    if model.aim != "cvar":
        return
    has_scenarios = model.objective_has_scenarios if model.targets.objective.any() else model.scenario_count.any()
    if not has_scenarios:
        raise model.refuse(
            "`aim: cvar` needs scenarios for the objective. Draw them with `scenarios: 1000` or `--scenarios 1000`, "
            "or give a history with `norm: scenarios`."
        )
    if not model.tail:
        raise model.refuse(
            "`aim: cvar` needs a `tail` above 0. Set `tail: 0.1` for the mean of the worst tenth, or use "
            "`aim: worst-case` for the worst scenario alone."
        )


def idle_keys(model: UncertainModel, settings: Settings) -> Iterator[str]:
    messages = []
    if model.recourse == "free" and model.information is None:
        messages.append("`recourse: free` has no effect without `adjustable`. List there the variables that wait.")
    if model.aim != "cvar":
        messages += [f"`{key}` has no effect without `aim: cvar`." for key in _CVAR_KEYS if key in settings]
    if "scenario_seed" in settings and "scenarios" not in settings:
        messages.append("`scenario_seed` has no effect without `scenarios`, the number to draw.")
    return (located(message, model.location.path, None) for message in messages)
