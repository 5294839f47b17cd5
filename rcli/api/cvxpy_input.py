"""Let a public function take a `cvxpy.Problem`. Nothing here imports CVXPY unless it is given one."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import TYPE_CHECKING, Any, TypeVar, cast

from formats.errors import InputError

if TYPE_CHECKING:
    from rcli.from_cvxpy.translate import Translation

Function = TypeVar("Function", bound=Callable[..., Any])
Arguments = dict[str, Any]


def takes_cvxpy(function: Function) -> Function:
    """For a function of a `problem`, and perhaps of a `sidecar`, a `solution` and `**overrides`."""
    return _diverted(function, _translated_call)


def proposes_for_cvxpy(function: Function) -> Function:
    """For `init`, whose sidecar should name the parameters."""
    return _diverted(function, _proposal)


def _diverted(function: Function, handle: Callable[[Callable[[], Any], Arguments], Any]) -> Function:
    """`handle` may change the arguments, and then make the call."""

    @wraps(function)
    def public(*args: Any, **keywords: Any) -> Any:
        cvxpy = sys.modules.get("cvxpy")
        if cvxpy is None or not isinstance(args[0] if args else keywords.get("problem"), cvxpy.Problem):
            return function(*args, **keywords)
        bound = inspect.signature(function).bind(*args, **keywords)
        return handle(lambda: function(*bound.args, **bound.kwargs), bound.arguments)

    return cast(Function, public)


def _translated_call(call: Callable[[], Any], arguments: Arguments) -> Any:
    from rcli.from_cvxpy.results import for_the_user
    from rcli.from_cvxpy.translate import translate
    from rcli.from_cvxpy.unlabelled import labelled
    from rcli.sidecar.parse import read_sidecar

    sidecar = arguments.get("sidecar")
    if sidecar is not None:
        sidecar = read_sidecar(sidecar)
        if recourse := arguments.get("overrides", {}).get("recourse"):  # It decides whether the helpers wait.
            sidecar = replace(sidecar, settings=sidecar.settings | {"recourse": recourse})
    translation = translate(arguments["problem"], sidecar)
    arguments["problem"] = translation.problem
    if translation.sidecar:
        arguments["sidecar"] = translation.sidecar
        if translation.signed:
            for overrides in _settings_used(arguments):
                _check(translation, overrides)
        if "history" in arguments:
            arguments["history"] = labelled(arguments["history"], translation.sidecar)
        if arguments.get("solution") is not None:
            arguments["solution"] = _completed(translation, arguments)
    result = call()
    return for_the_user(result, translation) if isinstance(result, dict) else result


def _settings_used(arguments: Arguments) -> list[Arguments]:
    """A sweep has a set for each of its values."""
    overrides = arguments.get("overrides", {})
    if "parameter" in arguments:
        return [overrides | {arguments["parameter"]: value} for value in arguments["values"]]
    return [overrides]


def _check(translation: Translation, overrides: Arguments) -> None:
    from rcli.api.free_recourse.inputs import as_recourse
    from rcli.api.inputs import as_resolved
    from rcli.counterpart.robust import counterpart_of
    from rcli.from_cvxpy.signs import check_signs

    assert translation.sidecar is not None
    resolved = as_resolved(translation.problem, translation.sidecar, None, overrides)
    model = resolved.model
    if model.has_free_recourse:
        check_signs(translation, model, as_recourse(resolved).balls)
    else:
        check_signs(translation, model, counterpart_of(resolved).protection.balls)


def _completed(translation: Translation, arguments: Arguments) -> Any:
    from rcli.api.solve import solve
    from rcli.from_cvxpy.plans import completed

    options = {key: arguments[key] for key in ("solver", "time_limit") if key in arguments}
    options |= arguments.get("overrides", {})
    return completed(
        arguments["solution"],
        translation,
        arguments.get("missing") == "zero",
        lambda problem, sidecar: solve(problem, sidecar, diagnose=False, **options),
    )


def _proposal(call: Callable[[], Any], arguments: Arguments) -> str:
    from rcli.from_cvxpy.proposal import propose_parameters
    from rcli.from_cvxpy.translate import translate
    from rcli.sidecar.parse import read_sidecar

    if arguments.get("models") or arguments.get("match"):
        raise InputError("`models` are exports of a model in a file. A CVXPY problem's data are its Parameters.")
    source = arguments["problem"]
    plain = translate(source, None)
    names = list(dict.fromkeys(leaf.node.name() for leaf in plain.parameters))
    if names:
        return propose_parameters(
            names,
            arguments.get("history"),
            arguments.get("folder", "."),
            lambda sidecar: _check(translate(source, read_sidecar(sidecar)), {}),
        )
    if plain.helpers or arguments.get("history") is not None:
        raise InputError("The problem has no Parameter. Make its uncertain data a `cvxpy.Parameter` with a name.")
    arguments["problem"] = plain.problem
    return str(call())
