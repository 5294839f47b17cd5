"""A constraint that `inspect --show` spells out, as lines of algebra.

A cone's members are called m. A quadratic row holds ||f||^2, and its members are those of f.
"""

from __future__ import annotations

from rcli.runtime.reports import AnyReport

_RELATIONS = ("<=", ">=", "=")
_ROWS = {*_RELATIONS, "free", "min", "max"}
_CONES = {
    "soc": "second-order",
    "rotated soc": "rotated second-order",
    "exp": "exponential",
    "dual exp": "dual exponential",
    "pow": "power",
    "dual pow": "dual power",
}


def formula(record: AnyReport, most: int | None = None) -> list[str]:
    """The lines for a record of `shown`. `most` limits the members, the terms of a sum and a number's directions."""
    kind = record["kind"]
    members = record["members"]
    if kind in _ROWS:
        head = _row(record, most)
    elif kind == "psd":
        head = "m is positive semidefinite; it is symmetric, and entries not listed are 0"
        members = [member for member in members if member["terms"]]
    else:
        weights = f" with weights {record['weights']}" if "weights" in record else ""
        head = f"m is in the {_CONES[kind]} cone{weights}"
    lines = [f"{record['name']}: {head}"]
    letter = "f" if kind in _ROWS else "m"
    for member in members[:most]:
        at = member["at"] if isinstance(member["at"], list) else [member["at"]]
        lines.append(f"  {letter}{at} = {_sum(member['terms'], most)}")
    if most is not None and len(members) > most:
        lines.append(f"  ... {len(members) - most:,} more")
    return lines


def _row(record: AnyReport, most: int | None) -> str:
    """A linear or quadratic row, or the objective."""
    kind = record["kind"]
    terms = record["terms"]
    constant = _certain_term(0.0, [])
    if kind in _RELATIONS and terms and not terms[-1]["variables"]:
        *terms, constant = terms
    if record["members"]:
        sign = -1 if kind in (">=", "max") else 1
        terms = [_certain_term(sign, ["||f||^2"]), *terms]
    left = _sum(terms, most)
    if kind == "free":
        return f"{left} (free)"
    if kind in ("min", "max"):
        return f"{kind}imise {left}"
    right = _moved_across(constant, 0, most)
    if "width" not in record:
        text = f"{left} {kind} {right}"
    elif kind == "<=":
        text = f"{_moved_across(constant, -record['width'], most)} <= {left} <= {right}"
    else:
        text = f"{right} <= {left} <= {_moved_across(constant, record['width'], most)}"
    if "if" in record:
        return f"if {record['if']['variable']} = {record['if']['is']}: {text}"
    return text


def _certain_term(value: float, variables: list[str]) -> AnyReport:
    return {"variables": variables, "value": value, "delta": None, "directions": {}}


def _moved_across(constant: AnyReport, shift: float, most: int | None) -> str:
    """shift − constant: what a row's constant becomes on the other side of the relation."""
    directions = {label: -delta for label, delta in constant["directions"].items()}
    return _number({**constant, "value": shift - constant["value"], "directions": directions}, most)


def _sum(terms: list[AnyReport], most: int | None) -> str:
    words = []
    for term in terms[:most]:
        number = _number(term, most)
        size = number.removeprefix("-")
        product = _product(term["variables"])
        words.append("-" if number.startswith("-") else "+")
        words.append(product if product and size == "1" else f"{size} {product}".rstrip())
    if not words:
        return "0"
    if most is not None and len(terms) > most:
        words.append(f"+ ... {len(terms) - most:,} more")
    first_sign = words.pop(0).removeprefix("+")
    return first_sign + " ".join(words)


def _product(variables: list[str]) -> str:
    if len(variables) == 2 and variables[0] == variables[1]:
        return f"{variables[0]}^2"
    return " * ".join(variables)


def _number(number: AnyReport, most: int | None) -> str:
    """A number with its errors, as in (2 ± 0.1 + 0.5 z[wind])."""
    words = [f"{number['value'] + 0.0:.10g}"]  # Adding 0.0 turns -0 into 0.
    if number["delta"] is not None:
        words.append(f"± {number['delta']:.6g}")
    directions = list(number["directions"].items())
    for label, delta in directions[:most]:
        sign = "-" if delta < 0 else "+"
        words.append(f"{sign} {abs(delta):.6g} z[{label}]")
    if most is not None and len(directions) > most:
        words.append(f"+ ... {len(directions) - most:,} more")
    return words[0] if len(words) == 1 else f"({' '.join(words)})"
