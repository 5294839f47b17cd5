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
_SCENARIOS_HEAD = """\
# A sidecar for this {kind}, from a table. Its rows have weights, or are too few to show a small probability of
# violation. So they are taken as scenarios: the solution holds in each of them.
#   rcli solve PROBLEM SIDECAR --solution x.sol
version: 1
norm: scenarios   # for a probability instead, set `epsilon`, and assume `distribution: normal` or `any`"""
_EXPORTS_HEAD = """\
# A sidecar for this {kind}, from other exports of it.
#   rcli solve PROBLEM SIDECAR --solution x.sol
#   rcli verify PROBLEM SIDECAR --solution x.sol --models 'OTHER_*.lp'"""
_BUDGET = "norm: budget    # bounded errors, and the problem stays linear; l2 is for normal errors and needs cones"
_L2 = "norm: l2        # for normal errors; budget, ball-box and linf are for bounded ones"
_EPSILON = "epsilon: 1e-3   # the probability of violation allowed to each constraint"
_TIGHT = "method: tight   # the same guarantee for cones and quadratics, at a far lower price"


def sidecar_text(problem: Problem, offers: list[Offer]) -> str:
    head = _HEAD.format(kind=problem_class(problem))
    settings = [_BUDGET, _EPSILON] if _is_linear(problem) else [_L2, _EPSILON, _TIGHT]
    return "\n".join([head, *settings, _sections(offers)])


def history_text(problem: Problem, offers: list[Offer], epsilon: float) -> str:
    head = _HISTORY_HEAD.format(kind=problem_class(problem), epsilon=epsilon)
    settings = [] if _is_linear(problem) else ["method: tight"]
    return "\n".join([head, *settings, _sections(offers)])


def scenarios_text(problem: Problem, offers: list[Offer]) -> str:
    return "\n".join([_SCENARIOS_HEAD.format(kind=problem_class(problem)), _sections(offers)])


def exports_text(problem: Problem, summary: list[str], settings: str, offers: list[Offer]) -> str:
    head = _EXPORTS_HEAD.format(kind=problem_class(problem))
    comments = [f"# {_printable(line)}" for line in summary]
    method = [] if _is_linear(problem) else [_TIGHT]
    return "\n".join([head, *comments, "version: 1", settings, *method, _sections(offers)])


def _is_linear(problem: Problem) -> bool:
    return bool(problem.constraints.linear.all()) and not len(problem.quadratic)


def _sections(offers: list[Offer]) -> str:
    """The keys at the top, and the lists `uncertain` and `adjustable`. One with nothing proposed is all comment."""
    text = "".join(_top_text(offer) for offer in offers if offer.section == "top")
    for section in ("uncertain", "adjustable"):
        own = [offer for offer in offers if offer.section == section]
        if own:
            comment = "" if any(offer.proposed for offer in own) else "# "
            text += f"\n{comment}{section}:\n" + "\n".join(map(_offer_text, own))
    return text


def _printable(text: str) -> str:
    """The text with unprintable characters escaped. YAML refuses some of them, and ends a comment at others."""
    return "".join(letter if letter.isprintable() else f"\\U{ord(letter):08x}" for letter in text)


def quoted(name: str) -> str:
    return _printable(json.dumps(name, ensure_ascii=False))


def _offer_text(offer: Offer) -> str:
    """The note as a comment, and then the item, which is a comment too unless it is proposed."""
    lines = _note_lines(offer)
    comment = "" if offer.proposed else "# "
    for k, line in enumerate(_key_lines(offer)):
        indent = "- " if k == 0 else "  "
        lines.append(comment + indent + line)
    return "".join(f"  {line}\n" for line in lines)


def _top_text(offer: Offer) -> str:
    return "".join(f"{line}\n" for line in _note_lines(offer) + _key_lines(offer))


def _note_lines(offer: Offer) -> list[str]:
    return ["# " + line for line in textwrap.wrap(_printable(offer.note), _WIDTH)]


def _key_lines(offer: Offer) -> list[str]:
    lines = []
    for key, value in offer.keys.items():
        lines += [f"{key}: {value}"] if isinstance(value, str) else _wrapped_list(key, value)
    return lines


def _wrapped_list(key: str, names: list[str]) -> list[str]:
    """`key: [names]`, in lines of about _WIDTH characters."""
    lines = [f"{key}: [{quoted(names[0])}"]
    for name in map(quoted, names[1:]):
        if len(lines[-1]) + len(name) > _WIDTH:
            lines[-1] += ","
            lines.append(f"  {name}")
        else:
            lines[-1] += f", {name}"
    lines[-1] += "]"
    return lines
