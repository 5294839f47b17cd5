"""Write offers as a commented sidecar."""

from __future__ import annotations

import json
import textwrap

from formats.classify import problem_class
from formats.problem import Problem
from rcli.proposal.offer import Offer

_WIDTH = 110
_HEAD = """\
# A sidecar for this {kind}. It runs as it is, but its error sizes are guesses: put in your own.
#   rcli inspect PROBLEM SIDECAR            shows what it selects
#   rcli verify PROBLEM SIDECAR --nominal   shows how fragile the present optimum is
#   rcli solve PROBLEM SIDECAR              shows what protection costs
# `relative` gives each nonzero an error of its own, with that standard deviation or bound.
# `variables` and `parts` narrow an item; `skip_round` leaves numbers like 1, 0.25 and 1/3 certain.
version: 1"""
_HISTORY_HEAD = """\
# A sidecar for this {kind}, from a history. Its guarantee assumes no law, only that the rows are independent
# and that the future is like them.
#   rcli solve PROBLEM SIDECAR --calibrate --solution x.sol
#   rcli verify PROBLEM SIDECAR --calibrate --solution x.sol --history LATER.csv
version: 1
epsilon: {epsilon:g}   # the probability of violation allowed; a smaller one needs more rows
norm: l2        # budget keeps a linear problem linear"""


def sidecar_text(problem: Problem, offers: list[Offer]) -> str:
    lines = [_HEAD.format(kind=problem_class(problem))]
    if problem.constraints.linear.all() and not len(problem.quadratic):
        lines.append(
            "norm: budget    # bounded errors, and the problem stays linear; l2 is for normal errors and needs cones"
        )
    else:
        lines.append("norm: l2        # for normal errors; budget, ball-box and linf are for bounded ones")
    lines.append("epsilon: 1e-3   # the probability of violation allowed to each constraint")
    if len(problem.quadratic) or not problem.constraints.linear.all():
        lines.append("method: tight   # the same guarantee for cones and quadratics, at a far lower price")
    return "\n".join([*lines, _sections(offers)])


def _sections(offers: list[Offer]) -> str:
    text = ""
    for section in ("uncertain", "adjustable"):
        own = [offer for offer in offers if offer.section == section]
        if own:
            off = "" if any(offer.proposed for offer in own) else "# "
            text += f"\n{off}{section}:\n" + "\n".join(map(_offer, own))
    return text


def history_text(problem: Problem, offers: list[Offer], epsilon: float) -> str:
    lines = [_HISTORY_HEAD.format(kind=problem_class(problem), epsilon=epsilon)]
    if not problem.constraints.linear.all() or len(problem.quadratic):
        lines.append("method: tight")
    return "\n".join([*lines, _sections(offers)])


def _printable(text: str) -> str:
    """YAML refuses some characters, and ends a comment at others."""
    return "".join(letter if letter.isprintable() else f"\\U{ord(letter):08x}" for letter in text)


def quoted(name: str) -> str:
    return _printable(json.dumps(name, ensure_ascii=False))


def _offer(offer: Offer) -> str:
    item = []
    for key, value in offer.keys.items():
        item += [f"{key}: {value}"] if isinstance(value, str) else _names(key, value)
    lines = ["# " + line for line in textwrap.wrap(_printable(offer.note), _WIDTH)]
    off = "" if offer.proposed else "# "
    lines += [off + ("  " if k else "- ") + line for k, line in enumerate(item)]
    return "".join(f"  {line}\n" for line in lines)


def _names(key: str, names: list[str]) -> list[str]:
    lines = [f"{key}: [{quoted(names[0])}"]
    for name in map(quoted, names[1:]):
        if len(lines[-1]) + len(name) > _WIDTH:
            lines[-1] += ","
            lines.append(f"  {name}")
        else:
            lines[-1] += f", {name}"
    lines[-1] += "]"
    return lines
