"""What the exact method over a set needs of a model. Its worst case must be a vertex of a polytope."""

from __future__ import annotations

import numpy as np

from formats.exports.addresses import Addresses
from rcli.recourse.linear_recourse import is_linear
from rcli.recourse.model import RecourseModel

_POLYTOPES = ("linf", "l1", "budget")
_OTHER_WAYS = "Draw scenarios with `--scenarios N`, or use `recourse: affine`."


def refuse_unsupported(recourse: RecourseModel) -> None:
    if need := _need_of_the_set(recourse) or _need_of_the_stages(recourse):
        raise recourse.model.refuse(f"`recourse: free` over a set {need}. {_OTHER_WAYS}")


def _need_of_the_set(recourse: RecourseModel) -> str | None:
    model = recourse.model
    if model.aim != "worst-case":
        return f"needs `aim: worst-case`, not `{model.aim}`"
    for stated in model.sets:
        if stated.norm not in _POLYTOPES:
            return f"needs `norm: linf`, `l1` or `budget`, not `{stated.norm}`"
        if stated.epsilon is not None:
            key = "gamma" if stated.norm == "budget" else "omega"
            return f"needs `{key}` in place of `epsilon`, whose bounds hold only for single rows"
    if len({(stated.norm, repr(stated.size)) for stated in model.sets}) > 1:
        return "needs one set for all the errors"
    return None


def _need_of_the_stages(recourse: RecourseModel) -> str | None:
    problem = recourse.moving.nominal
    effects = recourse.moving.effects
    waits = recourse.waits
    if not recourse.has_two_stages:
        return "needs two stages, so that each adjustable variable sees all the errors"
    if effects is None:
        return "needs numbers that are affine in the errors, which those under a square are not"
    numbers = effects.numbers
    if (whole := waits & problem.variables.integer).any():
        name = problem.variables.names[whole.argmax()].decode()
        return f"needs continuous adjustable variables, and '{name}' is an integer"
    if not is_linear(problem, numbers, waits):
        return "needs a linear program as its recourse, without cones, products, indicators, SOS or semi-continuity"
    if len(on_waiting := numbers[np.append(waits, False)[numbers.col] & ~numbers.is_bound]):
        return (
            f"needs certain coefficients and costs on adjustable variables, and '{_first(recourse, on_waiting)}' moves"
        )
    is_plain = np.append(problem.constraints.linear & (problem.constraints.trigger < 0), True)
    if len(in_others := numbers[~is_plain[numbers.constraints(problem)]]):
        return f"needs certain cones and indicator constraints, and '{_first(recourse, in_others)}' moves"
    if len(on_semi := numbers[numbers.is_bound & np.append(problem.variables.semi, False)[numbers.col]]):
        return f"needs certain bounds on semi-continuous variables, and '{_first(recourse, on_semi)}' moves"
    return None


def _first(recourse: RecourseModel, numbers: Addresses) -> str:
    return str(numbers[:1].labels(recourse.moving.nominal)[0].decode())
